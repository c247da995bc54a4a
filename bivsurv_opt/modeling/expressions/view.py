"""What a user's CVXPY function is given, and the checks on what it returns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.modeling.capturing import Captured
from bivsurv_opt.modeling.expressions.adopting import Adoption
from bivsurv_opt.modeling.expressions.sides import Sides
from bivsurv_opt.modeling.expressions.traced import Traced
from bivsurv_opt.modeling.functionals import Functional, require_functional
from bivsurv_opt.modeling.rows import labels_for, shared_labels
from bivsurv_opt.support.kinds import Support

CvxpyFunction = Callable[["View"], Any]


class View:
    """The argument `m` of a constraint or penalty that is written in CVXPY.

    ``m[functional]`` is the functional's value, as a CVXPY expression of the same shape.

    Attributes:
        mass: A CVXPY vector with the mass of each cell. The cells are the estimator's at every
            observed time, whatever the other constraints.
        cells: A DataFrame of the cells, in that order: left1, right1, left2, right2. With
            groups, `group` comes first, and each group's masses sum to 1.
    """

    def __init__(self, lay: Callable[[], Support]) -> None:
        self._lay = lay
        self.asked: dict[Hashable, tuple[Any, Functional]] = {}
        self.labels: dict[int, tuple[Any, dict[str, Any]]] = {}

    @cached_property
    def support(self) -> Support:
        return self._lay()

    @cached_property
    def mass(self) -> Any:
        import cvxpy as cp

        return cp.Variable(len(self.support), name="mass")

    @cached_property
    def cells(self) -> pd.DataFrame:
        left, right = self.support.extents()
        columns = self.support.groups_of(np.arange(len(self.support)))
        for axis in range(len(left)):
            columns |= {f"left{axis + 1}": left[axis], f"right{axis + 1}": right[axis]}
        return pd.DataFrame(columns)

    def __getitem__(self, functional: Functional) -> Any:
        import cvxpy as cp

        if isinstance(functional, list | tuple) and functional:
            functional = np.stack([require_functional(each) for each in functional])
        if (key := require_functional(functional).key) not in self.asked:
            self.asked[key] = cp.Variable(functional.shape, name=functional.text), functional
        return self.asked[key][0]

    def labelled(self, constraint: Any, **coordinates: ArrayLike) -> Any:
        """The constraint, with its duals and activity indexed by these coordinates."""
        self.labels[id(constraint)] = constraint, labels_for(constraint.shape, coordinates)
        return constraint


def trace(
    name: str, function: CvxpyFunction, is_penalty: bool, lay: Callable[[], Support]
) -> Traced:
    """Call a user's function, and check that what it returns is convex. `lay` gives the cells."""
    try:
        with function.holding() if isinstance(function, Captured) else nullcontext():
            return _traced(name, function, is_penalty, View(lay))
    except (BivsurvError, MemoryError):
        raise
    except Exception as error:
        raise DataError(f"{name!r} raised {type(error).__name__}: {error}") from error


def _traced(name: str, function: CvxpyFunction, is_penalty: bool, view: View) -> Traced:
    given, adoption = function(view), Adoption(name)
    penalty = _penalty(given, adoption) if is_penalty else None
    sides, labels = ((), {}) if is_penalty else _constraints(given, view, adoption)
    inner = tuple(_sides(each, adoption, local) for each, local in adoption.inner)  # which may grow
    if isinstance(function, Captured):
        function.hold(adoption.parameters)
    expressions: list[Any] = [penalty] * is_penalty + [s.expression for s in (*sides, *inner)]
    for constant in (each for e in expressions for each in e.constants()):
        if not np.isfinite(getattr(constant.value, "data", constant.value)).all():
            raise DataError(
                f"{name!r} holds a number that is infinite or NaN. Only a right-hand side that "
                "stands alone may be infinite."
            )
    used = {each.id: each for e in expressions for each in e.variables()}
    twins = ((adoption.twin(variable), form) for variable, form in view.asked.values())
    functionals = tuple(pair for pair in twins if used.pop(pair[0].id, None) is not None)
    mass = used.pop(adoption.twin(view.mass).id, None) if "mass" in vars(view) else None
    limits = (Sides.of(each) for e in expressions for each in e.domain if each.variables())
    return Traced(
        name,
        sides,
        penalty,
        domain=(*inner, *(each for each in limits if each is not None)),
        functionals=functionals,
        mass=mass,
        cells=None if mass is None else view.support,
        own=tuple(used.values()),
        labels=labels,
        inner=inner,
        checks=tuple(adoption.checks),
        originals=tuple(map(adoption.original, used.values())),
    )


