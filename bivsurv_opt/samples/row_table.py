"""The columns of a sample that have an entry for each row, and all that is done to them together.

A column is declared once, as a field of `Sample` whose metadata give its role. The functions here
take, join and merge rows by that declaration, and saved fits keep every field, so a new column
reaches groups, resamples and files with no further code. Rows run along each column's last axis.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from bivsurv_opt.arrays import Ints

Table = TypeVar("Table", bound=Any)

# "times" has a line for each lifetime, and "label" one line. Rows that agree in all of those are
# copies of one observation, whatever their "bookkeeping".
Role = Literal["label", "times", "bookkeeping"]
ROLES: tuple[Role, ...] = ("label", "times", "bookkeeping")
LABEL, TIMES, BOOKKEEPING = ({"role": role} for role in ROLES)


@cache
def _names(kind: Any, roles: tuple[Role, ...]) -> tuple[str, ...]:
    return tuple(f.name for role in roles for f in fields(kind) if f.metadata.get("role") == role)


def columns(sample: Any, *roles: Role) -> dict[str, NDArray[Any]]:
    """The columns that a sample has, by name: all of them, or those with these roles."""
    named = ((name, getattr(sample, name)) for name in _names(sample.__class__, roles or ROLES))
    return {name: values for name, values in named if values is not None}


def rows_at(sample: Table, positions: Ints, **changes: Any) -> Table:
    """The rows at these positions, with any fields replaced."""
    kept = {n: at.take(positions, axis=-1) for n, at in columns(sample).items() if n not in changes}
    return replace(sample, **kept, **changes)


def on_axes(sample: Table, axes: Sequence[int]) -> Table:
    """The same rows with only these lifetimes, counted from 0, in this order."""
    times = {name: values[list(axes)] for name, values in columns(sample, "times").items()}
    return replace(sample, **times, names=tuple(sample.names[axis] for axis in axes))


def concatenated(first: Table, second: Table) -> Table:
    """The rows of one sample and then those of another with the same columns and groups."""
    other = columns(second)
    return replace(first, **{n: np.hstack((at, other[n])) for n, at in columns(first).items()})


def distinct_rows(sample: Table) -> Table:
    """The distinct rows in sorted order, each with the weight of all its copies."""
    keys = np.vstack(list(columns(sample, "label", "times").values()))
    order = np.lexsort(keys[::-1])
    keys = keys.take(order, axis=1)
    starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    return sample.taken(order[starts], np.add.reduceat(sample.weights[order], starts))


def rejoined(sample: Table, parts: Mapping[str, Table]) -> Table:
    """A grouped sample in which each group's rows are replaced by those of its part."""
    each = [columns(part) for part in parts.values()]
    order = np.argsort(np.concatenate([sample.members[label] for label in parts]))
    joined: dict[str, Any] = dict.fromkeys(columns(sample, "times"))
    for name in set(each[0]).intersection(*each):
        joined[name] = np.hstack([own[name] for own in each]).take(order, axis=-1)
    first = next(iter(parts.values()))
    return replace(sample, kind=first.kind, closed=first.closed, **joined)
