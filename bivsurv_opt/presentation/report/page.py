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
from bivsurv_opt.presentation.plot.surfaces import has_surface
from bivsurv_opt.presentation.points import Point
from bivsurv_opt.presentation.report import dependence, tables
from bivsurv_opt.presentation.report.figures import Picture, picture, surface_values
from bivsurv_opt.presentation.report.proof import proof
from bivsurv_opt.presentation.report.tables import Table
from bivsurv_opt.presentation.wording import interval_source, printable
from bivsurv_opt.samples.sample import KIND_IN_WORDS


def write_report(
    estimate: Estimate,
    path: str | os.PathLike[str],
    *,
    at: Sequence[Point] | None = None,
    draws: Bootstrap | None = None,
    alpha: float = 0.05,
) -> None:
    """Write one HTML page that works offline. A failure leaves any old file whole.

    Args:
        estimate: A fit, with or without constraints, or a closed form.
        path: The file to write or replace.
        at: The points (s, t) of the table of values; by default the quartiles. The states of
            progression and death are given at each of their times.
        draws: Replicates from `bs.bootstrap`, without which the table has no intervals.
        alpha: One minus the level of the intervals and bands.
    """
    require_estimate(estimate, "write_report")
    if draws is not None and not isinstance(draws, Bootstrap):
        raise DataError(f"draws is {draws!r}. Give the result of bs.bootstrap(fit).")
    try:
        given = [] if at is None else at
        points = [(float(s), t if np.isscalar(t) else tuple(t)) for s, t in given]
    except (TypeError, ValueError) as error:
        raise DataError(f"at is {at!r}. Give a list of pairs, as in at=[(30, 60)].") from error
    write_page(Findings(estimate, points, draws, alpha), path)


def statistics(findings: Findings) -> list[Statistic]:
    """All that the page will ask of the bootstrap."""
    estimate = findings.estimate
    tau: list[Statistic] = [kendall_tau] if dependence.has_tau(estimate) else []
    return [*findings.statistics, *banded_margins(estimate), *tau]


def write_page(
    findings: Findings,
    path: str | os.PathLike[str],
    warned: Sequence[str] = (),
    reason: str | None = None,
) -> None:
    """`write_report`, with the warnings of reading and the reason for the estimator too."""
    estimate, draws, alpha = findings.estimate, findings.draws, findings.alpha
    sample, is_dependent = estimate.sample, dependence.has_dependence(estimate)
    content = {
        "version": version("bivsurv-opt"),
        "method": method_name(estimate.method),
        "reason": reason and reason.partition(": ")[2],
        "sample": sample,
        "kind": KIND_IN_WORDS[sample.kind],
        "patterns": Table.of_patterns(sample),
        "data": picture(plot.data, sample),
        "values": Table.of(findings.at),
        "intervals": draws and interval_source(draws, alpha),
        "states": _states(findings),
        "tau": dependence.tau_in_words(estimate, draws, alpha) if is_dependent else None,
        "margins": picture(plot.margins, estimate, draws=draws, alpha=alpha),
        "curves": _curves(estimate),
        "surface": _surface(estimate),
        "mass": _mass(estimate),
        "fit": proof(estimate) if isinstance(estimate, Fit) else None,
        "widths": tables.WIDTHS,
    }
    cautions = estimate.optimum.cautions() if isinstance(estimate, Fit) else _impropriety(estimate)
    page = _template().render(content, warnings=list(dict.fromkeys([*warned, *cautions])))
    with replacing(path) as stream:
        stream.write(page.encode())


def _states(findings: Findings) -> dict[str, Any] | None:
    if (frame := findings.states) is None:
        return None
    states = [tables.estimates(s, frame, s, (f"{s}_lower", f"{s}_upper")) for s in STATES]
    table = Table([*Table.of(frame[["time"]]).columns, *states])
    return {"table": table, "picture": picture(plot.states, findings.estimate)}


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
    return None if sample.kind != "covariate" or is_crowded else picture(plot.conditional, estimate)


def _mass(estimate: Estimate) -> Picture | None:
    try:
        return picture(plot.mass, estimate)
    except LimitError:  # which `_impropriety` reports
        return None


def _impropriety(closed_form: Estimate) -> list[str]:
    try:
        is_proper = not closed_form.negative_mass
    except LimitError as error:
        return [f"The masses were not computed. {error}"]
    return [] if is_proper else [" ".join(propriety_lines(closed_form))]
