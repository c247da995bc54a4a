"""One-sided slopes, against finite differences of solving again."""

import cvxpy as cp
import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import SOLVERS, named_sample, pairs, with_groups

INF, STEP = float("inf"), 1e-5
KIDNEY = named_sample("kidney")
CAMPBELL = bs.Campbell(KIDNEY)
LEVEL = bs.Survival(30, 30)
PLATEAU = bs.Survival([30, 31, 60], [30, 31, 60])  # no event lies between the first two times


def by_differences(stated, rhs):
    """The slopes below and above each entry of `rhs`, where `stated` makes a problem from it."""

    def objective(at):
        try:
            return stated(at).solve().objective
        except bs.InfeasibleError:
            return -INF

    rhs = np.array(rhs, float, ndmin=1)
    middle, steps = objective(rhs), STEP * np.eye(len(rhs))
    return (
        np.array([[middle - objective(rhs - h), objective(rhs + h) - middle] for h in steps]) / STEP
    )


def slopes(fit, name="c"):
    return fit.sensitivity(name)[["slope_below", "slope_above"]].to_numpy()


def close(expected):
    return pytest.approx(np.array(expected), rel=2e-3, abs=0.03)


def ball(radius, order=2):
    return lambda m: cp.norm(m[PLATEAU[::2]] - [0.7, 0.5], order) <= radius


