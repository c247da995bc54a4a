"""From the options that ask for intervals to bootstrap replicates."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import Bootstrap, bootstrap
from bivsurv_opt.presentation.command.groups import given, refuse

PANEL = "Intervals"


def _option(text: str, metavar: str, **limits: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=PANEL, **limits)


@dataclass(frozen=True)
class Resampling:
    """The options of `bs.bootstrap`, and the level of its intervals."""

    resamples: Annotated[
        int | None, _option("How many: 1000, or 200 for a report.", "COUNT", min=2)
    ] = None
    seed: Annotated[int | None, _option("The random seed; 0 by default.", "SEED", min=0)] = None
    jobs: Annotated[
        int | None, _option("Processes: 1 by default, or -1 for every core.", "COUNT")
    ] = None

    def __post_init__(self) -> None:
        if self.jobs == 0:
            raise DataError("--jobs is 0. Give a number of processes, or -1 for every core.")

    def refuse_unless(self, wanted: bool) -> None:
        """Refuse these options if no interval was asked for."""
        if not wanted:
            refuse(given(self), "applies only to intervals. Give --ci, or omit it.")

    def draws(self, estimate: Estimate, usual_count: int, statistics: list[Statistic]) -> Bootstrap:
        """The replicates of an estimate, each made once for all these statistics."""
        estimator = estimate if isinstance(estimate, Fit) else CLOSED_FORMS[estimate.method]
        count, jobs = self.resamples or usual_count, self.jobs or 1
        return bootstrap(
            estimator, estimate.sample, count, self.seed or 0, jobs, statistics=statistics
        )