def _penalty(given: Any, adoption: Adoption) -> Any:
    import cvxpy as cp

    if not isinstance(given, cp.Expression) or not given.is_scalar() or not given.is_convex():
        raise DataError(
            f"The penalty {adoption.name!r} is not a convex scalar by CVXPY's rules. Return one, "
            "as in lambda m: cp.sum_squares(m.mass)."
        )
    _require_leaves(given, adoption)
    return cp.sum(adoption.copied(given, {}))


def _constraints(
    given: Any, view: View, adoption: Adoption
) -> tuple[tuple[Sides, ...], dict[str, Any]]:
    """The rows, and their labels."""
    keys = list(given) if isinstance(given, Mapping) and given else None
    listed = (
        list(given.values())
        if keys
        else given
        if isinstance(given, list | tuple) and given
        else [given]
    )
    sides = tuple(_sides(each, adoption, {}) for each in listed)
    own = [view.labels.get(id(each), (each, {}))[1] for each in listed]
    labels, sizes = shared_labels(own), [len(side.rhs) for side in sides]
    if keys or (keys := _own_names(listed)):
        within = (
            {} if labels or max(sizes) == 1 else {"row": np.concatenate([*map(np.arange, sizes)])}
        )
        labels = (
            {"part": np.array([str(key) for key in keys], object).repeat(sizes)} | labels | within
        )
    if not labels and sum(sizes) > 1:
        labels = {"row": np.arange(sum(sizes))}
        if "support" in vars(view) and sum(sizes) == len(view.support):
            labels = {str(column): values.to_numpy() for column, values in view.cells.items()}
    return sides, labels


def _own_names(constraints: Any) -> list[str]:
    """What CVXPY's `set_label` called them, if it did so for all."""
    names = [each.label for each in constraints]
    return names if len(names) > 1 and all(names) else []


def _sides(constraint: Any, adoption: Adoption, local: dict[int, Any]) -> Sides:
    import cvxpy as cp

    name = adoption.name
    if isinstance(constraint, cp.Constraint):
        _require_leaves(constraint, adoption)
        if not constraint.is_dcp():
            raise DataError(
                f"The constraint {name!r} is not convex by CVXPY's rules. Write it as "
                "convex <= concave, or affine == affine."
            )
    if (sides := Sides.of(constraint, lambda side: adoption.copied(side, local))) is None:
        raise DataError(
            f"The constraint {name!r} returned a {type(constraint).__name__}. Compare CVXPY "
            "expressions with ==, <= or >=, as in lambda m: m[bs.Survival(1, 1)] <= 0.5."
        )
    if not (np.isfinite(sides.rhs) | (np.sign(sides.rhs) == (sides.sense or np.nan))).all():
        raise DataError(
            f"The constraint {name!r} has a right-hand side that is NaN, or infinite on the side "
            "that nothing can meet. Give a finite number."
        )
    return sides


def _require_leaves(tree: Any, adoption: Adoption) -> None:
    name = adoption.name
    adoption.parameters += tree.parameters()
    for parameter in tree.parameters():
        if parameter.value is None:
            raise DataError(
                f"{name!r} has the parameter {parameter.name()} with no value. Set its .value, or "
                "give it values with bs.sweep."
            )
    for variable in tree.variables():
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            raise DataError(
                f"{name!r} is not convex, for its variable {variable.name()} is boolean or "
                "integer. Use a continuous one, or solve once for each of its values."
            )
        if variable.is_complex():
            raise DataError(f"{name!r} has the complex variable {variable.name()}. Use real ones.")
