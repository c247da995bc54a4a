"""What the report says, and the writing of it."""

import os
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.estimates.estimate import Estimate, propriety_lines
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.files import replacing
from bivsurv_opt.inference.arguments import require_estimate
from bivsurv_opt.inference.dependence import kendall_tau
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation import plot
from bivsurv_opt.presentation.findings import Findings
from bivsurv_opt.presentation.methods import method_name
from bivsurv_opt.presentation.occupancy import STATES
from bivsurv_opt.presentation.plot.curves import MOST_CURVES
from bivsurv_opt.presentation.plot.marginals import banded_margins
from bivsurv_opt.presentation.plot.panels import MOST_PANELS
from bivsurv_opt.presentation.plot.surfaces import has_surface
from bivsurv_opt.presentation.points import Point, brief_points
from bivsurv_opt.presentation.report import dependence, tables
from bivsurv_opt.presentation.report.comparison import Comparison
from bivsurv_opt.presentation.report.figures import (
    Picture,
    matrices,
    of_each_group,
    picture,
    surface_values,
)
from bivsurv_opt.presentation.report.proof import proof
from bivsurv_opt.presentation.report.tables import Table
from bivsurv_opt.presentation.wording import event_in_words, in_full, interval_source, printable
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.lifetimes import require_one_each


def write_report(
    estimate: Estimate,
    path: str | os.PathLike[str],
    *,
    at: Sequence[Point] | None = None,
    draws: Bootstrap | None = None,
    alpha: float = 0.05,
    reference: Any = None,
) -> None:
    """Write one HTML page that works offline. A failure leaves any old file whole.

    Args:
        estimate: A fit, with or without constraints, or a closed form.
        path: The file to write or replace.
        at: The points (s, t) of the table of values, with a time for each lifetime; by default the
            quartiles. The states of progression and death are given at each of their times.
        draws: Replicates from `bs.bootstrap`, without which the table has no intervals.
        alpha: One minus the level of the intervals and bands.
        reference: With groups, the one from which the others' differences are taken. By default
            every two of up to three groups are compared, and more are compared with the control
            or else the first.
    """
    require_estimate(estimate, "write_report")
    if draws is not None and not isinstance(draws, Bootstrap):
        raise DataError(f"draws is {draws!r}. Give the result of bs.bootstrap(fit).")
    try:
        given = [] if at is None else at
        points = [(float(s), t if np.isscalar(t) else tuple(t), *more) for s, t, *more in given]
    except (TypeError, ValueError) as error:
        raise DataError(f"at is {at!r}. Give a list of pairs, as in at=[(30, 60)].") from error
    for point in points:
        require_one_each("A point of at", len(point), estimate.sample.lifetimes)
    if reference is not None:
        known_label(reference, estimate.sample.groups)
    write_page(Findings(estimate, points, draws, alpha, reference, brief_points), path)


def statistics(findings: Findings) -> list[Statistic]:
    """All that the page will ask of the bootstrap."""
    estimate = findings.estimate
    shared = [*findings.statistics, *banded_margins(estimate)]
    if findings.groups:
        return [*shared, *Comparison(findings).statistics]
    if (taus := dependence.PairTaus.of(estimate)).pairs:
        return [*shared, taus]
    return [*shared, kendall_tau] if dependence.has_tau(estimate) else shared


