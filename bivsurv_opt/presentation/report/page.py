"""What the report says, and the writing of it."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from bivsurv_opt.analysis.analyzing import analysis_of
from bivsurv_opt.analysis.joint import has_states
from bivsurv_opt.analysis.methods import certificate_line, level_text
from bivsurv_opt.analysis.names import method_name
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.resampled import Draws
from bivsurv_opt.analysis.result import Analysis, panels_of
from bivsurv_opt.analysis.times import lifetimes_of
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.estimates.estimate import Estimate, propriety_lines
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.files import replacing
from bivsurv_opt.inference.arguments import require_estimate
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.inference.sections import Sections
from bivsurv_opt.presentation import plot
from bivsurv_opt.presentation.findings import Findings, of_contrasts, of_groups
from bivsurv_opt.presentation.plot import matrix, style
from bivsurv_opt.presentation.plot.panels import MOST_PANELS
from bivsurv_opt.presentation.plot.surfaces import has_surface
from bivsurv_opt.presentation.points import Point, times_in
from bivsurv_opt.presentation.report import tables
from bivsurv_opt.presentation.report.curves import survival_figures
from bivsurv_opt.presentation.report.figures import (
    Picture,
    apart,
    matrices,
    of_each_group,
    surface,
)
from bivsurv_opt.presentation.report.proof import proof
from bivsurv_opt.presentation.report.tables import Table
from bivsurv_opt.presentation.wording import event_in_words, printable
from bivsurv_opt.samples.lifetimes import require_one_each
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.waiting import waiting

MOST_DRAWN = 20_000  # rows, past which pictures of the observations are slow and show little

_UNNAMED = re.compile(r"(time|left|right|covariate)[ _.]?\d*", re.IGNORECASE)


def write_report(
    estimate: Estimate | Analysis,
    path: str | os.PathLike[str],
    *,
    at: Sequence[Point] | None = None,
    draws: Draws = None,
    alpha: float = 0.05,
    reference: Any = None,
    title: str | None = None,
    unit: str | None = None,
) -> None:
    """Write a study's answers as one HTML page that works offline.

    The page has what `analyze` gives, for the estimate that you supply. To have the estimator
    chosen and the intervals made for you, use ``bs.analyze(sample).write_report(path)``.

    Parameters
    ----------
    estimate : Estimate or Analysis
        A fit, with or without constraints, or a closed form. An analysis has its own times,
        intervals and reference, so with one give only `title` and `unit`.
    path : str or path-like
        The file to write or replace. A failure leaves any old file whole.
    at : sequence of tuple, optional
        Points (s, t), with a time for each lifetime, for a table of joint survival. The other
        tables then use their finite times in place of round ones.
    draws : Bootstrap, optional
        Replicates from `bootstrap` or `resample`. Without them, only Kaplan–Meier's and
        Aalen–Johansen's estimates have intervals.
    alpha : float, default 0.05
        One minus the level of the intervals and bands.
    reference : str, optional
        The group that is subtracted from the others. By default every two of up to three groups
        are compared, and more are compared with the control or else the first.
    title : str, optional
        The heading. By default it describes the data.
    unit : str, optional
        The unit of time, such as ``"months"``, for the axes and the tables.

    Examples
    --------
    >>> import tempfile, bivsurv_opt as bs
    >>> fit = bs.Campbell(bs.datasets.load_skin_grafts()).solve()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(fit, f"{folder}/grafts.html", at=[(30, 30)], unit="days")
    """
    for name, text in (("title", title), ("unit", unit)):
        if text is not None and not isinstance(text, str):
            raise DataError(f"{name} is {text!r}. Give text, or leave it out.")
    if isinstance(estimate, Analysis):
        if not (at is draws is reference is None and alpha == 0.05):
            raise DataError(
                "An analysis has its own times, intervals and reference. Give those to bs.analyze."
            )
        write_page(estimate, path, title, unit)
        return
    sample = require_estimate(estimate, "write_report").sample
    if draws is not None and not isinstance(draws, Bootstrap | Sections):
        raise DataError(f"draws is {draws!r}. Give the result of bs.bootstrap(fit).")
    points = _points(at, sample)
    times = times_in(points, len(lifetimes_of(sample))) or None
    asked = Questions.of(sample, times, None, reference, alpha)
    analysis = analysis_of(estimate, asked, lambda _: draws)
    values = Findings(estimate, points, draws, alpha, reference)
    write_page(analysis, path, title, unit, values)


def _points(at: Any, sample: Sample) -> list[Point]:
    try:
        given = [] if at is None else at
        points = [(float(s), t if np.isscalar(t) else tuple(t), *more) for s, t, *more in given]
    except (TypeError, ValueError) as error:
        raise DataError(f"at is {at!r}. Give a list of pairs, as in at=[(30, 60)].") from error
    for point in points:
        require_one_each("A point of at", len(point), sample.lifetimes)
    return points


@waiting("Drawing the report")
def write_page(
    analysis: Analysis,
    path: str | os.PathLike[str],
    title: str | None,
    unit: str | None,
    values: Findings | None = None,
    warned: Sequence[str] = (),
) -> None:
    """`write_report`, with the values at any points that were asked for and earlier warnings."""
    estimate, panels, sections = analysis.fit, panels_of(analysis), defaultdict(list)
    sample, labels = estimate.sample, _time_labels(estimate.sample, unit)
    for panel in panels:
        if panel.columns:
            sections[panel.topic].append((panel.heading, tables.tables_of(panel)))
    is_pair, is_trial = sample.lifetimes == 2, has_states(estimate)
    is_crowded = is_pair and len(sample) > MOST_DRAWN
    content = {
        "title": title or _usual_title(estimate),
        "unit": unit,
        "sample": sample,
        "method": method_name(estimate.method),
        "reason": analysis.reason and analysis.reason.partition(": ")[2],
        "level": level_text(panels.asked.alpha),
        "sections": sections,
        "curves": list(survival_figures(panels, labels["time"])),
        "tests": panels.answers.tests and tables.table_of_tests(panels.answers.tests),
        "notes": list(dict.fromkeys(panels.answers.notes)),
        "quantities": {row.quantity for row in panels.answers.rows},
        "states": apart(plot.states, estimate, labels=labels) if is_trial else [],
        "surface": has_surface(sample) and surface(estimate, labels),
        "matrices": [] if is_pair else matrices(estimate, labels),
        "values": _value_tables(values),
        "events": [event_in_words(sample.names, sign) for sign in ">≤"],
        "patterns": Table.of_patterns(sample),
        "has_states": is_trial,
        "methods": analysis.methods,
        "certificate": certificate_line(estimate),
        "is_crowded": is_crowded,
        "data": is_pair and not is_crowded and of_each_group(plot.data, sample, labels=labels),
        "mass": is_pair and not is_crowded and _mass(estimate, labels),
        "fit": proof(estimate) if isinstance(estimate, Fit) else None,
        "most_panels": MOST_PANELS,
        "widths": tables.WIDTHS,
    }
    cautions = estimate.optimum.cautions() if isinstance(estimate, Fit) else _impropriety(estimate)
    warnings = list(dict.fromkeys([*warned, *cautions]))
    warnings += [text for text in analysis.warnings if not text.endswith(tuple(warnings))]
    page = _template().render(content, warnings=warnings)
    with replacing(path) as stream:
        stream.write(page.encode())


def _usual_title(estimate: Estimate) -> str:
    sample, names = estimate.sample, estimate.sample.names
    if has_states(estimate):
        return "Progression and death"
    if sample.kind == "covariate":
        return f"Survival by {names[1]}"
    if any(map(_UNNAMED.fullmatch, names)):
        return "Joint survival"
    return f"Joint survival: {', '.join(names[:-1])} and {names[-1]}"


def _time_labels(sample: Sample, unit: str | None) -> dict[str, str]:
    """For the label that a plot gives a time axis, one that says "time" and its unit."""
    suffix = f" ({printable(unit)})" if unit else ""
    labels = {"time": f"time{suffix}"}
    for name in (sample.names[axis] for axis in lifetimes_of(sample)):
        text = f"{name}{suffix}" if "time" in name.lower() else f"time{suffix}, {name}"
        width = style.LONGEST_LABEL if sample.lifetimes == 2 else matrix.LONGEST_NAME
        labels[style.wrapped(name, width)] = style.wrapped(text, width)
    return labels


def _value_tables(values: Findings | None) -> list[Table]:
    if values is None or not values.asked:
        return []
    by_key = values.at_by_key if values.groups else {}
    frames = [of_groups(by_key), of_contrasts(by_key)] if by_key else [values.at]
    return [Table.of(frame) for frame in frames if frame is not None]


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


def _mass(estimate: Estimate, labels: dict[str, str]) -> Picture | None:
    try:
        return of_each_group(plot.mass, estimate, labels=labels)
    except LimitError:  # which `_impropriety` reports
        return None


def _impropriety(closed_form: Estimate) -> list[str]:
    try:
        is_proper = not closed_form.negative_mass
    except LimitError as error:
        return [f"The masses were not computed. {error}"]
    return [] if is_proper else [" ".join(propriety_lines(closed_form))]
