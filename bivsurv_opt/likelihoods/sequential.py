"""The search for a stationary point from one or more starts, and what to say of how it went."""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import BivsurvError, ConvergenceError, DataError
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.barrier import ascend_from_inside
from bivsurv_opt.likelihoods.linearising import Found, Linearisation, row_units, smooth_names
from bivsurv_opt.likelihoods.starting import Starts, on_every_cell

RESERVE = Starts(4)  # the random starts that are tried if the first leads to no stationary point
NUDGE = 0.01  # of the first point is spread over every cell, so that logarithms are defined there
FAR = 0.01  # a miss that is visible in the user's units, relative to the right-hand side or to 1


def best_of(problem: Linearisation, mass: Floats, starts: Starts) -> Found:
    """The best result from these masses and from any further starts."""
    support, progress = problem.outline.support, problem.progress
    is_smooth = bool(smooth_names(problem.outline))
    mass = on_every_cell(support, mass, NUDGE) if is_smooth else mass
    first = problem.ascend(mass)
    if is_smooth and not (first and (first.certificate.holds or progress.expired)):
        tried = filter(None, (first, ascend_from_inside(problem, mass)))
        first = max(tried, key=_quality, default=None)
    found, is_reserve = [first] if first else [], is_smooth and starts.count == 1
    for each in (RESERVE if is_reserve else starts).further(support):
        is_enough = is_reserve and any(result.certificate.holds for result in found)
        if is_enough or (found and progress.expired):
            break
        found += filter(None, [problem.ascend(each)])
    if not found:
        raise _undefined(problem, mass)
    best = max(found, key=_quality)
    notes = *(_disagreement(found, best) if starts.count > 1 else ()), *_in_the_limit(best)
    return best._replace(warnings=notes)


def _undefined(problem: Linearisation, mass: Floats) -> BivsurvError:
    compiled = problem.compiled_at(on_every_cell(problem.outline.support, mass))[1]
    for name, family in compiled.families.items():
        if undefined := int((~np.isfinite(family.constant)).sum()):
            count = len(family.rhs)
            where = f", in {undefined:,} of its {count:,} rows" if count > 1 else ""
            return DataError(
                f"{name!r} is undefined at every starting point that was tried{where}. A "
                "denominator is 0 there, or the argument of a logarithm or root is not positive. "
                "Leave out the times at which the estimator can put no mass, or multiply the "
                "constraint out."
            )
    return ConvergenceError("No starting point gives every observation some probability.")


def _is_feasible(found: Found) -> bool:
    return found.certificate.violation <= found.certificate.tol


def _total_miss(found: Found) -> float:
    """In the user's units, since a steep row's miss can be tiny in those of probability."""
    misses = found.compiled.program.linear.misses(found.solution.point.mass)[0]
    return float(misses @ row_units(found.compiled))


def _quality(found: Found) -> tuple[bool, bool, float]:
    certificate, is_feasible = found.certificate, _is_feasible(found)
    score = certificate.objective if is_feasible else -_total_miss(found)
    return certificate.holds, is_feasible, score


def _disagreement(found: list[Found], best: Found) -> list[str]:
    """A warning if the starts ended at different heights, or some did not end."""
    top = best.certificate
    if not (top.holds and top.is_local):
        return []
    ended = [each.certificate for each in found if each.certificate.holds]
    losses = [top.objective - each.objective for each in ended]
    lower, notes = [loss for loss in losses if loss > 100 * top.tol * top.n], []
    if lower:
        notes.append(
            f"The starts differ: {len(lower)} of {len(found)} ended at a stationary point whose "
            f"objective is lower than the best, by up to {max(lower):.3g}. The best is returned, "
            "and more starts may find a better one."
        )
    if len(ended) < len(found):
        notes.append(
            f"{len(found) - len(ended)} of the {len(found)} starts reached no stationary point. "
            "The best of the others is returned."
        )
    return notes


def _in_the_limit(found: Found) -> list[str]:
    """Warnings for steep constraints, which the tolerance on probabilities leaves far from met."""
    notes = []
    for name in smooth_names(found.compiled) if found.certificate.holds else ():
        rows = found.compiled.refinement.rows[name]
        excess = rows.at(found.model.expansion) - rows.rhs  # type: ignore[arg-type]
        miss = np.where(rows.sense == 0, np.abs(excess), rows.sense * excess)
        miss = miss[np.asarray(rows.is_tangent) & (miss > FAR * np.maximum(np.abs(rows.rhs), 1))]
        if len(miss) and rows.weight == np.inf:
            notes.append(
                f"{name!r} is missed by {miss.max():.3g}, though a change of probability within "
                "the tolerance would meet it. A denominator or the argument of a logarithm may be "
                "almost 0 at the fit. Use wider events, or multiply the constraint out."
            )
    return notes


def no_feasible_point(optimum: Optimum) -> str | None:
    """What to say if the sequence of programs ended where a smooth constraint is not met."""
    misses = {
        name: -activity.slack.min()
        for component in optimum.components.values()
        if component.certificate.violation > component.certificate.tol
        for name in smooth_names(component.compiled)
        if not (activity := component.activity(name)).is_soft
        and not activity.is_met(component.certificate.tol)
    }
    if not misses:
        return None
    missed = ", and ".join(f"{name!r} by {miss:.3g}" for name, miss in misses.items())
    return (
        f"No feasible point was found: the best point misses {missed}. The problem is not convex, "
        "so a feasible point may still exist. Try solve(starts=10), a warm_start that meets the "
        "constraints, a looser constraint or .soft(weight). If a logarithm or a quotient is of "
        "probabilities that may be 0, multiply it out. The error's `best` holds that point."
    )
