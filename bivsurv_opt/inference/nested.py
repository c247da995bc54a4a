"""The likelihood-ratio test between nested fits."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, cast

import numpy as np
from scipy.special import chdtrc

from bivsurv_opt.errors import DataError, quiet, warn
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference import null_samples, weights
from bivsurv_opt.inference.arguments import require_likelihood, require_resamples, warn_of_bias
from bivsurv_opt.inference.nesting import degrees_of_freedom, hypothesis_of
from bivsurv_opt.inference.refitting import sharpened
from bivsurv_opt.inference.significance import Significance
from bivsurv_opt.inference.workers import Failure, Workers, report_failures
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.modeling.constraints.equal_margins import EqualMargins
from bivsurv_opt.modeling.constraints.exchangeable import Exchangeable
from bivsurv_opt.modeling.constraints.group_order import GroupOrder
from bivsurv_opt.modeling.constraints.stochastic_order import StochasticOrder
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Comparison, Constraint, Rows
from bivsurv_opt.samples.row_table import distinct_rows
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.grid import Grid

GROUPED = 10  # observations for each distinct row, on average
TIED = 4  # observations for each distinct time, below which few times occur on both axes

Choice = Literal["auto", "chi2", "bootstrap", "permutation"]


def likelihood_ratio_test(
    restricted_fit: Fit,
    full_fit: Fit,
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = 1,
    *,
    calibration: Choice = "auto",
    progress: bool | None = None,
) -> Significance:
    """Test the constraints that only the first fit has, by 2 (ℓ_full − ℓ_restricted).

    The restricted fit must have the other's constraints, or ones that imply them. So an equality
    can be tested against an inequality, such as equal curves against a `GroupOrder`.

    Parameters
    ----------
    restricted_fit, full_fit : Fit
        Fits of `Campbell` or of unadjusted `Ren` to one sample, with and without the hypothesis.
        For any other estimator, use `Bootstrap.test`.
    n_resamples : int, default 999
        How many samples to draw under the hypothesis, if the calibration needs them. The p-value
        is then (1 + the number of statistics at least as large) / (1 + n_resamples).
    random_state : int or numpy.random.Generator, optional
        The seed.
    n_jobs : int, default 1
        How many processes to use, or −1 for every core.
    calibration : {"auto", "chi2", "permutation", "bootstrap"}, default "auto"
        Where the p-value comes from. The default takes the first of these that applies. Data count
        as grouped if they have at least 10 observations for each distinct row.

        - ``"chi2"`` is for equalities on grouped data.
        - ``"permutation"`` is for exchangeability, equal margins or stochastic order on other
          pairs. It swaps members at random, so it assumes that both are censored alike.
        - ``"bootstrap"`` draws from the restricted fit under the sample's own censoring. For an
          order of members or of groups it draws under equal curves, the least favourable case.
    progress : bool, optional
        Whether to show a progress bar, as in `bootstrap`.

    Returns
    -------
    Significance
        The statistic, the p-value and the calibration that was used.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_campbell_systems())
    >>> test = likelihood_ratio_test(problem.subject_to(bs.Exchangeable()).solve(), problem.solve())
    >>> test.calibration, test.df
    ('chi2', 3)
    """
    require_choice("calibration", calibration, ("auto", "chi2", "bootstrap", "permutation"))
    require_resamples(n_resamples)
    seed, workers = weights.seed_from(random_state), Workers(n_jobs, progress)
    fits = [require_likelihood(fit, "likelihood_ratio_test") for fit in (restricted_fit, full_fit)]
    hypothesis = hypothesis_of(*fits)
    with quiet():
        restricted, full = map(sharpened, fits)
    statistic = _statistic(restricted, full)
    if calibration == "auto":
        calibration = _suited(restricted, full)
    _warn_of_limits(full, hypothesis.values(), calibration)
    if calibration == "chi2":
        return _by_chi2(statistic, restricted, full)
    draw = _null_draws(restricted, full, calibration, seed)
    task = partial(_resampled_statistic, restricted.problem, full.problem, draw)
    results = list(workers.run(task, range(n_resamples)))
    failures = report_failures(results, "Each counts as extreme, which can only raise the p-value.")
    tie = 8 * restricted.certificate.tol * full.sample.n
    extreme = sum(isinstance(each, Failure) or each >= statistic - tie for each in results)
    p_value = float(1 + extreme) / (1 + n_resamples)
    return Significance(statistic, p_value, None, calibration, n_resamples, len(failures))


def _statistic(restricted: Fit, full: Fit) -> float:
    return max(2 * (full.log_likelihood - restricted.log_likelihood), 0.0)


def _resampled_statistic(
    restricted: Problem, full: Problem, draw: Callable[[int], Sample], number: int
) -> float:
    free = full.with_sample(draw(number)).solve()
    # Made from the same problem, so that the unconstrained stage is not solved twice.
    held = restated(free.problem, added=restricted.model.added)
    return _statistic(held.solve(warm_start=free), free)


def _suited(restricted: Fit, full: Fit) -> Literal["chi2", "bootstrap", "permutation"]:
    if full.sample.n < GROUPED * len(distinct_rows(replace(full.sample, entry=None))):
        return "permutation" if _compares_members(restricted.problem) else "bootstrap"
    regular = _only_equalities(restricted.problem) and _only_equalities(full.problem)
    return "chi2" if regular and degrees_of_freedom(restricted, full) > 0 else "bootstrap"


def _only_equalities(problem: Problem) -> bool:
    stated = problem.constraints
    return all(isinstance(each, Constraint) for each in stated.values()) and not any(
        rows.sense.any() for rows in refine(problem.model, stated).rows.values()
    )


def _compares_members(problem: Problem) -> bool:
    """Whether every exchangeable distribution of pairs meets all of a problem's constraints."""
    comparisons = Exchangeable | EqualMargins | StochasticOrder
    compares = all(isinstance(each, comparisons) for each in problem.constraints.values())
    return compares and problem.sample.lifetimes == 2


