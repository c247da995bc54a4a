"""The sections that only a fit has: its certificate, its constraints and its cross-checks."""

from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.analysis.names import added_constraints, method_name
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.cross_checks import cross_check
from bivsurv_opt.presentation import plot
from bivsurv_opt.presentation.crossings import crossings
from bivsurv_opt.presentation.plot.prices import has_panels
from bivsurv_opt.presentation.report.figures import of_each_group, picture
from bivsurv_opt.presentation.report.tables import Table
from bivsurv_opt.presentation.wording import certificate_facts

MOST_ROWS = 10  # of each constraint
MOST_CROSSINGS = 20_000**2  # of the observed times, which some closed forms visit one by one
MOST_GROUPS = 50  # that are cross-checked


def proof(fit: Fit) -> dict[str, Any]:
    """What the page says of a solve."""
    facts = {"Status": fit.status, "Solver": fit.solver, **fit.optimum.model.cells.facts()}
    facts["Log-likelihood"] = f"{fit.log_likelihood:z.6f}"
    activity, added = fit.activity(), added_constraints(fit)
    return {
        "certificate": facts | certificate_facts(fit.certificate),
        "added": [_constraint(fit, name, activity) for name in added],
        "own": [_constraint(fit, n, activity) for n in fit.problem.constraints if n not in added],
        "penalties": list(fit.problem.penalties),
        "cross_checks": _cross_checks(fit),
    }


def _constraint(fit: Fit, name: str, activity: pd.DataFrame) -> dict[str, Any]:
    rows = activity.query("constraint == @name").drop(columns="constraint")
    hardest = rows.iloc[np.sort(np.lexsort((rows["slack"], -rows["dual"].abs()))[:MOST_ROWS])]
    draw = of_each_group if has_panels(fit, name) else picture
    return {
        "name": name,
        "words": fit.optimum.in_words(name),
        "doubt": fit.dual_warnings.get(name, ""),
        "count": len(rows),
        "rows": Table.of(hardest),
        "duals": draw(plot.duals, fit, name) if len(rows) > MOST_ROWS else None,
    }


def _cross_checks(fit: Fit) -> dict[str, Any]:
    """A table with any notes on it, or else a note on why there is none."""
    if (count := crossings(fit.sample)) > MOST_CROSSINGS:
        why = f"they would visit {count:,} pairs of times, and the limit is {MOST_CROSSINGS:,}"
        return {"table": None, "notes": [f"The closed forms were not computed, since {why}."]}
    if len(fit.groups) > MOST_GROUPS:
        why = f"there are over {MOST_GROUPS} groups. bivsurv compare takes any number"
        return {"table": None, "notes": [f"The closed forms were not computed, since {why}."]}
    with quiet() as held:
        checks = cross_check(fit)
    if checks.empty:  # which the page explains, so it needs no warning
        return {"table": None, "notes": held}
    for message in held:
        warn(message)
    notes = [f"The sample is large: {note}." for note in checks.pop("note").unique() if note]
    if fit.groups:
        checks = _worst(checks)
        notes.append("Each group was checked on its own, and the table has the worst of them.")
    return {"table": Table.of(checks.rename(method_name)), "notes": notes}


def _worst(checks: pd.DataFrame) -> pd.DataFrame:
    """For each closed form, the figures of whichever group it suits least."""
    worst = {"distance": "max", "negative_mass": "min", "margin_distance": "max"}
    by_method = checks.sort_values("holds", kind="stable").groupby(level="method")
    table = by_method.agg(worst | {"identities": "first", "holds": "min"})
    return table.loc[checks.index.unique("method")]
