"""The sections that only a fit has: its certificate, its constraints and its cross-checks."""

from typing import Any

from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.cross_checks import cross_check
from bivsurv_opt.presentation import plot
from bivsurv_opt.presentation.methods import crossings, method_name
from bivsurv_opt.presentation.report.figures import picture
from bivsurv_opt.presentation.report.tables import Table
from bivsurv_opt.presentation.wording import certificate_facts

MOST_ROWS = 10  # of each constraint
MOST_CROSSINGS = 20_000**2  # of the observed times, which some closed forms visit one by one


def proof(fit: Fit) -> dict[str, Any]:
    """What the page says of a solve."""
    facts = {"Status": fit.status, "Solver": fit.solver, **fit.optimum.model.cells.facts()}
    facts["Log-likelihood"] = f"{fit.log_likelihood:z.6f}"
    return {
        "status": fit.status,
        "certificate": facts | certificate_facts(fit.certificate),
        "constraints": [_constraint(fit, name) for name in fit.problem.constraints],
        "penalties": list(fit.problem.penalties),
        "cross_checks": _cross_checks(fit),
    }


def _constraint(fit: Fit, name: str) -> dict[str, Any]:
    rows = fit.activity().query("constraint == @name").drop(columns="constraint")
    hardest = rows.loc[rows["dual"].abs().nlargest(MOST_ROWS).index].sort_index()
    return {
        "name": name,
        "words": fit.optimum.in_words(name),
        "count": len(rows),
        "rows": Table.of(hardest),
        "duals": picture(plot.duals, fit, name) if len(rows) > MOST_ROWS else None,
    }


def _cross_checks(fit: Fit) -> dict[str, Any]:
    """A table with any notes on it, or else a note on why there is none."""
    if (count := crossings(fit.sample)) > MOST_CROSSINGS:
        why = f"they would visit {count:,} pairs of times, and the limit is {MOST_CROSSINGS:,}"
        return {"table": None, "notes": [f"The closed forms were not computed, since {why}."]}
    if (checks := cross_check(fit)).empty:
        return {"table": None, "notes": ["No closed form applies to these data."]}
    notes = [f"The sample is large: {note}." for note in checks["note"].unique() if note]
    return {"table": Table.of(checks.drop(columns="note").rename(method_name)), "notes": notes}
