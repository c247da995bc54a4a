"""Results as text."""

import sys

import pandas as pd

from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.presentation.command.prices import say_prices
from bivsurv_opt.presentation.command.terminal import remark, say, say_table
from bivsurv_opt.presentation.wording import interval_source


def say_summary(
    estimate: Estimate, at: pd.DataFrame, draws: Bootstrap | None, free: float | None
) -> None:
    """Print an estimate's summary, what any constraints cost, and its values at any points."""
    # Warnings and notes have gone to standard error. Only a summary that is kept repeats the notes.
    is_seen = sys.stdout.isatty() and sys.stderr.isatty()
    said = ("Warning: ", "Note: ") if is_seen else ("Warning: ",)
    lines = [line for line in estimate.summary().split("\n") if not line.startswith(said)]
    say("\n".join(lines).rstrip())
    if isinstance(estimate, Fit) and free is not None:
        say_prices(estimate, free)
    if len(at):
        say()
        say_table(at)
    if draws is not None:
        say(interval_source(draws, 0.05))


def say_comparison(fit: Fit, table: pd.DataFrame, free: float | None) -> None:
    """Print the numbers of `cross_check`, which has warned of any identity that fails."""
    say(f"Fit: {fit.method}, log-likelihood {fit.log_likelihood:z.4f}\n")
    say_table(table.drop(columns=["identities", "holds", "note"]))
    say("\nDistances are the largest difference in S: from the fit, and from Kaplan–Meier.")
    if table["holds"].all():
        say("Every identity that must hold between the estimators does.")
    if free is not None:
        say_prices(fit, free)
    for note in table["note"].unique():
        if note:
            remark("Note", f"The sample is large: {note}.")
