"""Checking a saved fit again, without a solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from bivsurv_opt.estimates.fit import Fit, fit_of
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.solvers.curved.direct import certify_any
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.storage.archive import damaged
from bivsurv_opt.storage.opening import Path, blaming, load
from bivsurv_opt.support.distribution import Listed

AGREEMENT = 1e-9  # between a stored number and the same computed again, for each observation


def verify(path: Path) -> Certificate:
    """Compute a saved fit's certificate again from its sample, masses and duals, with no solver.

    Raises:
        DataError: The file cannot be opened, its numbers contradict each other, or it has a
            constraint that was code.
    """
    stored = load(path)
    with blaming(path):
        kept, claimed = stored.optimum, stored.certificate
        certificate = certify_any(kept.compiled.program, kept.point, claimed.tol)
        optimum = Optimum(kept.model, kept.compiled, kept.point, kept.solver, certificate)
        again = fit_of(stored.problem, optimum)
        for what, (first, second) in _claims(stored, again).items():
            scale = AGREEMENT * (1 if what == "masses" else certificate.n)
            if np.shape(first) != np.shape(second) or not np.allclose(
                first, second, AGREEMENT, scale
            ):
                raise damaged(path, f"it was altered, for its {what} do not follow from the rest")
        if unmet := optimum.unmet(claimed.tol):
            raise damaged(path, f"it was altered, for its masses break {unmet[0]!r}")
    return certificate


def _claims(stored: Fit, again: Fit) -> dict[str, list[Any]]:
    """What a file states, beside what its proof gives."""
    both = stored, again
    return {
        "masses": [_listed(fit.optimum) for fit in both],
        "log-likelihood and certificate": [
            (fit.log_likelihood, fit.certificate.objective, fit.certificate.bound) for fit in both
        ],
        "duals": [
            np.hstack([fit.duals[name] for name in fit.duals if name != "reduced_cost"])
            for fit in both
        ],
    }


def _listed(optimum: Optimum) -> Any:
    """The estimate's regions and masses, or the cells' masses if it is made from those."""
    estimate = optimum.estimate
    return (
        estimate.atoms.to_frame().to_numpy() if isinstance(estimate, Listed) else optimum.point.mass
    )
