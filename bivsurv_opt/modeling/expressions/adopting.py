"""The package's own copy of a user's CVXPY expressions, and the check that it says the same."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.modeling.expressions.trees import Values, dense, rebuilt, variable_like

AGREEMENT = 1e-7  # relative, between the values of an expression and of its copy


class Adoption:
    """Copies the expressions of the constraint or penalty `name`.

    A copy has each Parameter's present value in its place. Its variables have ids that CVXPY never
    gives out, since CVXPY counts from 1 in every process and an unpickled id would collide.

    Attributes:
        inner: The constraints inside a `partial_optimize` or an `indicator`, not yet copied.
        checks: Each expression that was copied, as the user wrote it and as it was copied.
        parameters: The Parameters that the expressions hold.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.inner: list[tuple[Any, dict[int, Any]]] = []
        self.checks: list[tuple[Formula, Formula]] = []
        self.parameters: list[Any] = []
        self._twins: dict[int, tuple[Any, Any]] = {}
        self._locals: list[Any] = []

    def twin(self, variable: Any) -> Any:
        """The copy of a variable. It has the same id in every part that shares the variable."""
        if id(variable) not in self._twins:
            number = (id(variable) << 32) + variable.id
            self._twins[id(variable)] = variable, variable_like(variable, number)
        return self._twins[id(variable)][1]

    def original(self, twin: Any) -> Any:
        """The user's variable that this one copies, or None if it belongs to an inner problem."""
        variable = next(given for given, copy in self._twins.values() if copy is twin)
        return None if any(variable is each for each in self._locals) else variable

    def copied(self, expression: Any, local: dict[int, Any]) -> Any:
        """The copy of an expression. `local` are the variables of an enclosing inner problem."""
        copy, written = self._walk(expression, local)
        self.checks.append((written, Formula.of(copy)))
        return copy

    def _walk(self, node: Any, local: dict[int, Any]) -> tuple[Any, Formula]:
        import cvxpy as cp
        from cvxpy.atoms.affine.wraps import nsd_wrap, psd_wrap
        from cvxpy.atoms.atom import Atom
        from cvxpy.atoms.suppfunc import SuppFuncAtom
        from cvxpy.transforms import indicator
        from cvxpy.transforms.partial_optimize import PartialProblem

        if isinstance(node, PartialProblem):
            # In a convex problem, the inner optimisation can be left to the outer one.
            local = local | {id(each): variable_like(each) for each in node.opt_vars}
            self._locals += local.values()
            self.inner += [(each, local) for each in node.args[0].constraints]
            return self._walk(node.args[0].objective.args[0], local)
        if isinstance(node, cp.perspective | SuppFuncAtom):
            raise DataError(
                f"{self.name!r} uses {'perspective' if hasattr(node, 'f') else 'suppfunc'}, which "
                "hides its own problem from the certificate. Write it with other atoms, such as "
                "quad_over_lin, rel_entr or a norm, or with variables of your own."
            )
        if isinstance(node, indicator):
            self.inner += [(each, local) for each in node.args]
            node = cp.Constant(0.0)
        elif isinstance(node, cp.Variable):
            node = self.twin(local.get(id(node), node))
        elif isinstance(node, cp.Parameter):
            node = cp.Constant(deepcopy(node.value))
        if not isinstance(node, Atom):
            return node, Formula.of(node)
        arguments, parts = zip(*(self._walk(each, local) for each in node.args), strict=True)
        if isinstance(node, psd_wrap | nsd_wrap) and arguments[0].is_constant():
            self._require_definite(dense(arguments[0].value), 1 if node.is_psd() else -1)
        copy = rebuilt(node, list(arguments))
        has_parameter = any(isinstance(each, cp.Parameter) for each in node.get_data() or ())
        return copy, Formula.of(copy) if has_parameter else Formula(node, parts)

    def _require_definite(self, matrix: Any, sign: int) -> None:
        eigenvalues = np.linalg.eigvalsh(sign * (matrix + matrix.T) / 2)
        if eigenvalues[0] < -1e-9 * np.abs(eigenvalues).max():
            raise DataError(
                f"{self.name!r} is not convex: the matrix that it declares semidefinite has the "
                f"eigenvalue {sign * eigenvalues[0]:.3g}. Use a matrix that is semidefinite."
            )


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression as a function of arrays, which calls each atom itself and copies none."""

    node: Any
    parts: tuple[Formula, ...] = ()

    @classmethod
    def of(cls, expression: Any) -> Formula:
        return cls(expression, tuple(map(cls.of, expression.args)))

    def __call__(self, values: Values) -> Any:
        if self.parts:
            return self.node.numeric([part(values) for part in self.parts])
        return self.node.value if self.node.is_constant() else values[self.node.id]


def require_same(name: str, checks: tuple[tuple[Formula, Formula], ...], values: Values) -> None:
    """Refuse a part if a copy does not have the value of the user's own expression."""
    if not all(np.isfinite(each).all() for each in values.values()):
        return
    for pair in checks:
        with np.errstate(all="ignore"):
            written, copied = (np.ravel(dense(each(values))) for each in pair)
        size = np.abs(written[np.isfinite(written)]).max(initial=0)
        if written.shape != copied.shape or not np.allclose(
            copied, written, 0, AGREEMENT * size, equal_nan=True
        ):
            raise DataError(
                f"{name!r} changed its value when CVXPY copied it, so the fit would be that of "
                "another problem. Write the expression with other atoms."
            )
