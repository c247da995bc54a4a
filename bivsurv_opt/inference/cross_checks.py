"""A fit beside every closed form, and the identities that must hold between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.closed_forms.kaplan_meier import margin_product
from bivsurv_opt.closed_forms.rays import RayEstimate
from bivsurv_opt.errors import DataError, LimitError, quiet, warn
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.arguments import require_estimate
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import finite_times
from bivsurv_opt.support.points import Points

MOST_POINTS = 500**2  # at which surfaces are compared
MOST_CELLS = 4_000_000  # of a closed form whose masses are listed
EXACT = 1e-9

COLUMNS: dict[str, Any] = {
    "distance": float,
    "negative_mass": float,
    "margin_distance": float,
    "log_likelihood": float,
    "identities": str,
    "holds": "boolean",
    "note": str,
}
KEEP_MARGINS = ("kaplan_meier", "campbell_foldes", "campbell_foldes_2", "dabrowska", "prentice_cai")
ALWAYS_PROPER = ("kaplan_meier", "tsai_leurgans_crowley", "ren_closed_form", "aalen_johansen")
NEVER_EMPIRICAL = (
    "aalen_johansen",
    "kaplan_meier",
    "campbell_foldes_hazard",
    "campbell_foldes_modified",
)


def cross_check(fit: Estimate) -> pd.DataFrame:
    """Compare a fit with each closed form that applies to its sample.

    Distances are the largest difference in S over the observed times beyond which some row is
    still seen, since past those each estimator follows its own convention.

    Parameters
    ----------
    fit : Estimate
        A fit or a closed form.

    Returns
    -------
    pandas.DataFrame
        One row for each closed form, with its `distance` from the fit, its `negative_mass`, its
        `margin_distance` from Kaplan–Meier, and its `log_likelihood`, which is NaN under negative
        mass. `identities` lists what must be true of it. `holds` says whether all of that is true,
        and is missing where no identity is claimed. A warning names any identity that fails.
        `note` says what a large sample left uncomputed. With groups, each is checked alone, and
        the index has the levels group and method.

        No closed form applies to interval-censored data. The table is then empty, and a warning
        gives the reason, which is also in ``table.attrs["reason"]``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> table = cross_check(bs.Campbell(bs.datasets.load_kidney()).solve())
    >>> table.loc["dabrowska", "identities"], bool(table["holds"].all())
    ('Kaplan–Meier margins', True)
    """
    if groups := require_estimate(fit, "cross_check").groups:
        with quiet() as held:
            tables = {label: cross_check(fit[label]) for label in groups}
        for message in dict.fromkeys(held):
            warn(message)
        return pd.concat(tables, names=["group"])
    comparison = _Comparison(fit)
    rows = {form.method: comparison.row(form) for form in _applicable(fit.sample)}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="method"), list(COLUMNS))
    for method, (*_, identities, holds, _) in rows.items():
        if holds is False:
            warn(f"The cross-check of {fit.method} against {method} found a fault: {identities}.")
    table = table.astype(COLUMNS)
    if not rows:
        table.attrs["reason"] = _why_none(fit.sample)
        warn(table.attrs["reason"])
    return table


def _why_none(sample: Sample) -> str:
    data = "interval-censored data" if sample.kind == "interval" else "these data"
    data = data if sample.entry is None else "pairs with late entry"
    return (
        f"No closed form applies to {data}, so there is nothing to check the fit against. "
        "Comparing Campbell with Sieve shows how much the choice of estimator matters."
    )


def _applicable(sample: Sample) -> Iterator[Estimate]:
    for estimator in CLOSED_FORMS.values():
        try:
            # Advice on choosing an estimator is not for one that the user did not choose.
            with quiet():
                form = estimator(sample)
        except DataError:  # which is how a closed form says that it does not apply
            continue
        yield form


@dataclass(frozen=True, eq=False)
class _Comparison:
    """The fit, Kaplan–Meier and the empirical distribution on one grid."""

    fit: Estimate

    def row(self, form: Estimate) -> tuple[float, float, float, float, str, bool | None, str]:
        try:
            surface, notes = self._surface(form), []
        except LimitError:
            return np.nan, np.nan, np.nan, np.nan, "", None, "too many times; check each pair"
        if any(len(times) > self._most_lines for times in self._times):
            notes.append(f"distances at {self._most_lines} times of each axis")
        negative, likelihood = _propriety(form)
        if np.isnan(negative):
            notes.append("too many cells for negative mass and log-likelihood")
        checks = dict(self._of_form(form, surface, negative))
        if isinstance(self.fit, Fit):
            checks |= self._of_fit(self.fit, form, surface, likelihood)
        return (
            self._distance(surface, self._fitted),
            negative,
            self._margin_distance(surface, self._kaplan_meier),
            likelihood,
            "; ".join(name if holds else f"FAILED: {name}" for name, holds in checks.items()),
            all(checks.values()) if checks else None,
            "; ".join(notes),
        )

    def _of_form(
        self, form: Estimate, surface: Floats, negative: float
    ) -> Iterator[tuple[str, bool]]:
        if form.method in KEEP_MARGINS:
            yield "Kaplan–Meier margins", self._margin_distance(surface, self._kaplan_meier) < EXACT
        if form.method.startswith(ALWAYS_PROPER) and not np.isnan(negative):
            yield "no negative mass", negative > -EXACT
        if _must_be_empirical(form):
            yield "empirical", self._distance(surface, self._share_beyond) < EXACT

    def _of_fit(
        self, fit: Fit, form: Estimate, surface: Floats, likelihood: float
    ) -> Iterator[tuple[str, bool]]:
        problem, certificate = fit.problem, fit.certificate
        # The likelihood is flat at its top, so a gap of ε leaves S open by about √ε.
        allowed = certificate.tol**0.5
        has_margins = fit.method in ("hutson", "repaired", "sieve") and problem.model.own
        if has_margins and form.method in KEEP_MARGINS:
            yield "the fit's margins", self._margin_distance(surface, self._fitted) < allowed
        if problem.model.added or problem.penalties:
            return
        is_free = isinstance(problem.model.cells, Points)  # other cells smooth even exact pairs
        if (is_free and _must_be_empirical(form)) or form.method == _formula_of(fit):
            yield "equals the fit", self._distance(surface, self._fitted) < allowed
        if fit.method in ("campbell", "ren") and not np.isnan(likelihood):
            ceiling = fit.log_likelihood + max(certificate.gap, 0) + EXACT * fit.sample.n
            yield "no likelier than the fit", likelihood <= ceiling

    @cached_property
    def _times(self) -> tuple[Floats, ...]:
        return finite_times(self.fit.sample.left)

    @property
    def _most_lines(self) -> int:
        return int(MOST_POINTS ** (1 / len(self._times)))

    @cached_property
    def _lines(self) -> list[Floats]:
        return [np.append(-np.inf, _thinned(times, self._most_lines)) for times in self._times]

    def _surface(self, estimate: Estimate) -> Floats:
        if isinstance(rays := estimate.distribution, RayEstimate):  # each visits every point asked
            return self._tabulated(chain([rays.fixed], (ray.atoms() for ray in rays.rays())))
        return estimate.distribution.survival(*np.ix_(*self._lines))

    def _tabulated(self, parts: Iterable[Atoms]) -> Floats:
        mass = np.zeros([len(lines) + 1 for lines in self._lines])
        for atoms in parts:
            np.add.at(mass, self._reach(atoms.right), atoms.mass)
        table = mass[(slice(None, 0, -1),) * mass.ndim]
        for axis in range(table.ndim):
            table = table.cumsum(axis=axis)
        return np.flip(table)

    def _reach(self, times: Floats) -> tuple[Ints, ...]:
        """How many lines of each axis these times are beyond."""
        return tuple(lines.searchsorted(at) for lines, at in zip(self._lines, times, strict=True))

    @cached_property
    def _fitted(self) -> Floats:
        return self._surface(self.fit)

    @cached_property
    def _kaplan_meier(self) -> Floats:
        sample = self.fit.sample
        return self._surface(Plain(sample, "", margin_product(sample)))

    @cached_property
    def _share_beyond(self) -> Floats:
        sample = self.fit.sample
        return self._tabulated([Atoms(sample.left, sample.left, sample.weights / sample.n)])

    @cached_property
    def _followed(self) -> Bools:
        return self._share_beyond > 0

    def _distance(self, first: Floats, second: Floats) -> float:
        return float(np.abs(first - second).max(where=self._followed, initial=0))

    def _margin_distance(self, first: Floats, second: Floats) -> float:
        apart = np.abs(first - second) * self._followed
        axes = range(apart.ndim)
        return float(
            max(np.moveaxis(apart, axis, -1)[(0,) * (len(axes) - 1)].max() for axis in axes)
        )


def _thinned(times: Floats, most: int) -> Floats:
    kept = np.linspace(0, len(times) - 1, min(len(times), most))
    return times[kept.round().astype(int)]


def _propriety(form: Estimate) -> tuple[float, float]:
    """The negative mass and the log-likelihood, or NaN for what cannot be had."""
    if prod(map(len, form.distribution.cuts)) > MOST_CELLS and form.method != "ren_closed_form":
        return np.nan, np.nan
    try:
        return form.negative_mass, np.nan if form.negative_mass else form.log_likelihood
    except LimitError:
        return np.nan, np.nan


def _must_be_empirical(form: Estimate) -> bool:
    sample = form.sample
    if not sample.exact.all() or form.method.startswith(NEVER_EMPIRICAL):
        return False
    if form.method != "reduced_sample" or sample.censor is None:
        return True
    # It drops a pair from its count at the censoring time, even after that pair's events.
    return bool((sample.censor.min(axis=1) >= sample.left.max(axis=1)).all())


def _formula_of(fit: Fit) -> str | None:
    """The closed form that solves the same problem as this fit."""
    options = fit.problem.options
    if fit.method == "illness_death":
        is_same = options["strata"] is None and not fit.problem.model.cells.courses.early.any()
        return "aalen_johansen" if is_same else None
    if fit.method != "ren" or options["radius"] is not None:
        return None
    return f"ren_closed_form_{options['adjustment']}".removesuffix("_none")
