"""From an estimate to its answers: as text, as JSON and as a page."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bivsurv_opt.analysis.result import Analysis
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.presentation.command import outputs
from bivsurv_opt.presentation.command.prices import duals_record
from bivsurv_opt.presentation.command.terminal import showing_progress, warned
from bivsurv_opt.presentation.findings import Findings

COMPRESSED = (".gz", ".bz2", ".xz", ".zip", ".zst")

Horizon = Annotated[
    float | None,
    typer.Option(metavar="T", help="The time to which means are restricted; else a round one."),
]


@dataclass(frozen=True)
class Labelling:
    """The words of a page that the data cannot supply."""

    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The unit of time, such as months.")
    ] = None
    title: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The page's heading; by default the file's name."),
    ] = None

    def write(
        self, analysis: Analysis, path: Path, source: str, values: Findings | None = None
    ) -> None:
        """Write the page for an analysis of the data in `source`."""
        # Imported here, since Matplotlib and Jinja would slow the start of every other run.
        from bivsurv_opt.presentation.report.page import write_page

        title = self.title or title_from(source)
        with showing_progress("Drawing the report"):
            write_page(analysis, outputs.in_folder(path), title, self.unit, values, warned.get())


def title_from(source: str) -> str | None:
    """A heading from the name of a file or a data set. Standard input has none.

    >>> title_from("data/colon_arms.csv.gz"), title_from("ADTTE.xpt"), title_from("-")
    ('Colon arms', 'ADTTE', None)
    """
    path = Path(source)
    stem = Path(path.stem if path.suffix.lower() in COMPRESSED else path.name).stem
    words = " ".join(stem.replace("_", " ").split())
    return None if source == "-" or not words else words[0].upper() + words[1:]


def analysis_record(analysis: Analysis, unit: str | None) -> dict[str, Any]:
    """The method, the two tables, and the words that go with them."""
    fit = analysis.fit
    facts: dict[str, Any] = {
        "method": fit.method,
        "reason": analysis.reason,
        "n": fit.sample.n,
        "lifetimes": fit.sample.names,
        "unit": unit,
        "population": fit.sample.population() or None,
        "table": analysis.table,
        "tests": analysis.tests,
        "notes": analysis.notes,
        "methods": analysis.methods,
    }
    if isinstance(fit, Fit):
        facts |= {"status": fit.status, "gap": fit.certificate.gap}
        if added := fit.problem.model.added:
            facts["duals"] = {k: dual for k, dual in duals_record(fit).items() if k in added}
    return facts
