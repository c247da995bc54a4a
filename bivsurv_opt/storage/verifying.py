"""Checking a saved fit again, without a solver."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from bivsurv_opt.errors import warn
from bivsurv_opt.estimates.component import Component, Solved
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.linearising import judged
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.storage.archive import damaged
from bivsurv_opt.storage.opening import Path, blaming, load
from bivsurv_opt.storage.proofs import SavedProof
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.terms import in_block

AGREEMENT = 1e-9  # between a stored number and the same computed again, for each observation


def verify(path: Path) -> Certificate:
    """Check a saved fit by computing its certificate again, without a solver.

    The check uses only the file's sample, masses and duals, so whoever receives a fit need not
    trust the solver that made it.

    Parameters
    ----------
    path : str or path-like
        A file that `Fit.save` wrote.

    Returns
    -------
    Certificate
        The new certificate. Its `holds` says whether the fit is certified.

    Raises
    ------
    DataError
        If the file cannot be opened, if its numbers contradict each other, or if the fit has a
        constraint that was Python code, which a file keeps by name only.

    Examples
    --------
    >>> import tempfile
    >>> import bivsurv_opt as bs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bs.Campbell(bs.datasets.load_kidney()).solve().save(f"{folder}/kidney.fit")
    ...     bs.verify(f"{folder}/kidney.fit").holds
    True
    """
    return verified(load(path), path)


def verified(fit: Fit, path: Path) -> Certificate:
    """The same for a fit that has been opened from this path already."""
    with blaming(path):
        parts = [_checked(each, path) for each in fit.optimum.components.values()]
    certificate = Certificate.summed(parts)
    if fit.certificate.holds and not certificate.holds:
        warn(
            f"The saved numbers of {path} do not prove it optimal. The release that saved it may "
            "have used too few cells for its constraints, or allowed too large a violation. Solve "
            "it again, with bs.load(path).problem.solve()."
        )
    return certificate


def _checked(kept: Component, path: Path) -> Certificate:
    """One program's certificate as its proof gives it, if the file's results follow from that."""
    proof, tol = cast(SavedProof, kept.proof), kept.certificate.tol
    solved = Solved(proof.bounded(), proof.point)
    certificate = judged(kept.model, *solved, tol)
    if solved.compiled is not proof.compiled:
        certificate = replace(certificate, covers=kept.certificate.covers)
    again = Component(kept.model, solved, kept.solver, certificate)
    claims = CLAIMS | (OF_THE_CELLS if again.certificate.cells == kept.certificate.cells else {})
    for what, claim in claims.items():
        scale = 1 if what in ("masses", "regions") else again.certificate.n
        _require_same(what, claim(kept), claim(again), scale, path)
    if unmet := again.unmet(tol):
        raise damaged(path, f"it was altered{proof.doubt}, for its masses break {unmet[0]!r}")
    return again.certificate


def _require_same(what: str, first: Any, second: Any, scale: float, path: Path) -> None:
    is_alike = np.shape(first) == np.shape(second)
    if not (is_alike and np.allclose(first, second, AGREEMENT, AGREEMENT * scale)):
        raise damaged(path, f"it was altered, for its {what} do not follow from the rest")


def _listed(component: Component, *columns: str) -> Any:
    """These columns of the estimate's atoms, or the cells' masses if it is made from those."""
    parts = [in_block(component.estimate, label) for label in component.model.blocks]
    if not all(isinstance(part, DiscreteDistribution) for part in parts):
        return component.point.mass
    return np.hstack([np.vstack([getattr(p.atoms, name) for name in columns]) for p in parts])


def _duals(component: Component) -> Any:
    """Those that are not zero, since a family has more rows on finer cells."""
    model = component.model
    # Earlier releases left the built-in penalties out of the duals of mirrored cells.
    is_penalised = any(isinstance(each, Penalty) for each in model.penalties.values())
    skipped = model.mirroring if is_penalised else ()
    own = (each.dual for name, each in component.activities.items() if name not in skipped)
    duals = np.hstack([*own, component.multipliers])
    return duals[np.abs(duals) > AGREEMENT]


CLAIMS = {
    "masses": lambda c: _listed(c, "right", "mass"),
    "log-likelihood and certificate": lambda c: (c.log_likelihood, c.certificate.objective),
    "duals": _duals,
    "claims of a global optimum": lambda c: 1.0 * (c.certificate.holds and c.certificate.is_local),
    "groups' figures": lambda c: c.figures.log_likelihood,
}
# These differ if the program has more cells now than when it was solved.
OF_THE_CELLS = {
    "regions": lambda c: _listed(c, "left"),
    "certificate and its bound": lambda c: c.certificate.bound,
    "duals of the total mass": lambda c: np.hstack([*vars(c.figures).values(), c.held]),
}
