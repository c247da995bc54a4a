"""Results as text."""

import pandas as pd

from bivsurv_opt.analysis.joint import STATES
from bivsurv_opt.errors import warn
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.presentation.command.prices import say_prices
from bivsurv_opt.presentation.command.terminal import is_one_stream, remark, say, say_table
from bivsurv_opt.presentation.findings import Findings, of_contrasts, of_groups
from bivsurv_opt.presentation.wording import interval_source

_STATES = "States (well, ill and dead sum to 1; progressed includes those who have died since):"


def say_summary(findings: Findings, free: float | None, duals: bool) -> None:
    """Print an estimate's summary, what any constraints cost, its states and its values.

    With `duals`, the estimator's own constraints are described as fully as the user's.
    """
    # Warnings and notes have gone to standard error. Only a summary that is kept repeats the notes.
    estimate, said = findings.estimate, ("Warning: ", "Note: ") if is_one_stream() else "Warning: "
    text = estimate.summary(duals) if isinstance(estimate, Fit) else estimate.summary()
    for line in text.split("\n") if duals else ():  # which has checked more duals than the solve
        if line.startswith("Warning: "):
            warn(line.removeprefix("Warning: "))
    lines = [line for line in text.split("\n") if not line.startswith(said)]
    say("\n".join(lines).rstrip())
    if isinstance(estimate, Fit) and free is not None:
        say_prices(estimate, free)
    if findings.groups:
        _say_groups(findings)
    else:
        _say_values(findings.states, findings.at if findings.wants_points else None, _STATES, "")
    if findings.draws is not None:
        say(interval_source(findings.draws, findings.alpha))


def _say_groups(findings: Findings) -> None:
    states, at = findings.states_by_key, findings.at_by_key if findings.wants_points else {}
    _say_values(of_groups(states), of_groups(at), _STATES, "")
    less = "Differences in {}, each group less its reference:"
    _say_values(of_contrasts(states), of_contrasts(at), less.format("states"), less.format("S"))


def _say_values(
    states: pd.DataFrame | None, at: pd.DataFrame | None, over_states: str, over_at: str
) -> None:
    if states is not None:
        say(f"\n{over_states}")
        say_table(_with_intervals(states) if "well_lower" in states else states)
    if at is not None:
        say(f"\n{over_at}" if over_at else "")
        say_table(at)


def _with_intervals(states: pd.DataFrame) -> pd.DataFrame:
    """The table with each state's interval beside it, in one column."""
    table = states.loc[:, :"time"].copy()
    for state in STATES:
        rows = states[[state, f"{state}_lower", f"{state}_upper"]].to_numpy()
        table[state] = ["{:z.3f} ({:z.3f}, {:z.3f})".format(*row) for row in rows]
    return table


def say_comparison(fit: Fit, table: pd.DataFrame, free: float | None) -> None:
    """Print the numbers of `cross_check`, which has warned of any identity that fails."""
    say(f"Fit: {fit.method}, log-likelihood {fit.log_likelihood:z.4f}\n")
    say_table(table.drop(columns=["identities", "holds", "note"]))
    say("\nDistances are the largest difference in S: from the fit, and from Kaplan–Meier.")
    if table["holds"].notna().any() and table["holds"].all():
        say("Every identity that must hold between the estimators does.")
    if free is not None:
        say_prices(fit, free)
    for note in table["note"].unique():
        if note:
            remark("Note", f"The sample is large: {note}.")
