import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.fitting import ENTROPY_NOT_REACHED
from problems.mixed_samples import mixed_problem
from tests.material import SOLVERS, named_sample

KIDNEY = named_sample("kidney")


@pytest.mark.parametrize("seed", range(120))
def test_mixed_problems_are_certified(seed):
    problem, label = mixed_problem(seed, largest=300)
    fit = problem.solve()
    assert fit.certificate.holds, label
    assert ENTROPY_NOT_REACHED not in fit.warnings, label


@pytest.mark.parametrize("solver", [*SOLVERS, "em"])
def test_a_time_limit_raises_with_the_best_point(solver):
    with pytest.raises(bs.ConvergenceError, match="time limit") as caught:
        bs.Campbell(named_sample("continuous 800")).solve(solver, time_limit=0)
    best = caught.value.best
    assert best.status == "uncertified"
    assert best.mass.mass.sum() == pytest.approx(1)


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_a_tolerance_out_of_reach_is_a_stall(solver):
    with pytest.raises(bs.ConvergenceError, match="stalled") as caught:
        bs.Hutson(KIDNEY).solve(solver, tol=1e-30)
    assert caught.value.best.log_likelihood == pytest.approx(-123.050591, abs=1e-4)


def test_a_conic_solver_that_fails_is_not_covered_for_by_its_start(monkeypatch):
    def fail(*_, **__):
        raise cp.SolverError

    monkeypatch.setattr(cp.Problem, "get_problem_data", fail)
    with pytest.raises(bs.ConvergenceError, match="'scs' stalled"):
        bs.Campbell(KIDNEY).solve("scs")


def test_an_unknown_solver_lists_the_known_ones():
    with pytest.raises(bs.DataError, match=r"Unknown solver 'gurobbi'.*auto, em, .*scs"):
        bs.Campbell(KIDNEY).solve("gurobbi")
    assert bs.Campbell(KIDNEY).solve(cp.CLARABEL).solver == "clarabel"


def test_missing_ecos_is_explained(monkeypatch):
    monkeypatch.setattr(cp, "installed_solvers", lambda: ["SCS"])
    with pytest.raises(bs.DataError, match=r"ECOS is not installed.*3\.12"):
        bs.Campbell(KIDNEY).solve("ecos")


def test_em_refuses_constraints():
    with pytest.raises(bs.DataError, match="em solver takes no constraints"):
        bs.Hutson(KIDNEY).solve("em")


@pytest.mark.parametrize(
    "option",
    [{"tol": 0}, {"tol": "small"}, {"time_limit": -1}, {"warm_start": 3}, {"solver": None}],
    ids=str,
)
def test_a_faulty_option_is_named(option):
    with pytest.raises(bs.DataError, match=next(iter(option))):
        bs.Campbell(KIDNEY).solve(**option)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson])
def test_any_start_gives_the_same_fit(estimator, solver):
    problem, times = estimator(KIDNEY), np.arange(0, 500, 25)
    expected = problem.solve().survival(times[:, None], times)
    others = (
        bs.dabrowska(KIDNEY),
        bs.Repaired(KIDNEY).solve(),
        bs.Campbell(named_sample("diabetic")).solve(),
    )
    for start in (False, *others):
        fit = problem.solve(solver, warm_start=start)
        assert fit.survival(times[:, None], times) == pytest.approx(
            expected, abs=10 * fit.certificate.tol
        )


def test_verbose_prints_the_history_to_standard_error(capsys):
    fit = bs.Hutson(KIDNEY).solve(verbose=True)
    printed = capsys.readouterr()
    assert (printed.out, len(printed.err.splitlines())) == ("", len(fit.history))
    assert fit.history.gap.iloc[-1] < 1e-8 < fit.history.gap.iloc[0]
