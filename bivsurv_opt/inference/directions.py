"""The ways in which mass can move among some cells while a problem's equalities still hold."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.modeling.forms import coefficients, taken
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.groups.cells import Joined
from bivsurv_opt.support.kinds import Support
from bivsurv_opt.support.mirrors import Mirrors
from bivsurv_opt.support.points import PointSupport

NEGLIGIBLE = 1e-9  # a singular value that is rounding, among rows whose entries are about 1


@dataclass(frozen=True, eq=False)
class Directions:
    """The changes of mass that keep each Σ p = 1 and every equality, to first order."""

    mirrors: Mirrors
    forbidden: Floats  # orthonormal rows

    @classmethod
    def of(cls, model: Model, points: Support, scale: Floats | float = 1.0) -> Directions:
        """Those of a model, with each point's change measured in units of its `scale`."""
        rows: list[Floats] = [points.totals().to_dense()]
        for each in refine(model, model.constraints).rows.values():
            equal = taken(each.form, np.flatnonzero(each.sense == 0))
            rows.append(coefficients(equal, points).to_dense())
        mirrors, matrix = points.mirrors if model.mirroring else Mirrors(), np.vstack(rows)
        matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), np.finfo(float).tiny)
        _, sizes, basis = np.linalg.svd(mirrors.even(matrix), full_matrices=False)
        return cls(mirrors, np.linalg.qr((basis[sizes > NEGLIGIBLE] * scale).T)[0].T)

    def project(self, changes: Floats) -> Floats:
        """The nearest allowed change to each of these, which lie along the last axis."""
        even = self.mirrors.even(changes)
        return even - (even @ self.forbidden.T) @ self.forbidden


def expanded_model(fit: Fit) -> Model:
    """A fit's model, in which each smooth constraint is its tangent at the maximiser."""
    return replace(fit.optimum.model, expansion=fit.optimum.maximiser)


def points_of(sample: Sample, *fits: Fit) -> Support:
    """Where any of these fits has mass, as cells under a sample; mirrored if any fit's are."""
    each, is_mirrored = (
        [fit.distribution for fit in fits],
        any(fit.optimum.model.mirroring for fit in fits),
    )
    parts = {
        label: points_under(sample.within(label), [one.within(label) for one in each], is_mirrored)
        for label in sample.groups
    }
    return Joined(parts, sample) if parts else points_under(sample, each, is_mirrored)


def points_under(
    sample: Sample, distributions: list[Distribution], is_mirrored: bool
) -> PointSupport:
    """The same for one group."""
    return PointSupport.at(
        sample, np.hstack([each.atoms.right for each in distributions]), is_mirrored
    )
