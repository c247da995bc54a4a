"""Ren's estimator when subjects enter late.

Each row is then conditional on its own covariate value, so the likelihood leaves the covariate's
margin free. That margin is fixed at Horvitz and Thompson's estimate: a subject who entered at e
stands for 1 / S(e) members of the population, with S the curve at the subject's value.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bivsurv_opt.estimates.estimate import Plain
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.thin_risk_sets import risk_set_warnings
from bivsurv_opt.modeling.constraints.known_margin import KnownMargin
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.delayed_entry import delayed_risk_table
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.points import Points
from bivsurv_opt.support.search import positions_by_value


def with_late_entry(design: Design, sample: Sample) -> Design:
    """The design with the covariate's margin fixed, and its optimum as the start."""
    risk_set_warnings(sample, Points())  # which refuses a curve that falls to 0 before an entry
    values, members = positions_by_value(sample.left[1])
    curves = [_curve(sample, rows) for rows in members]
    sizes = np.array([mass.sum() for _, mass in curves])
    times, mass = np.hstack(curves)
    points = np.array([times, values.repeat([curve.shape[1] for curve in curves])])
    start = Plain(sample, "ren", DiscreteDistribution(Atoms(points, points, mass / sizes.sum())))
    beyond = sizes[:0:-1].cumsum()[::-1] / sizes.sum()
    own = {"margin2": KnownMargin(2, values[:-1], beyond)} if len(beyond) else {}
    return replace(design, constraints=own, start=lambda: start)


def _curve(sample: Sample, rows: np.ndarray) -> np.ndarray:
    """One value's event times and tail, above the number in the population who fail at each."""
    assert sample.entry is not None
    weights, entry = sample.weights[rows], just_after(sample.entry[0, rows])
    times, deaths, at_risk = delayed_risk_table(
        sample.left[0, rows], sample.exact[0, rows], weights, entry
    )
    survival = np.append(1.0, np.cumprod(1 - deaths / at_risk))
    size = weights @ (1 / survival[times.searchsorted(entry, "right")])
    return np.array([np.append(times, np.inf), -size * np.diff(survival, append=0.0)])
