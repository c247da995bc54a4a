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
from bivsurv_opt.inference.cross_checks import cross_check
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation import plot
from bivsurv_opt.presentation.plot.curves import MOST_CURVES
from bivsurv_opt.presentation.plot.surfaces import has_surface
from bivsurv_opt.presentation.points import Point, point_table, quartile_points
from bivsurv_opt.presentation.report.figures import Picture, picture, surface_values
from bivsurv_opt.presentation.wording import as_text, certificate_facts, interval_source, printable
from bivsurv_opt.samples.sample import KIND_IN_WORDS

MOST_ROWS = 10  # of each constraint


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
        at: The points (s, t) of the table of values; by default the quartiles.
        draws: Replicates from `bs.bootstrap`, without which the table has no intervals.
        alpha: One minus the level of the intervals and bands.
    """
    sample = require_estimate(estimate, "write_report").sample
    if draws is not None and not isinstance(draws, Bootstrap):
        raise DataError(f"draws is {draws!r}. Give the result of bs.bootstrap(fit).")
    try:
        given = [] if at is None else at
        points = [(float(s), t if np.isscalar(t) else tuple(t)) for s, t in given]
    except (TypeError, ValueError) as error:
        raise DataError(f"at is {at!r}. Give a list of pairs, as in at=[(30, 60)].") from error
    write_page(estimate, path, points or quartile_points(sample), draws, alpha, [])


def write_page(
    estimate: Estimate,
    path: str | os.PathLike[str],
    points: Sequence[Point],
    draws: Bootstrap | None,
    alpha: float,
    warned: list[str],
) -> None:
    """`write_report`, with the warnings of reading too, which an estimate does not keep."""
    sample = estimate.sample
    content = {
        "version": version("bivsurv-opt"),
        "method": estimate.method,
        "sample": sample,
        "kind": KIND_IN_WORDS[sample.kind],
        "patterns": sample.patterns(),
        "data": picture(plot.data, sample),
        "values": as_text(point_table(estimate, points, draws, alpha)),
        "intervals": draws and interval_source(draws, alpha),
        "margins": picture(plot.margins, estimate, draws=draws, alpha=alpha),
        "groups": _groups(estimate),
        "surface": _surface(estimate),
        "mass": _mass(estimate),
        "fit": _solve(estimate) if isinstance(estimate, Fit) else None,
    }
    cautions = estimate.optimum.cautions() if isinstance(estimate, Fit) else _impropriety(estimate)
    unsaid = [text for text in cautions if text not in warned]
    page = _template().render(content, warnings=[*warned, *unsaid])
    with replacing(path) as stream:
        stream.write(page.encode())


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


def _groups(estimate: Estimate) -> Picture | None:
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


def _solve(fit: Fit) -> dict[str, Any]:
    """The sections that only a fit has."""
    checks = cross_check(fit)
    facts = {"Status": fit.status, "Solver": fit.solver, **fit.optimum.model.cells.facts()}
    facts["Log-likelihood"] = f"{fit.log_likelihood:z.6f}"
    return {
        "status": fit.status,
        "certificate": facts | certificate_facts(fit.certificate),
        "constraints": [_constraint(fit, name) for name in fit.problem.constraints],
        "penalties": list(fit.problem.penalties),
        "cross_checks": as_text(checks.drop(columns=[] if any(checks["note"]) else "note")),
    }


def _constraint(fit: Fit, name: str) -> dict[str, Any]:
    rows = fit.activity().query("constraint == @name").drop(columns="constraint")
    hardest = rows.loc[rows["dual"].abs().nlargest(MOST_ROWS).index].sort_index()
    return {
        "name": name,
        "words": fit.optimum.in_words(name),
        "count": len(rows),
        "rows": as_text(hardest),
        "duals": picture(plot.duals, fit, name) if len(rows) > 1 else None,
    }
