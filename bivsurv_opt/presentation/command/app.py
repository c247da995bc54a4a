"""The subcommands."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from bivsurv_opt.analysis.analyzing import analysis_of
from bivsurv_opt.analysis.covariates import in_quantile_groups
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.resampled import Draws
from bivsurv_opt.analysis.times import lifetimes_of
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.estimates.summary_text import status_lines
from bivsurv_opt.inference.cross_checks import cross_check
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.presentation.command import outputs, prices, resampling
from bivsurv_opt.presentation.command.answering import Horizon, Labelling, analysis_record
from bivsurv_opt.presentation.command.bundles import given, refuse, with_bundles
from bivsurv_opt.presentation.command.constraining import Constraining
from bivsurv_opt.presentation.command.estimating import Estimating
from bivsurv_opt.presentation.command.outline import SUBCOMMANDS, new_app
from bivsurv_opt.presentation.command.querying import (
    At,
    Reference,
    Times,
    parse_point,
    parse_times,
    require_reference,
)
from bivsurv_opt.presentation.command.reading import Reading
from bivsurv_opt.presentation.command.records import record, say_json, say_record
from bivsurv_opt.presentation.command.resampling import Resampling
from bivsurv_opt.presentation.command.summaries import say_comparison, say_summary
from bivsurv_opt.presentation.command.terminal import (
    FAILED,
    explaining,
    remark,
    say,
    say_facts,
    say_table,
    showing_progress,
)
from bivsurv_opt.presentation.command.wildcards import with_expanded_paths
from bivsurv_opt.presentation.crossings import crossings
from bivsurv_opt.presentation.findings import Findings
from bivsurv_opt.presentation.points import times_in
from bivsurv_opt.presentation.wording import certificate_facts
from bivsurv_opt.reading.datasets import NAMES, load
from bivsurv_opt.support.limits import MAX_GRID

ALPHA = 0.05

app = new_app()

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


def _subcommand(function: Callable[..., None]) -> Callable[..., None]:
    declare = app.command(help=SUBCOMMANDS[function.__name__])
    return declare(explaining()(with_expanded_paths(with_bundles(function))))


@_subcommand
def analyze(
    *,
    reading: Reading,
    estimating: Estimating,
    constraining: Constraining,
    at: Times = None,
    horizon: Horizon = None,
    reference: Reference = None,
    labelling: Labelling,
    as_json: Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also write a page here.")
    ] = None,
    force: Force = False,
    alpha: Annotated[
        float, typer.Option(help="One less the confidence level.", rich_help_panel=resampling.PANEL)
    ] = ALPHA,
    bootstrap: Resampling,
) -> None:
    estimating = estimating.choosing()
    estimating.refuse_for_closed_form(*given(constraining))
    if output is None:
        refuse([*given(labelling, "title"), *["force"] * force], "applies only to -o. Omit it.")
    outputs.require_free(filter(None, [output]), [reading.source, *constraining.files], force=force)
    sample = in_quantile_groups(reading.sample())
    asked = Questions.of(sample, parse_times(at), horizon, reference, alpha)
    outcome = estimating.estimate(sample, constraining, says_why=False)
    resample = partial(bootstrap.quickest, outcome)
    analysis = analysis_of(outcome.estimate, asked, resample, outcome.reason)
    if as_json:
        say_json(analysis_record(analysis, labelling.unit))
    else:
        say(analysis.summary(labelling.unit))
    if output is not None:
        labelling.write(analysis, output, reading.source)
        remark("Note", f"Wrote {output}")


@_subcommand
def fit(
    *,
    reading: Reading,
    estimating: Estimating,
    constraining: Constraining,
    at: At = None,
    reference: Reference = None,
    as_json: Json = False,
    duals: Annotated[
        bool, typer.Option("--duals", help="Print the duals of the estimator's own constraints.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write CSV tables and the saved fit here.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the fit, for verify and bs.load.")
    ] = None,
    force: Force = False,
    ci: Annotated[
        bool,
        typer.Option("--ci", help="Add 95% bootstrap intervals.", rich_help_panel=resampling.PANEL),
    ] = False,
    bootstrap: Resampling,
) -> None:
    bootstrap.refuse_unless(ci)
    estimating.refuse_for_closed_form(*given(constraining))
    estimating.refuse_for_closed_form(*["save"] * bool(save), *["duals"] * duals)
    paths = (outputs.folder_paths(out) if out else []) + ([save] if save else [])
    if force and not paths:
        raise DataError("--force applies only to --out and --save. Omit it.")
    outputs.require_free(paths, [reading.source, *constraining.files], force=force)
    sample = reading.sample()
    asked = [parse_point(text, sample) for text in at or []]
    require_reference(reference, sample)
    outcome = estimating.estimate(sample, constraining)
    findings = Findings(estimate := outcome.estimate, asked, reference=reference)
    free = prices.free_log_likelihood(estimate, **estimating.for_solve)
    if ci:
        findings = replace(findings, draws=bootstrap.draws(outcome, 1000, findings.statistics))
    if out:
        outputs.write_folder(out, findings)
    if save and isinstance(estimate, Fit):
        estimate.save(outputs.in_folder(save))
    if as_json:
        say_record(outcome, findings, free)
    else:
        say_summary(findings, free, duals)


@_subcommand
def compare(
    *, reading: Reading, estimating: Estimating, constraining: Constraining, as_json: Json = False
) -> None:
    estimating.require_likelihood()
    sample = reading.sample()
    if sample.entry is not None:
        raise DataError(
            "No closed form takes late entry, so there is nothing to compare. Use bivsurv fit."
        )
    if sample.kind == "interval":
        raise DataError(
            "No closed form applies to interval-censored data, so there is nothing to compare. "
            "Use bivsurv fit, or omit --coarsen if you gave it."
        )
    if (count := crossings(sample)) > MAX_GRID:
        raise LimitError(
            f"The closed forms would visit {count:,} pairs of times, and the limit is "
            f"{MAX_GRID:,}. Round the times, or compare on fewer rows."
        )
    outcome = estimating.fit(sample, constraining)
    fitted = outcome.estimate
    free = prices.free_log_likelihood(fitted, **estimating.for_solve)
    with showing_progress("Computing the closed forms"):
        table = cross_check(fitted)
    if as_json:
        say_json(record(outcome, free) | {"closed_forms": table})
    else:
        say_comparison(fitted, table, free)
    if not table["holds"].all():
        raise typer.Exit(FAILED)


@_subcommand
def report(
    *,
    reading: Reading,
    estimating: Estimating,
    constraining: Constraining,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    at: At = None,
    horizon: Horizon = None,
    reference: Reference = None,
    labelling: Labelling,
    force: Force = False,
    ci: Annotated[
        bool,
        typer.Option(help="Give the joint fit 95% intervals.", rich_help_panel=resampling.PANEL),
    ] = True,
    bootstrap: Resampling,
) -> None:
    bootstrap.refuse_unless(ci)
    estimating.refuse_for_closed_form(*given(constraining))
    outputs.require_free([output], [reading.source, *constraining.files], force=force)
    sample = in_quantile_groups(reading.sample())
    points = [parse_point(text, sample) for text in at or []]
    times = times_in(points, len(lifetimes_of(sample))) or None
    asked = Questions.of(sample, times, horizon, reference, ALPHA)
    outcome = estimating.for_report(sample, constraining)
    values = Findings(outcome.estimate, points, reference=reference if sample.groups else None)

    def resample(statistics: list[Statistic]) -> Draws:
        nonlocal values
        try:
            draws = bootstrap.quickest(outcome, [*statistics, *values.point_statistics])
        except DataError as error:
            raise DataError(f"{error} Or give --no-ci, for a report without intervals.") from error
        values = replace(values, draws=draws)
        return draws

    analysis = analysis_of(outcome.estimate, asked, resample if ci else None, outcome.reason)
    labelling.write(analysis, output, reading.source, values)
    say(f"Wrote {output}")


@_subcommand
def verify(file: Annotated[Path, typer.Argument(metavar="FILE", help="A saved fit.")]) -> None:
    from bivsurv_opt import storage

    certificate = storage.verify(file)
    say_facts(certificate_facts(certificate))
    if not certificate.holds:
        remark("Error", f"The certificate of {file} does not hold. Solve the problem again.")
        raise typer.Exit(FAILED)
    say_facts((saved := storage.load(file)).problem.model.cells.facts())
    say(f"The certificate holds: this fit is {saved.status}.")
    for line in status_lines(saved.status):
        say(line)


@_subcommand
def datasets() -> None:
    rows = []
    for name in NAMES:
        sample = load(name)
        rows.append(
            (
                name,
                sample.n,
                sample.kind_in_words(),
                ", ".join(sample.names),
                ", ".join(sample.groups),
            )
        )
    say_table(pd.DataFrame(rows, columns=["name", "n", "data", "axes", "groups"]))