ARMS = with_groups(KIDNEY, "AB")
MARGIN = float(bs.Hutson(KIDNEY).solve().survival(30, -INF))
CASES = {
    "unique": (lambda r: CAMPBELL.subject_to(c=r == LEVEL), 0.6),
    "equalities on a plateau": (lambda r: CAMPBELL.subject_to(c=r == PLATEAU), [0.6, 0.6, 0.3]),
    "inequalities": (lambda r: CAMPBELL.subject_to(c=r <= PLATEAU), [0.6, 0.6, 0.1]),
    "twice": (lambda r: CAMPBELL.subject_to(c=r <= 5 * LEVEL, other=LEVEL >= 0.6), 3),
    "beside one never imposed": (lambda r: CAMPBELL.subject_to(c=r <= LEVEL, b=LEVEL <= 0.6), 0.6),
    "never imposed": (lambda r: CAMPBELL.subject_to(c=r >= LEVEL, b=LEVEL >= 0.6), 0.6),
    "soft": (lambda r: CAMPBELL.subject_to(c=(r == PLATEAU).soft(15)), [0.6, 0.6, 0.9]),
    "ratio": (lambda r: CAMPBELL.subject_to(c=PLATEAU[[2, 2]] / LEVEL >= r), [0.9, 0.9]),
    "fixed margin": (lambda r: bs.Hutson(KIDNEY).subject_to(c=bs.Survival(30, -INF) <= r), MARGIN),
    "repaired": (lambda r: bs.Repaired(KIDNEY).subject_to(c=r <= PLATEAU[:2]), [0.5, 0.5]),
    "sieve": (lambda r: bs.Sieve(KIDNEY, size=4).subject_to(c=r <= LEVEL, b=LEVEL >= 0.5), 0.5),
    "entropy": (
        lambda r: CAMPBELL.penalized(bs.Entropy(1)).subject_to(c=r <= PLATEAU[:2]),
        [0.6, 0.6],
    ),
    "symmetric": (
        lambda r: CAMPBELL.subject_to(bs.Exchangeable(), c=bs.Survival([30, 60], [60, 30]) >= r),
        [0.5, 0.5],
    ),
    "joined groups": (
        lambda r: bs.Campbell(ARMS).subject_to(c=PLATEAU.within("A") - LEVEL.within("B") >= r),
        [0.3, 0.3, -0.9],
    ),
    "ball": (lambda r: CAMPBELL.subject_to(c=ball(r[0]), b=ball(0.05)), 0.05),
    "kinked ball": (lambda r: CAMPBELL.subject_to(c=ball(r[0], INF), b=ball(0.05, INF)), 0.05),
    "beside a kink": (
        lambda r: CAMPBELL.penalized(lambda m: 30 * cp.abs(m[LEVEL] - 0.6)).subject_to(
            c=r == LEVEL
        ),
        0.6,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_slopes_are_the_finite_differences_of_the_optimum(case):
    stated, rhs = CASES[case]
    fit = stated(np.array(rhs, float, ndmin=1)).solve()
    found, dual = slopes(fit), fit.sensitivity("c")["dual"]
    assert found == close(by_differences(stated, rhs))
    assert (found[:, 1] <= dual).all() and (dual <= found[:, 0]).all()


def test_a_row_that_holds_a_probability_at_zero_cannot_be_lowered():
    # With b allowed below the diagonal, the masses are 1 − b above it and b at (3, 1).
    sample = bs.Sample.interval_censored([1, 0], [1, 3], [2, 0], [2, 1])
    fit = bs.Campbell(sample).subject_to(c=bs.Ordered()).solve()
    assert slopes(fit) == close([[INF, 0]])


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_gives_the_same_slopes_and_a_warning(solver):
    fit = CAMPBELL.subject_to(c=np.stack([LEVEL, LEVEL]) >= 0.6).solve(solver)
    assert slopes(fit) == close([[0, -18.4666]] * 2)  # the dual of one such row alone
    assert "The duals of 'c' are not unique" in fit.summary()
    assert "from -18.467 to 0, and their sum is -18.467." in fit.summary()


def test_a_unique_dual_is_both_slopes_and_brings_no_warning():
    fit = CAMPBELL.subject_to(c=bs.Survival(30, 30) == 0.6, spare=LEVEL <= 0.9).solve()
    assert fit.sensitivity("c").values.tolist() == [[None, *[fit.duals["c"]] * 3]]
    assert slopes(fit, "spare").tolist() == [[0, 0]]
    assert "unique" not in fit.summary()


def test_margins_that_fix_every_mass_have_duals_that_are_not_unique():
    fit = bs.Hutson(pairs((1, 1, 1, 1), (2, 1, 2, 1))).solve()
    assert slopes(fit, "margin1").tolist() == [[INF, -INF], [0, 0]]
    assert "'margin1' are not unique" in fit.summary(duals=True)
    assert "unique" not in fit.summary()


def test_the_duals_of_symmetry_move_with_those_of_a_row_that_repeats_it():
    # The masses of (1, 2) and (2, 1) differ by b, and the cap allows only b ≤ 0.
    problem = bs.Campbell(pairs((1, 1, 2, 1))).subject_to(
        c=bs.Exchangeable(), cap=bs.Cdf(1, 2) - bs.Cdf(2, 1) <= 0
    )
    assert slopes(problem.solve()) == close([[1, -INF]])


def test_the_rows_of_separate_groups_come_in_the_order_of_the_duals():
    order = bs.StochasticOrder(earlier=2)
    fit = bs.Campbell(ARMS).subject_to(c=order).solve()
    assert fit.sensitivity("c")["at"].tolist() == fit.duals["c"].index.tolist()
    assert slopes(fit) == close(np.vstack([slopes(fit[label]) for label in "AB"]))


def test_a_loaded_fit_has_the_same_slopes_and_keeps_the_warning_of_code(tmp_path):
    fit = CAMPBELL.subject_to(c=PLATEAU[:2] == 0.6).solve()
    fit.save(tmp_path / "plain.fit")
    assert slopes(bs.load(tmp_path / "plain.fit")) == close(slopes(fit))
    coded = CAMPBELL.subject_to(c=ball(0.05), b=ball(0.05)).solve()
    coded.save(tmp_path / "coded.fit")
    loaded = bs.load(tmp_path / "coded.fit")
    assert "'c' is not unique" in loaded.summary()
    with pytest.raises(bs.DataError, match="written as code"):
        loaded.sensitivity("c")


def test_an_unknown_name_is_refused_with_the_known_ones():
    with pytest.raises(bs.DataError, match=r"named 'margin'.*'margin1', 'margin2'"):
        bs.Hutson(KIDNEY).solve().sensitivity("margin")
