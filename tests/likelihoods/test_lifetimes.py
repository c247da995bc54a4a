"""Three or more lifetimes, against a dense model of the whole grid and against pairs."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from numpy import inf

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.choosing import choose_estimator
from tests.material import SOLVERS, many_lifetimes, shared

BLADDER = bs.datasets.load_bladder()
OF_PAIRS = """Repaired Ren IllnessDeath Sieve lin_ying prentice_cai campbell_foldes reduced_sample
    tsai_leurgans_crowley independence_test"""
MEASURES = "kendall_tau spearman_rho cross_ratio precedence nearest_distribution"
KINDS = ["right", "interval", "closed"]


class Dense:
    """A mass at every half step of every axis, with the incidence written out."""

    def __init__(self, sample, lines=None):
        lines = lines or [np.r_[0.5:7:0.5, inf]] * sample.lifetimes
        self.points = np.reshape(np.meshgrid(*lines, indexing="ij"), (sample.lifetimes, -1))
        left, right, at = sample.left[..., None], sample.right[..., None], self.points[:, None]
        closed = (left == right) | (sample.closed == "both")
        self.rows = ((at <= right) & ((left < at) | closed & (left == at))).all(axis=0) * 1.0
        self.mass = cp.Variable(self.points.shape[1], nonneg=True)
        self.likelihood = sample.weights @ cp.log(self.rows @ self.mass)

    def survival(self, *times):
        return (times < self.points.T).all(axis=1) @ self.mass

    def margin(self, axis, time):
        return (self.points[axis - 1] > time) @ self.mass

    def solve(self, *constraints, goal=None):
        stated = [cp.sum(self.mass) == 1, *constraints]
        goal = cp.Maximize(self.likelihood if goal is None else goal)
        return cp.Problem(goal, stated).solve("CLARABEL", tol_feas=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("count", "optimum"), [(2, -213.62031), (3, -216.3929), (4, -216.3929)])
def test_the_bladder_optima_are_the_references(solver, count, optimum):
    fit = bs.Campbell(bs.read(BLADDER.to_frame(), lifetimes=count)).solve(solver)
    assert fit.status == "optimal"
    assert fit.log_likelihood == pytest.approx(optimum, abs=1e-4)


def test_three_teeth_have_the_reference_optimum():
    fit = bs.Campbell(bs.read(shared("data/teeth_four.csv"), lifetimes=3)).solve()
    assert fit.log_likelihood == pytest.approx(-13256.6124, abs=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_campbell_its_bounds_and_its_masses_agree_with_a_dense_model(kind):
    sample = many_lifetimes(kind, 14, 3, seed=1)
    fit, dense = bs.Campbell(sample).solve(), Dense(sample)
    assert fit.log_likelihood == pytest.approx(dense.solve(), abs=1e-5)
    atoms = fit.distribution.atoms
    placed = ((dense.points[:, None] == atoms.right[..., None]).all(axis=0).T) @ atoms.mass
    assert sample.weights @ np.log(dense.rows @ placed) == pytest.approx(fit.log_likelihood)
    face, value = dense.rows @ dense.mass == dense.rows @ placed, dense.survival(2.5, 1, 3)
    ends = -dense.solve(face, goal=-value), dense.solve(face, goal=value)
    assert fit.bounds(bs.Survival(2.5, 1, 3)) == pytest.approx(ends, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_constraints_and_their_duals_agree_with_a_dense_model(solver):
    sample = many_lifetimes("interval", 14, 3, seed=2)
    dense = Dense(sample)
    level = dense.survival(2.5, 2, 3) == 0.7
    order = [dense.margin(3, t) <= dense.margin(1, t) for t in np.arange(0.5, 7, 0.5)]
    known = dense.margin(2, 4) == 0.1
    problem = bs.Campbell(sample).subject_to(
        level=bs.Survival(2.5, 2, 3) == 0.7,
        order=bs.StochasticOrder(earlier=3, later=1),
        known=bs.KnownMargin(2, [4], [0.1]),
    )
    fit = problem.solve(solver)
    assert fit.log_likelihood == pytest.approx(dense.solve(level, known, *order), abs=1e-3)
    assert fit.duals["level"] == pytest.approx(level.dual_value, rel=0.01)


def test_families_of_many_lifetimes_agree_with_a_dense_model():
    sample = many_lifetimes("right", 12, 3, seed=3)
    problem, dense, times = bs.Campbell(sample), Dense(sample), np.arange(0.5, 7, 0.5)
    first, second, third = dense.points
    equal = [dense.margin(1, t) == dense.margin(k, t) for k in (2, 3) for t in times]
    twins = [
        (bs.EqualMargins(), equal),
        (bs.RestrictedMean(4, axis=3) >= 3.7, [np.minimum(third, 4) @ dense.mass >= 3.7]),
        (bs.RestrictedMean(4) >= 3, [np.minimum(dense.points.min(axis=0), 4) @ dense.mass >= 3]),
        (bs.Probability(third=(1, 3)) == 0.1, [((third > 1) & (third <= 3)) @ dense.mass == 0.1]),
        (bs.Cdf(3, inf, 3) >= 0.9, [((first <= 3) & (third <= 3)) @ dense.mass >= 0.9]),
    ]
    for constraint, twin in twins:
        fit = problem.subject_to(constraint).solve()
        assert fit.log_likelihood < problem.solve().log_likelihood - 0.01
        assert fit.log_likelihood == pytest.approx(dense.solve(*twin), abs=1e-5)
    soft = problem.subject_to(bs.Ordered(2, 3).soft(20)).solve()
    cost = 20 * (second > third) @ dense.mass
    assert soft.objective == pytest.approx(dense.solve(goal=dense.likelihood - cost), abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("count", [3, 4])
def test_hutson_agrees_with_a_dense_model_under_kaplan_meier_margins(solver, count):
    sample = many_lifetimes("right", 20, count, seed=4)
    fit = bs.Hutson(sample, tail="open").solve(solver)
    curves = [
        bs.kaplan_meier(*own, sample.weights) for own in zip(sample.left, sample.exact, strict=True)
    ]
    dense = Dense(sample, [np.append(curve.times, inf) for curve in curves])
    fixed = [dense.mass[~dense.rows.any(axis=0)] == 0]
    for axis, curve in enumerate(curves, 1):
        fixed += [dense.margin(axis, t) == curve.survival(t) for t in curve.times]
        assert fit.margin(axis).survival(curve.times) == pytest.approx(curve.values, abs=1e-5)
        assert fit.duals[f"margin{axis}"].index[0] == curve.times[0]
    assert fit.log_likelihood == pytest.approx(dense.solve(*fixed), abs=1e-3)


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson, lambda s: bs.Sieve(s, 3)])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_constant_third_lifetime_leaves_the_optimum_unchanged(estimator, place):
    pairs = bs.datasets.load_kidney()
    time, event = np.insert(pairs.left, place, 7, 0), np.insert(pairs.exact, place, True, 0)
    two, three = estimator(pairs).solve(), estimator(bs.Sample.from_times(time.T, event.T)).solve()
    assert three.log_likelihood == pytest.approx(two.log_likelihood, abs=1e-6)
    margin, (s, t) = three.pair(*np.delete([1, 2, 3], place)), pairs.left
    assert margin.survival(s, t) == pytest.approx(two.survival(s, t), abs=1e-5)


@pytest.mark.parametrize("kind", ["right", "interval"])
def test_the_sieve_agrees_with_a_dense_model_of_its_cells(kind):
    sample = many_lifetimes(kind, 40, 3, seed=5)
    problem, independent = bs.Sieve(sample, 3), bs.Sieve(sample, 1).solve()
    bases = [problem.model.cells.basis(axis) for axis in range(3)]
    dense = Dense(sample, [basis.margin.times for basis in bases])
    shares = [basis.shares().toarray() for basis in bases]
    cells = cp.Variable(27, nonneg=True)
    stated = [dense.mass == np.kron(np.kron(shares[0], shares[1]), shares[2]) @ cells]
    for basis, spline in zip(bases, np.indices((3, 3, 3)).reshape(3, -1), strict=True):
        stated += [(spline == k) @ cells == basis.weights[k] for k in range(3)]
    level = round(float(independent.survival(2, 2, 3)) + 0.01, 3)
    fit = problem.subject_to(bs.Survival(2, 2, 3) == level).solve()
    assert problem.solve().log_likelihood == pytest.approx(dense.solve(*stated), abs=1e-5)
    stated.append(dense.survival(2, 2, 3) == level)
    assert fit.log_likelihood == pytest.approx(dense.solve(*stated), abs=1e-5)
    table, mean = fit.mass, bs.Expectation(lambda a, b, c: (a < c) * np.minimum(b, 3))
    expected = (table.right1 < table.right3) * np.minimum(table.right2, 3) @ table.mass
    assert fit.value(mean) == pytest.approx(expected)


def test_a_large_sieve_takes_the_mean_of_one_lifetime_exactly():
    generator = np.random.default_rng(0)
    time = generator.exponential(size=(700, 3)) * generator.exponential(size=(700, 1))
    sample = bs.Sample.from_times(time, generator.random((700, 3)) < 0.8)
    fit, mean = choose_estimator(sample).problem.solve(), bs.RestrictedMean(1, axis=3)
    assert fit.method == "sieve"
    assert fit.value(mean) == pytest.approx(fit.pair(3, 1).value(bs.RestrictedMean(1, axis=1)))
    with pytest.warns(bs.BivsurvWarning, match="approximated"):
        earliest = fit.value(bs.RestrictedMean(1))
    drawn = np.minimum(fit.draw(20_000, random_state=0).min(axis=1), 1)
    assert earliest == pytest.approx(drawn.mean(), abs=0.01)


@pytest.mark.parametrize("estimator", [bs.Campbell, lambda s: bs.Sieve(s, 3), bs.dabrowska])
def test_a_pair_is_the_margin_of_the_whole(estimator):
    made = estimator(many_lifetimes("right", 30, 3, seed=6, groups=["a", "b"]))
    whole = made.solve() if isinstance(made, bs.Problem) else made
    pair, s, t = whole.pair(3, 1), np.arange(5.0)[:, None], np.arange(5.0)
    assert pair.sample.names == ("time3", "time1")
    assert pair.survival(s, t) == pytest.approx(whole.survival(t, -inf, s))
    assert pair["b"].cdf(s, t) == pytest.approx(whole["b"].cdf(t, inf, s))
    assert whole.margin(2).survival(t) == pytest.approx(whole.survival(-inf, t, -inf))
    assert bs.kendall_tau(pair) == pytest.approx(bs.kendall_tau(whole.pair(1, 3)))


def test_groups_are_fitted_apart_until_a_constraint_joins_them():
    sample = many_lifetimes("interval", 20, 3, seed=7, groups=["a", "b"])
    problem, (a, b) = bs.Campbell(sample), (Dense(sample.within(g)) for g in "ab")
    assert problem.solve().log_likelihood == pytest.approx(a.solve() + b.solve(), abs=1e-5)
    f, gap = bs.Survival(2, 2, 3), a.survival(2, 2, 3) - b.survival(2, 2, 3) == 0.3
    order = [a.margin(3, t) <= b.margin(3, t) for t in np.arange(0.5, 7, 0.5)]
    fit = problem.subject_to(
        gap=f.within("a") - f.within("b") == 0.3, order=bs.GroupOrder("a", "b", axis=3)
    ).solve()
    optimum = a.solve(cp.sum(b.mass) == 1, gap, *order, goal=a.likelihood + b.likelihood)
    assert fit.log_likelihood == pytest.approx(optimum, abs=1e-5)
    assert fit.duals["gap"] == pytest.approx(gap.dual_value, rel=1e-3)


def test_resampling_and_profiles_take_many_lifetimes():
    time = np.random.default_rng(8).integers(0, 3, (200, 3))
    fit, f = bs.Campbell(bs.Sample.from_times(time, time >= 0)).solve(), bs.Survival(0, 0, 0)
    share = (time > 0).all(axis=1).mean()
    binomial = np.sqrt(share * (1 - share) / 200)
    assert bs.standard_error(fit, f) == pytest.approx(binomial)
    assert np.ptp(bs.likelihood_ratio_interval(fit, f)) == pytest.approx(3.92 * binomial, rel=0.02)
    draws = bs.bootstrap(fit, n_resamples=100, random_state=0)
    assert draws.standard_error(f) == pytest.approx(binomial, rel=0.2)
    low, high = draws.band(0, 0, [0, 1], alpha=0.1)
    assert low[0] < share < high[0]
    reversed_ = fit.problem.subject_to(bs.StochasticOrder(1, 3)).solve()
    assert bs.likelihood_ratio_test(reversed_, fit, 9, 0).calibration == "bootstrap"


def test_dabrowska_starts_and_cross_checks_a_fit():
    sample = many_lifetimes("right", 30, 4, seed=9)
    fit = bs.Hutson(sample, tail="open").solve(warm_start=bs.dabrowska(sample))
    cold = bs.Hutson(sample, tail="open").solve(warm_start=False)
    assert fit.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-6)
    table = bs.cross_check(fit)
    assert table.index.tolist() == ["kaplan_meier", "dabrowska"]
    assert table["holds"].all()
    assert "the fit's margins" in table.loc["dabrowska", "identities"]


@pytest.mark.parametrize("user", OF_PAIRS.split())
def test_an_estimator_of_pairs_says_so_by_name(user):
    with pytest.raises(bs.DataError, match=f"{user} exists only for two.*sample.pair"):
        getattr(bs, user)(BLADDER)


def test_constraints_and_measures_of_pairs_say_so_by_name():
    problem = bs.Campbell(BLADDER)
    fit = problem.solve()
    stated = {"PositiveQuadrantDependence": bs.PositiveQuadrantDependence()}
    for name, constraint in (stated | {"SpearmanRho": bs.SpearmanRho() == 0}).items():
        with pytest.raises(bs.DataError, match=f"{name} exists only for two"):
            problem.subject_to(constraint).solve()
    for name in MEASURES.split():
        with pytest.raises(bs.DataError, match=f"{name} exists only for two.*pair"):
            getattr(bs, name)(fit)
    with pytest.raises(bs.DataError, match="smooth exists only for two"):
        fit.smooth()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.survival(1, 2), "each of the 4 lifetimes, not 2"),
        (lambda fit: fit.pair(1, 2).cdf(1, 2, 3), "each of the 2 lifetimes, not 3"),
        (lambda fit: fit.bounds(bs.Survival(1, 2, 3)), "each of the 4 lifetimes, not 3"),
        (lambda fit: bs.Survival(1, 2, 3) - bs.Cdf(1, 2), "has 2 times, and another 3"),
        (lambda fit: fit.value(bs.Probability(fifth=(0, 1))), "about lifetime 5"),
        (lambda fit: fit.value(bs.RestrictedMean(9, axis=5)), "up to 4"),
        (lambda fit: fit.value(bs.Expectation(lambda s, t: s < t)), "each of the 4 lifetimes"),
        (lambda fit: fit.pair(2, 2), "given twice"),
        (lambda fit: fit.margin(5), "up to 4"),
        (lambda fit: fit.problem.subject_to(bs.StochasticOrder(1)).solve(), "later=3"),
        (lambda fit: fit.problem.solve(warm_start=fit.pair(1, 2)), "warm_start has 2 lifetimes"),
    ],
)
def test_a_wrong_number_of_times_is_refused(ask, message):
    with pytest.raises(bs.DataError, match=message):
        ask(bs.Campbell(BLADDER).solve())


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson])
def test_a_grid_past_the_limit_is_refused_with_the_cure(estimator):
    generator = np.random.default_rng(0)
    sample = bs.Sample.from_times(generator.random((3000, 4)), generator.random((3000, 4)) < 0.7)
    with pytest.raises(bs.LimitError, match=r"10,000,000,000 crossings.*coarsen"):
        estimator(sample).solve()
    with pytest.raises(bs.LimitError, match="coarsen"):
        bs.dabrowska(sample).survival(0.9, 0.9, 0.9, 0.9)
    assert estimator(sample.coarsen(bins=3)).solve().status == "optimal"


def test_the_fit_does_not_depend_on_the_order_of_the_lifetimes():
    sample = many_lifetimes("interval", 25, 4, seed=10)
    turned = bs.Sample.from_intervals(
        sample.left[::-1].T, sample.right[::-1].T, weights=sample.weights
    )
    fit, other = bs.Campbell(sample).solve(), bs.Campbell(turned).solve()
    for first, second in combinations(range(1, 5), 2):
        expected = fit.pair(first, second).survival(3, 2)
        assert other.pair(5 - first, 5 - second).survival(3, 2) == pytest.approx(expected, abs=1e-6)