def write_page(
    findings: Findings,
    path: str | os.PathLike[str],
    warned: Sequence[str] = (),
    reason: str | None = None,
) -> None:
    """`write_report`, with the warnings of reading and the reason for the estimator too."""
    estimate, draws, alpha = findings.estimate, findings.draws, findings.alpha
    sample, is_pair = estimate.sample, estimate.sample.lifetimes == 2
    content = {
        "version": version("bivsurv-opt"),
        "method": method_name(estimate.method),
        "reason": reason and reason.partition(": ")[2],
        "sample": sample,
        "patterns": Table.of_patterns(sample),
        "data": of_each_group(plot.data, sample) if is_pair else None,
        "title": f"{', '.join(sample.names[:-1])} and {sample.names[-1]}",
        "events": [event_in_words(sample.names, sign) for sign in ">≤"],
        "matrices": [] if is_pair else matrices(estimate),
        "intervals": draws and interval_source(draws, alpha),
        "has_states": findings.occupancy is not None,
        "states": findings.occupancy and of_each_group(plot.states, estimate),
        "curves": _curves(estimate),
        "mass": _mass(estimate) if is_pair else None,
        "fit": proof(estimate) if isinstance(estimate, Fit) else None,
        "widths": tables.WIDTHS,
    }
    content |= _side_by_side(findings) if findings.groups else _alone(findings)
    cautions = estimate.optimum.cautions() if isinstance(estimate, Fit) else _impropriety(estimate)
    page = _template().render(content, warnings=list(dict.fromkeys([*warned, *cautions])))
    with replacing(path) as stream:
        stream.write(page.encode())


def _alone(findings: Findings) -> dict[str, Any]:
    """What the page has for an estimate without groups."""
    estimate, draws, alpha = findings.estimate, findings.draws, findings.alpha
    is_dependent = dependence.has_dependence(estimate)
    return {
        "values": Table.of(findings.at),
        "state_table": _state_table(findings),
        "tau": dependence.tau_in_words(estimate, draws, alpha) if is_dependent else None,
        "taus": _pair_taus(findings),
        "margins": picture(plot.margins, estimate, draws=draws, alpha=alpha),
        "surface": _surface(estimate),
    }


def _side_by_side(findings: Findings) -> dict[str, Any]:
    """What it has for one with groups."""
    estimate, comparison = findings.estimate, Comparison(findings)
    bands: dict[str, Any] = {"draws": findings.draws, "alpha": findings.alpha}
    lacks_tau = dependence.has_dependence(estimate) and not dependence.has_tau(estimate)
    return {
        "sizes": comparison.sizes(),
        "sections": list(comparison.sections()),
        "tau": dependence.TOO_LARGE if lacks_tau else None,
        "margins": [
            (picture(plot.margins, estimate, axis=axis, **bands), name)
            for axis, name in enumerate(comparison.names, 1)
        ],
        "surface": of_each_group(plot.survival, estimate) if has_surface(estimate.sample) else None,
        "most_panels": MOST_PANELS,
    }


def _pair_taus(findings: Findings) -> dict[str, Any] | None:
    if len(names := findings.estimate.sample.names) == 2:
        return None
    taus, table = dependence.PairTaus.of(findings.estimate), None
    if taus.pairs:
        values = tables.estimates("Kendall's tau", findings.measured(taus))
        table = Table([*taus.columns(names), values])
    return {"table": table, "note": taus.note(len(names))}


def _state_table(findings: Findings) -> Table | None:
    if (occupancy := findings.occupancy) is None:
        return None
    measured = findings.measured(occupancy)
    states = [tables.estimates(state, measured[:, k]) for k, state in enumerate(STATES)]
    return Table([tables.headed("time", map(in_full, occupancy.times)), *states])


def _template() -> Any:
    environment = Environment(
        loader=PackageLoader(__package__, "template"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")


def _surface(estimate: Estimate) -> dict[str, Any] | None:
    if not has_surface(estimate.sample):
        return None
    return {"picture": picture(plot.survival, estimate), "table": surface_values(estimate)}


def _curves(estimate: Estimate) -> Picture | None:
    """The curves by covariate, unless there are too many labels to tell apart."""
    sample = estimate.sample
    is_crowded = sample.levels is not None and len(sample.levels) > MOST_CURVES
    return (
        None
        if sample.kind != "covariate" or is_crowded
        else of_each_group(plot.conditional, estimate)
    )


def _mass(estimate: Estimate) -> Picture | None:
    try:
        return of_each_group(plot.mass, estimate)
    except LimitError:  # which `_impropriety` reports
        return None


def _impropriety(closed_form: Estimate) -> list[str]:
    try:
        is_proper = not closed_form.negative_mass
    except LimitError as error:
        return [f"The masses were not computed. {error}"]
    return [] if is_proper else [" ".join(propriety_lines(closed_form))]
