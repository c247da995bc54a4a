"""Constraints and penalties that the user writes in CVXPY, as ``lambda m: ...``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.modeling.forms import coefficients
from bivsurv_opt.modeling.functionals import Functional, require_functional
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.support.kinds import Support

Raw = Callable[["View"], Any]


class View:
    """What a raw constraint or penalty is given.

    Attributes:
        mass: A CVXPY vector with the mass of each cell.
        cells: A DataFrame of the cells, in that order: left1, right1, left2, right2. With
            groups, `group` comes first, and each group's masses sum to 1.

    ``m[functional]`` is the functional's value, as a CVXPY expression of its shape.
    """

    def __init__(self, support: Support, mass: Any) -> None:
        self._support, self._mass = support, mass
        self.functionals: list[Functional] = []
        self.saw_cells = False

    @property
    def mass(self) -> Any:
        self.saw_cells = True
        units = self._support.units
        return self._mass if np.isscalar(units) else sparse.diags_array(units) @ self._mass

    @cached_property
    def cells(self) -> pd.DataFrame:
        self.saw_cells = True
        ends = dict(zip(("left", "right"), self._support.extents(), strict=True))
        return pd.DataFrame(
            self._support.groups_of(np.arange(len(self._support)))
            | {f"{end}{axis + 1}": at[axis] for axis in AXES for end, at in ends.items()}
        )

    def __getitem__(self, functional: Functional) -> Any:
        import cvxpy as cp

        self.functionals.append(require_functional(functional))
        matrix = coefficients(functional, self._support).to_sparse()
        value = matrix @ self._mass + functional.constant.ravel()
        return cp.reshape(value, functional.shape, order="C")


@dataclass(frozen=True)
class Sides:
    """A CVXPY constraint as expression ~ rhs, with a constant or 0 on the right."""

    expression: Any
    rhs: Floats
    sense: int


def constraints_of(name: str, raw: Raw, view: View) -> list[Sides]:
    """Call a raw constraint, and check that what it returns is convex."""
    import cvxpy as cp
    from cvxpy.constraints import Equality, Inequality

    given = _call(name, raw, view)
    sides = []
    for constraint in given if isinstance(given, list | tuple) and given else [given]:
        if not isinstance(constraint, Equality | Inequality):
            raise DataError(
                f"The constraint {name!r} returned a {type(constraint).__name__}. Compare CVXPY "
                "expressions with ==, <= or >=, as in lambda m: m[bs.Survival(1, 1)] <= 0.5."
            )
        if not constraint.is_dcp():
            raise DataError(
                f"The constraint {name!r} is not convex by CVXPY's rules. Write it as "
                "convex <= concave, or affine == affine."
            )
        (left, right), sense = constraint.args, int(isinstance(constraint, Inequality))
        if left.is_constant():
            left, right, sense = right, left, -sense
        if not right.is_constant():
            left, right = left - right, cp.Constant(0.0)
        rhs = np.broadcast_to(right.value, constraint.shape).astype(float).ravel()
        left = left if left.shape == constraint.shape else left + np.zeros(constraint.shape)
        sides.append(Sides(cp.reshape(left, (len(rhs),), order="C"), rhs, sense))
    return sides


def penalty_of(name: str, raw: Raw, view: View) -> Any:
    """Call a raw penalty, and check that what it returns is convex."""
    import cvxpy as cp

    penalty = _call(name, raw, view)
    if not isinstance(penalty, cp.Expression) or not penalty.is_scalar() or not penalty.is_convex():
        raise DataError(
            f"The penalty {name!r} is not a convex scalar by CVXPY's rules. Return one, as in "
            "lambda m: cp.sum_squares(m.mass)."
        )
    return cp.sum(penalty)


def _call(name: str, raw: Raw, view: View) -> Any:
    try:
        return raw(view)
    except BivsurvError:
        raise
    except Exception as error:
        raise DataError(f"{name!r} raised {type(error).__name__}: {error}") from error


def affine_rows(sides: list[Sides], mass: Any) -> tuple[Any, Floats] | None:
    """The matrix and the constant of constraints that are affine in the variable `mass` alone."""
    blocks, constants = [], []
    mass.value = np.zeros(mass.size)
    for expression in (side.expression for side in sides):
        if not expression.is_affine() or any(v is not mass for v in expression.variables()):
            return None
        gradient = expression.grad.get(mass, np.zeros((mass.size, expression.size)))
        blocks.append(
            sparse.csc_array(gradient if sparse.issparse(gradient) else np.atleast_2d(gradient)).T
        )
        constants.append(expression.value)
    return sparse.csc_array(sparse.vstack(blocks)), np.concatenate(constants)


def senses_of(sides: list[Sides]) -> tuple[Floats, Ints]:
    """The right-hand side and the sense of every row."""
    rhs = np.concatenate([side.rhs for side in sides])
    return rhs, np.concatenate([np.full(len(side.rhs), side.sense) for side in sides])


@dataclass(frozen=True, eq=False)
class CurvedPart:
    """A raw constraint or penalty that is not affine, bound to a program's cells."""

    name: str
    raw: Raw
    is_penalty: bool
    support: Support

    def build(self, mass: Any) -> tuple[list[Sides], Any]:
        """Its constraints and its penalty, given an expression for the masses of all cells."""
        partner = self.support.ties.partner
        view = View(self.support, mass if partner is None else (mass + mass[partner]) / 2)
        if self.is_penalty:
            return [], penalty_of(self.name, self.raw, view)
        return constraints_of(self.name, self.raw, view), 0.0
