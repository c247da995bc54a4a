"""What constraints cost: in all, and row by row."""

import math
from typing import Any

import pandas as pd

from bivsurv_opt.estimates.duals import label_text
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.likelihoods.problem import restated
from bivsurv_opt.presentation.command.terminal import say, say_table, showing_progress

MOST_ROWS = 10  # printed for each constraint


def free_log_likelihood(fit: Estimate, **options: Any) -> float | None:
    """The log-likelihood without the user's constraints, if there are any, but with penalties."""
    if not isinstance(fit, Fit) or not (added := fit.problem.model.added):
        return None
    first_stage = fit.optimum.relaxed or fit.optimum
    if all(added.keys().isdisjoint(c.compiled.names) for c in first_stage.components.values()):
        return first_stage.log_likelihood
    with showing_progress("Solving without the constraints"):
        return restated(fit.problem, added={}).solve(**options).log_likelihood


def duals_record(fit: Fit) -> dict[str, Any]:
    """For each constraint its dual, or else its rows: their coordinates, then their activity."""
    record: dict[str, Any] = {}
    for name, rows in _activity(fit, list(fit.problem.constraints)).items():
        labels = fit.optimum.activities[name].labels
        places = {key: [_coordinate(each) for each in at.tolist()] for key, at in labels.items()}
        table = pd.DataFrame(places | rows.to_dict("list"))
        record[name] = table if labels else float(rows["dual"].iloc[0])
    return record


def say_prices(fit: Fit, free: float) -> None:
    """Print the rows of the user's constraints that bind, and the log-likelihood that they cost."""
    tables, omitted = [], 0
    for name, rows in _activity(fit, list(fit.problem.model.added)).items():
        labels = fit.optimum.activities[name].labels
        # Rounded as it is printed, since an equality that costs nothing has a trace of dual.
        strength = rows["dual"].abs()[rows["active"] & (rows["dual"].round(4) != 0)]
        shown = rows.loc[strength.nlargest(MOST_ROWS).index.sort_values()]
        places = [
            ", ".join(f"{key} = {label_text(at[row])}" for key, at in labels.items())
            for row in shown.index
        ]
        omitted += len(strength) - len(shown)
        if len(shown):
            tables.append(shown.assign(constraint=name, at=places))
    if tables:
        table = pd.concat(tables, ignore_index=True)
        say("\nBinding rows:")
        columns = ["constraint", "at"] if any(table["at"]) else ["constraint"]
        say_table(table[[*columns, "value", "rhs", "dual"]])
    if omitted:
        say(f"{omitted:,} more bind, with smaller duals. --json and --out give them all.")
    cost = free - fit.log_likelihood
    say(f"\nThe constraints cost {cost:z.4f} in log-likelihood, which is {free:z.4f} without them.")


def _activity(fit: Fit, names: list[str]) -> dict[str, pd.DataFrame]:
    table = fit.activity()
    states = table.drop(columns=["constraint", "at"])
    groups = dict(list(states.groupby(table["constraint"])))
    return {name: groups.get(name, states[:0]).reset_index(drop=True) for name in names}


def _coordinate(value: Any) -> Any:
    """An infinite time as text, which strict JSON can hold."""
    return str(value) if isinstance(value, float) and math.isinf(value) else value
