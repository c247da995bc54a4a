"""From the options that ask for intervals to bootstrap replicates."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bivsurv_opt.analysis.resampled import Draws
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.intervals import resample
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.inference.resampling import Bootstrap, bootstrap
from bivsurv_opt.presentation.command.bundles import given, refuse
from bivsurv_opt.presentation.command.estimating import Outcome
from bivsurv_opt.presentation.command.terminal import remark

PANEL = "Intervals"
MANY_ROWS = 50_000  # from which the usual resamples take a minute or more


def _option(text: str, metavar: str, **limits: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=PANEL, **limits)


@dataclass(frozen=True)
class Resampling:
    """The options of `bs.bootstrap`, and the level of its intervals."""

    resamples: Annotated[
        int | None,
        _option("How many: 1000 for fit; otherwise it depends on the sample.", "COUNT", min=2),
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

    def quickest(self, outcome: Outcome[Estimate], statistics: list[Statistic]) -> Draws:
        """The bootstrap if a count was given, and otherwise whatever suits the sample's size."""
        if self.resamples is not None:
            return self.draws(outcome, self.resamples, statistics)
        options: Any = {"random_state": self.seed or 0, "n_jobs": self.jobs or 1}
        return resample(
            outcome.estimator, outcome.estimate.sample, statistics=statistics, **options
        )

    def draws(
        self, outcome: Outcome[Estimate], usual_count: int, statistics: list[Statistic]
    ) -> Bootstrap:
        """The replicates of an estimate, each made once for all these statistics."""
        sample, count = outcome.estimate.sample, self.resamples or usual_count
        if self.resamples is None and len(sample) > MANY_ROWS:
            remark(
                "Note",
                f"The intervals take {count:,} more estimates of {len(sample):,} rows. For less "
                "of a wait, give --jobs -1, fewer --resamples, or ask for no intervals.",
            )
        seed, jobs = self.seed or 0, self.jobs or 1
        return bootstrap(outcome.estimator, sample, count, seed, jobs, statistics=statistics)
