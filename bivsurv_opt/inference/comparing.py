"""Fits of one sample under different constraints, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.nesting import same_data
from bivsurv_opt.modeling.quantities import Quantity, require_quantity

Fits = Mapping[Any, Fit] | Iterable[Fit]
Asked = Mapping[str, Quantity] | Iterable[Quantity] | Quantity


def compare(fits: Fits, functionals: Asked = (), *, rank: bool = True) -> pd.DataFrame:
    """Tabulate fits of the same data and estimator under different constraints.

    Parameters
    ----------
    fits : dict or list of Fit
        The fits, by name. Those in a list are named after their added constraints and penalties.
    functionals : functional, or a dict or list of them, optional
        Quantities to evaluate under each fit. Each gets a column, or one for each of its entries.
    rank : bool, default True
        If False, `log_likelihood` and `loss` are left out, and the fits may be of different data
        or estimators.

    Returns
    -------
    DataFrame
        A row for each fit, in the order given. `loss` is how far its `log_likelihood` lies below
        the highest, and `status` is its status. `active` is its number of active rows, including
        those of the estimator's own constraints. The loss is not a test of the constraints.

    Raises
    ------
    DataError
        If the likelihoods are not comparable, because the data, the estimators or their cells
        differ.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem, level = bs.Campbell(bs.datasets.load_kidney()), bs.Survival(30, 30)
    >>> fits = {"free": problem.solve(), "pinned": problem.subject_to(level == 0.6).solve()}
    >>> bs.compare(fits, {"level": level}).round(2)  # doctest: +NORMALIZE_WHITESPACE
            log_likelihood  loss   status  active  level
    fit
    free           -120.03  0.00  optimal       0   0.47
    pinned         -121.17  1.14  optimal       1   0.60
    """
    named = named_fits(fits, "compare")
    table = pd.DataFrame(index=pd.Index(list(named), name="fit", tupleize_cols=False))
    if rank:
        _require_comparable(named)
        table["log_likelihood"] = [fit.log_likelihood for fit in named.values()]
        table["loss"] = table["log_likelihood"].max() - table["log_likelihood"]
    table["status"] = [fit.status for fit in named.values()]
    table["active"] = [_active_rows(fit) for fit in named.values()]
    columns = dict(table.items())
    for name, quantity in _named_quantities(functionals):
        values = np.array([fit.value(quantity) for fit in named.values()])
        for entry in np.ndindex(quantity.shape):
            column = f"{name}{list(entry)}" if entry else name
            if column in columns:
                raise DataError(
                    f"Two columns would be named {column!r}. Give the functionals as a dict with "
                    "other names."
                )
            columns[column] = pd.Series(values[:, *entry], table.index)
    return pd.DataFrame(columns)


def named_fits(fits: Fits, user: str) -> dict[Any, Fit]:
    """One or more fits by name."""
    given = fits.values() if isinstance(fits, Mapping) else fits
    if not isinstance(given, Iterable) or not (every := list(given)):
        raise DataError(f"{user} needs a dict or a list of one or more fits.")
    for fit in every:
        if not isinstance(fit, Fit):
            raise DataError(
                f"{user} needs fits, such as problem.solve() returns, and was given a "
                f"{type(fit).__name__}. To show closed forms too, use bs.plot.estimators."
            )
    if isinstance(fits, Mapping):
        return dict(fits)
    has_one_method, named = len({fit.method for fit in every}) == 1, {}
    for position, fit in enumerate(every, 1):
        parts = [*([] if has_one_method else [fit.method]), *fit.problem.model.added]
        name = ", ".join([*parts, *fit.problem.penalties]) or "free"
        named[f"{name} ({position})" if name in named else name] = fit
    return named


def _named_quantities(asked: Asked) -> list[tuple[str, Quantity]]:
    if isinstance(asked, Mapping):
        return [(name, require_quantity(each)) for name, each in asked.items()]
    is_one = isinstance(asked, Quantity | str) or not isinstance(asked, Iterable)
    every: Iterable[Any] = [asked] if is_one else asked
    return [(each.text, each) for each in map(require_quantity, every)]


def _active_rows(fit: Fit) -> int:
    return sum(int(fit.optimum.active(each).sum()) for each in fit.optimum.activities.values())


def _require_comparable(named: Mapping[Any, Fit]) -> None:
    (first, one), *others = named.items()
    for name, other in others:
        if (reason := _difference(one, other)) is not None:
            raise DataError(
                f"The likelihoods of {first!r} and {name!r} are not comparable, because {reason}. "
                "Make all fits from one problem with subject_to, and give a Sieve a size. Or give "
                "rank=False to compare only their estimates."
            )


def _difference(one: Fit, other: Fit) -> str | None:
    """Why two likelihoods differ by more than their constraints, if they do."""
    if not same_data(one.sample, other.sample):
        return "they are of different data"
    if one.method != other.method:
        return f"one estimator is {one.method} and the other {other.method}"
    if not same_data(one.problem.model.boxes, other.problem.model.boxes):
        return "the estimator's arguments make it read the observations differently"
    if (counts := _fixed_cells(one)) != (others := _fixed_cells(other)):
        return f"one has {sum(counts):,} cells and the other {sum(others):,}"
    return None


def _fixed_cells(fit: Fit) -> list[int]:
    """How many cells each group has, if the estimator does not adapt them to the constraints."""
    blocks = (each for each in fit.problem.model.blocks.values() if not each.cells.is_adaptable)
    return [block.cells.plain_count(block.boxes) for block in blocks]
