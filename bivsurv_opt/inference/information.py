"""Standard errors from Campbell's (1979) information matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import ConvergenceError, DataError, quiet
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.arguments import of_whole, require_likelihood, warn_of_bias
from bivsurv_opt.inference.directions import Directions, expanded_model, points_of
from bivsurv_opt.modeling.forms import coefficients, taken
from bivsurv_opt.modeling.functionals import Combination, Functional, as_functional
from bivsurv_opt.modeling.quantiles import Quantile
from bivsurv_opt.modeling.quantities import Quantity, require_quantity
from bivsurv_opt.modeling.ranks import SpearmanRho
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.solvers.threads import blas_threads
from bivsurv_opt.support.groups.cells import Joined
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.matrix import Matrix
from bivsurv_opt.support.terms import POOLED
from bivsurv_opt.support.truncation import Truncation

IDENTIFIED = 1e-6  # the widest bounds, relative to the functional's size, that count as one value
RESIDUAL = 1e-7  # the variance's error goes as the square of this


def standard_error(fit: Fit, functional: Quantity) -> Any:
    """Compute a standard error from the observed information, without resampling.

    For a functional c·p it is √(cᵀ I⁻¹ c), where I = Aᵀ diag(w / (A p)²) A. Late entry subtracts
    the same expression for the entry times. I is taken on the regions that have mass, along the
    directions that keep Σ p = 1 and every equality constraint. With one constant coordinate this is
    Greenwood's formula.

    Parameters
    ----------
    fit : Fit
        A fit of `Campbell` or of unadjusted `Ren`.
    functional : functional
        What to assess. A ratio or a smooth function of functionals goes by the delta method.

    Returns
    -------
    float or ndarray
        The standard error of each entry.

    Raises
    ------
    DataError
        If the maximisers differ in the functional, so that it is not identified. Also if the
        formula does not apply, as under estimated margins or a binding inequality.

    References
    ----------
    Campbell, G. (1979). Nonparametric bivariate estimation with randomly censored data.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_campbell_systems()).solve()
    >>> round(standard_error(fit, bs.Survival(1, 1)), 6)
    0.013817
    """
    fit, functional = of_whole(fit, functional)
    require_likelihood(fit, "standard_error")
    linear = _tangent(fit, require_quantity(functional))
    _require_identified(fit, functional if isinstance(functional, Ratio) else linear)
    with blas_threads():
        information = _Information.of(fit)
        _require_smooth(fit, information.points)
        rows = coefficients(linear, information.points).to_dense()
        errors = np.sqrt([information.variance(row) for row in rows]).reshape(functional.shape)
    warn_of_bias(fit)
    return errors if functional.shape else float(errors)


@dataclass(frozen=True, eq=False)
class _Information:
    """I as an operator, so that a product costs one sweep of the boxes and nothing is stored.

    Changes of mass are in units of √p. Then I/n is the share of information that censoring leaves,
    with eigenvalues in [0, 1], and conjugate gradients need few steps.
    """

    points: Support
    scale: Floats
    observed: Matrix
    curvature: Floats
    directions: Directions
    entered: list[tuple[slice, Matrix, Floats]]  # each group's cells, T and v / (T p)²

    @classmethod
    def of(cls, fit: Fit) -> _Information:
        points = points_of(fit.sample, fit)
        mass, observed = points.masses_near(fit.distribution), points.observed
        curvature, scale = points.weights / observed.forward(mass) ** 2, np.sqrt(mass)
        directions = Directions.of(expanded_model(fit), points, scale)
        entered: list[tuple[slice, Matrix, Floats]] = []
        sample = fit.sample
        parts = cast(Joined, points).parts if sample.groups else {POOLED: points}
        for (label, part), start in zip(parts.items(), points.starts, strict=False):
            if sets := Truncation.of(sample.within(label) if sample.groups else sample):
                own, rows = slice(start, start + len(part)), sets.rows(part)
                entered.append((own, rows, sets.weights / rows.forward(mass[own]) ** 2))
        return cls(points, scale, observed, curvature, directions, entered)

    def times(self, change: Floats) -> Floats:
        change = self.scale * self.directions.project(change)
        product = self.observed.adjoint(self.curvature * self.observed.forward(change))
        for own, rows, curvature in self.entered:
            product[own] -= rows.adjoint(curvature * rows.forward(change[own]))
        return self.directions.project(self.scale * product)

    def variance(self, gains: Floats) -> float:
        from scipy.sparse.linalg import LinearOperator, cg

        size, whole = len(self.points), self.scale * gains
        target, allowed = self.directions.project(whole), RESIDUAL * np.linalg.norm(whole)
        operator = LinearOperator((size, size), self.times, dtype=float)
        solution, unfinished = cg(operator, target, rtol=0, atol=allowed, maxiter=1000 + 10 * size)
        if unfinished:
            raise ConvergenceError(
                "The information matrix is singular along this functional, so it gives no standard "
                "error. Use bs.likelihood_ratio_interval or bs.bootstrap."
            )
        return max(float(target @ solution), 0.0)


def _tangent(fit: Fit, quantity: Quantity) -> Functional:
    """The functional that moves with a quantity to first order."""
    if isinstance(quantity, SpearmanRho):
        return quantity.linear(fit.optimum.grid)
    if isinstance(quantity, Quantile) or not np.isfinite(fit.value(quantity)).all():
        raise DataError(
            f"{quantity} jumps or is undefined at this fit, so the information gives it no "
            "standard error. Use bs.likelihood_ratio_interval or bs.bootstrap."
        )
    if isinstance(quantity, Functional):
        return quantity
    if not isinstance(simpler := quantity.simplified(fit.optimum.grid), Quantity):
        return as_functional(simpler)
    form = simpler.tangent(fit.distribution)
    return Combination(form.terms, form.constant, form.integrals, text=quantity.text)


def _require_identified(fit: Fit, functional: Quantity) -> None:
    with quiet():
        lowest, highest = (np.ravel(end).round(12) + 0 for end in fit.bounds(functional))
    allowed = max(IDENTIFIED, fit.optimum.tolerance) * np.maximum(np.abs(highest), 1)
    if len(open_ := np.flatnonzero(highest - lowest > allowed)):
        entry = open_[0]
        subject = f"Entry {entry} of {functional}" if functional.shape else functional
        raise DataError(
            f"{subject} is not identified, so it has no standard error: over all maximisers it "
            f"runs from about {lowest[entry]:.6g} to {highest[entry]:.6g} (see fit.bounds). "
            "bs.likelihood_ratio_interval allows for that."
        )


def _require_smooth(fit: Fit, points: Support) -> None:
    """Refuse constraints under which the estimate is not normal, or whose rows are unknown."""
    rows = refine(expanded_model(fit), fit.problem.constraints).rows
    for name, activity in fit.optimum.activities.items():
        is_raw = not isinstance(fit.problem.constraints[name], Constraint)
        if is_raw and fit.optimum.active(activity).any():
            raise DataError(
                f"{name!r} is written in CVXPY and is active, so its effect on the information "
                "is unknown. State it with functionals, or use bs.bootstrap."
            )
        binding = np.flatnonzero((activity.sense != 0) & (activity.dual != 0))
        # A row that only keeps some regions empty, as Ordered's does, limits no other.
        if len(binding) and coefficients(taken(rows[name].form, binding), points).to_dense().any():
            raise DataError(
                f"The inequality {name!r} binds, so the estimate is not normal and has no "
                "standard error from the information. Make it an equality, or use bs.bootstrap."
            )