def _by_chi2(statistic: float, restricted: Fit, full: Fit) -> Significance:
    regular = _only_equalities(restricted.problem) and _only_equalities(full.problem)
    if not regular or (df := degrees_of_freedom(restricted, full)) <= 0:
        raise DataError(
            "The χ² reference needs linear equalities that bear on the likelihood, and these fits "
            "have other constraints. Use calibration='auto'."
        )
    return Significance(statistic, float(chdtrc(df, statistic)), df, "chi2")


def _null_draws(restricted: Fit, full: Fit, calibration: str, seed: int) -> Callable[[int], Sample]:
    if full.sample.entry is not None:
        raise DataError(
            "Samples under the null hypothesis cannot be drawn with late entry, because the chance "
            "of entering would change with the hypothesis. Use bs.bootstrap(full_fit)"
            ".test(constraint), or calibration='chi2' for equalities on grouped times."
        )
    rows, problem = weights.canonical(full.sample), restricted.problem
    if calibration == "permutation":
        if not _compares_members(problem):
            raise DataError(
                "Swapping members tests only Exchangeable, EqualMargins and StochasticOrder, and "
                "exists only for two lifetimes. Use calibration='bootstrap'."
            )
        return partial(null_samples.with_members_swapped, rows, seed)
    boundary = {name: _least_favourable(each) for name, each in problem.model.added.items()}
    boundary |= {
        n: _least_favourable(c)
        for n, c in problem.model.own.items()
        if isinstance(c, StochasticOrder)
    }
    with quiet():
        null = restated(problem, added=boundary).solve()
    return partial(weights.with_replacement, null_samples.population(null, full, rows), seed)


class _Equal(Constraint):
    """Holds every row of the order that follows it among a class's bases as an equality."""

    def rows(self, grid: Grid) -> Rows:
        rows = cast(Comparison, super().rows(grid))  # type: ignore[safe-super]
        return replace(rows, sense=0 * rows.sense)


class _EqualGroups(_Equal, GroupOrder):
    """The boundary of an order of groups."""


class _EqualLifetimes(_Equal, StochasticOrder):
    """The boundary of an order of two lifetimes among more."""


def _least_favourable(constraint: Any) -> Any:
    if isinstance(constraint, GroupOrder):
        return _EqualGroups(constraint.earlier, constraint.later, constraint.axis)
    if not isinstance(constraint, StochasticOrder):
        return constraint
    return EqualMargins() if constraint.later is None else _EqualLifetimes(*constraint.axes)


def _warn_of_limits(full: Fit, hypothesis: Iterable[Any], calibration: str) -> None:
    sample = full.sample
    if calibration != "permutation":
        warn_of_bias(full)
    elif null_samples.censored_unequally(sample):
        warn(
            "One member tends to be censored before the other, so swapping them may give a wrong "
            "p-value. Compare the margins at chosen times instead, as with bs.bootstrap and "
            "bs.Survival(t, -inf) - bs.Survival(-inf, t)."
        )
    untied = TIED * len(np.unique(sample.right)) > sample.n
    if untied and any(isinstance(each, Exchangeable | EqualMargins) for each in hypothesis):
        warn(
            "Few times are tied, so this hypothesis costs about log 2 for each pair whether or not "
            "it is true, and the test has little power. Group the times first, as with "
            "sample.coarsen(width)."
        )
