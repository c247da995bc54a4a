"""Checking a saved fit again, without a solver."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bivsurv_opt.estimates.groups.block import Block
from bivsurv_opt.estimates.groups.blocks import Blocks
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.solvers.proof.certificate import BY_TANGENT, Certificate, certify
from bivsurv_opt.storage.archive import damaged
from bivsurv_opt.storage.opening import Path, blaming, load
from bivsurv_opt.support.distribution import Listed
from bivsurv_opt.support.groups.pooled import Pooled

AGREEMENT = 1e-9  # between a stored number and the same computed again, for each observation


def verify(path: Path) -> Certificate:
    """Compute a saved fit's certificate again from its sample, masses and duals, with no solver.

    Raises:
        DataError: The file cannot be opened, its numbers contradict each other, or it has a
            constraint that was code.
    """
    stored = load(path)
    with blaming(path):
        kept = stored.optimum
        if not isinstance(kept, Blocks):
            return _checked(kept, path).certificate
        blocks = [Block(block.labels, _checked(block.optimum, path)) for block in kept.blocks]
        for block, again in zip(kept.blocks, blocks, strict=True):
            stated, found = (
                np.hstack(list(vars(each.figures).values())) for each in (block, again)
            )
            _require_same("groups' figures", stated, found, again.optimum.certificate.n, path)
        return Blocks(kept.model, blocks).certificate


def _checked(kept: Optimum, path: Path) -> Optimum:
    """One program's optimum as its proof gives it, if that is what the file states."""
    tol = kept.certificate.tol
    point, covers = kept.point, kept.certificate.covers
    # Format 1 kept a solver's subgradient even where its certificate did not rest on it.
    point = replace(point, subgradient=None) if covers == BY_TANGENT else point
    certificate = certify(kept.compiled.program, point, tol)
    certificate = certificate if point.subgradient is None else replace(certificate, covers=covers)
    again = Optimum(kept.model, kept.compiled, kept.point, kept.solver, certificate)
    for what, claim in CLAIMS.items():
        _require_same(
            what, claim(kept), claim(again), 1 if what == "masses" else certificate.n, path
        )
    if unmet := again.unmet(tol):
        how = ", or its release took a finely scaled row for met" * kept.model.cuts_at_upper_ends
        raise damaged(path, f"it was altered{how}, for its masses break {unmet[0]!r}")
    return again


def _require_same(what: str, first: Any, second: Any, scale: float, path: Path) -> None:
    is_alike = np.shape(first) == np.shape(second)
    if not (is_alike and np.allclose(first, second, AGREEMENT, AGREEMENT * scale)):
        raise damaged(path, f"it was altered, for its {what} do not follow from the rest")


def _listed(optimum: Optimum) -> Any:
    """The estimate's regions and masses, or the cells' masses if it is made from those."""
    estimate = optimum.estimate
    parts = estimate.parts.values() if isinstance(estimate, Pooled) else [estimate]
    if not all(isinstance(part, Listed) for part in parts):
        return optimum.point.mass
    return np.vstack([part.atoms.to_frame().to_numpy() for part in parts])


def _values(optimum: Optimum) -> Any:
    return optimum.log_likelihood, optimum.certificate.objective, optimum.certificate.bound


def _duals(optimum: Optimum) -> Any:
    names = (*optimum.model.constraints, "total_mass", "observations")
    return np.hstack([optimum.dual(name) for name in names])


CLAIMS = {"masses": _listed, "log-likelihood and certificate": _values, "duals": _duals}
