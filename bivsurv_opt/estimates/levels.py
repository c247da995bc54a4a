"""Queries and tables for a covariate of labels or vectors.

An estimate stores such a covariate as its position among the sample's sorted `levels`.
"""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers, common_shape
from bivsurv_opt.samples.checks import covariate_codes
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.atoms import Atoms


def label_positions(labels: NDArray[Any], asked: Any) -> Floats:
    """Where each asked label stands among the sorted labels. ±inf stands for itself."""
    known = {label: position for position, label in enumerate(labels.tolist())}

    def position(label: Any) -> float:
        if isinstance(label, Real) and abs(label) == np.inf:
            return float(label)
        if str(label) not in known:
            some = ", ".join(map(repr, labels[:8].tolist())) + (", …" if len(labels) > 8 else "")
            raise DataError(f"The covariate has no label {label!r}. Give ±inf or one of {some}.")
        return known[str(label)]

    given = np.asarray(asked, dtype=object)
    return np.array([position(label) for label in given.flat], dtype=float).reshape(given.shape)


def level_position(levels: NDArray[Any], asked: Any) -> Floats:
    """The position of one label or of one vector."""
    if levels.ndim == 1:
        return label_positions(levels, asked)
    known, vector = comparable(levels, asked)
    if vector.ndim == 1:
        same = ((known <= just_after(vector)) & (vector <= just_after(known))).all(axis=1)
        if same.any():
            return np.asarray(same.argmax(), dtype=float)
    raise DataError(f"No row has the covariate {asked!r}. Give one row of sample.levels.")


def orthant_mass(atoms: Atoms, levels: NDArray[Any], s: Floats, z: Any, *, above: bool) -> Floats:
    """P(T > s, Z > z) if `above`, and otherwise P(T ≤ s, Z ≤ z), in every component of Z."""
    known, vectors = comparable(levels, z)
    shape = common_shape(s.shape, vectors.shape[:-1])
    times = np.broadcast_to(just_after(s), shape)
    vectors = np.broadcast_to(just_after(vectors), (*shape, levels.shape[1]))
    level, sums = atoms.right[1].astype(int), np.empty(shape)
    for query in np.ndindex(shape):
        chosen = ((known > vectors[query]) == above).all(axis=1)
        sums[query] = atoms.mass[chosen[level] & ((atoms.right[0] > times[query]) == above)].sum()
    return sums


def level_values(levels: NDArray[Any], positions: Floats) -> NDArray[Any]:
    """The labels at these positions, or the vectors as tuples, for one column of a table."""
    if levels.ndim > 1:
        levels = np.fromiter(map(tuple, levels.tolist()), dtype=object)
    return levels[positions.astype(int)]


def comparable(levels: NDArray[Any], asked: Any) -> tuple[Floats, Floats]:
    """The levels and the asked vectors as numbers, with positions for a component of labels."""
    given, components = np.asarray(asked, dtype=object), levels.shape[1]
    if given.ndim == 0 and given.item() in (-np.inf, np.inf):
        given = np.full(components, given)
    if given.shape[-1:] != (components,):
        raise DataError(
            f"The covariate has {components} components, but the query has shape {given.shape}. "
            "Put the components along its last axis, or give -inf or inf for a margin."
        )
    known, vectors = np.empty(levels.shape), np.empty(given.shape)
    for k in range(components):
        known[:, k], labels = covariate_codes(levels[:, k].astype(object))
        if labels is None:
            vectors[..., k] = as_numbers(given[..., k], f"Component {k + 1} of the covariate")
        else:
            vectors[..., k] = label_positions(labels, given[..., k])
    return known, vectors
