import pickle

import numpy as np
import pytest
from numpy import inf
from scipy.stats import kendalltau

import bivsurv_opt as bs
from bivsurv_opt.modeling.forms import value_of
from bivsurv_opt.modeling.ranks import KendallTau
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution
from tests.material import pairs, with_groups

GENERATOR = np.random.default_rng(0)
POINTS = np.array(np.meshgrid([1.0, 2, 3, 4, inf], [1.0, 2, 3, inf])).reshape(2, -1)
MASS, OTHER = GENERATOR.dirichlet(np.full(POINTS.shape[1], 3), 2)
F, G = bs.Survival([[0], [1], [2]], [1, 2]), bs.Cdf([2, 3], 2) + bs.RestrictedMean(3, 1)

USES = {
    "product": lambda f, g, tau: f * g * f[0, 0],
    "quotient": lambda f, g, tau: f / g - g / f + 1 / (f * f),
    "powers": lambda f, g, tau: f**2.5 + 2**g + f**g + f ** np.array([0, -1]) + f**1 + g**-1,
    "functions": lambda f, g, tau: np.log(f) * np.exp(-g) + np.sqrt(f / g),
    "others": lambda f, g, tau: np.log1p(f) + np.expm1(g) + np.square(g) + np.log10(f),
    "differences": lambda f, g, tau: np.diff(np.log(f), 2, axis=0) - np.diff(f / g, axis=0),
    "indexed": lambda f, g, tau: (f * g)[::-1, 1] + (f * g).T.ravel()[[0, 0, 5]],
    "stacked": lambda f, g, tau: np.concatenate([g, [2.0], (f * g)[0], f[1] / g, np.stack([tau])]),
    "ratios": lambda f, g, tau: np.stack([g, f[0] / g, [1, 2], g / f[1]]),
    "sums": lambda f, g, tau: np.cumsum(f * g, 0) + np.mean(f / g) + [1, 2, 3] @ np.log(f),
    "matrices": lambda f, g, tau: f @ g + (f @ np.outer(g, g))[:, 0] + g @ g + (g @ f.T),
    "products": lambda f, g, tau: np.cumprod(f, axis=0) + np.prod(f) + np.prod(f, axis=0),
    "tau": lambda f, g, tau: tau,
    "with tau": lambda f, g, tau: 2 * tau / (1 - tau) * g,
}


@pytest.fixture(params=[0, 10**6], ids=["sparse", "dense"])
def both_kinds_of_slopes(request, monkeypatch):
    monkeypatch.setattr("bivsurv_opt.modeling.smooth.MOST_DENSE", request.param)


def on_points(mass):
    return DiscreteDistribution(Atoms(POINTS, POINTS, mass))


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_smooth_function_of_functionals_is_that_of_their_values(use):
    given, at = (F, G, KendallTau()), on_points(MASS)
    assert use(*given).under(at) == pytest.approx(use(*(each.under(at) for each in given)))


@pytest.mark.parametrize("use", USES.values(), ids=USES)
@pytest.mark.usefixtures("both_kinds_of_slopes")
def test_the_tangent_has_the_value_and_the_slope_of_a_central_difference(use):
    quantity, at, step = use(F, G, KendallTau()), on_points(MASS), 1e-5
    tangent = quantity.tangent(at)
    up, down = (quantity.under(on_points(MASS + h * (OTHER - MASS))) for h in (step, -step))
    assert value_of(tangent, at) == pytest.approx(quantity.under(at))
    change = value_of(tangent, on_points(OTHER)) - value_of(tangent, at)
    assert change == pytest.approx((up - down) / (2 * step), rel=1e-6, abs=1e-8)


def test_kendall_tau_has_its_slope_at_times_that_have_no_mass_yet():
    new, step = np.array([[0.5, 2.5, 9, 2], [2, 2.5, 0.5, 7]]), 1e-7
    at, points = on_points(MASS), np.hstack([POINTS, new])
    moved = DiscreteDistribution(
        Atoms(points, points, np.r_[(1 - step) * MASS, np.full(4, step / 4)])
    )
    change = value_of(KendallTau().tangent(at), moved) - KendallTau().under(at)
    assert change == pytest.approx(KendallTau().under(moved) - KendallTau().under(at), rel=1e-4)


def test_kendall_tau_is_scipys_without_censoring_and_the_functions_with_it():
    s, t = GENERATOR.integers(1, 6, (2, 30))
    estimate = bs.dabrowska(bs.Sample.right_censored(s, s > 0, s + t, t > 0))
    assert estimate.value(KendallTau()) == pytest.approx(kendalltau(s, s + t).statistic)
    fit = bs.Sieve(with_groups(bs.datasets.load_diabetic(), "AB"), size=3).solve()
    assert fit.value(KendallTau()) == pytest.approx(bs.kendall_tau(fit))
    assert fit.value((2 * KendallTau()).within("B")) == pytest.approx(2 * bs.kendall_tau(fit["B"]))


def test_an_empty_cell_gives_an_infinite_odds_ratio_and_not_rounding():
    fit = bs.Campbell(pairs(*[(1, 1, 1, 1)] * 3, *[(3, 1, 3, 1)] * 6, (1, 1, 3, 1))).solve()
    a, b, both = bs.Survival(2, -inf), bs.Survival(-inf, 2), bs.Survival(2, 2)
    assert fit.value(both * (1 - a - b + both) / ((a - both) * (b - both))) == inf
    assert np.isnan(fit.value(np.log(both - 1)))


def test_a_long_sum_and_a_deep_product_evaluate_and_pickle():
    f, at = bs.Survival(1, 1), on_points(MASS)
    total, square = sum(f * f for _ in range(1500)), f * f / f.under(at) ** 2
    for _ in range(30):
        square = np.sqrt(square * square)
    again = pickle.loads(pickle.dumps(total))
    assert again.key == total.key != square.key
    assert again.under(at) == pytest.approx(1500 * f.under(at) ** 2)
    assert value_of(square.tangent(at), at) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: F * bs.Quantile(0.5, 1), "quantile"),
        (lambda: np.log(bs.Quantile(0.5, 1)), "quantile"),
        (lambda: abs(F * G), "not linear or smooth"),
        (lambda: F * G / 0, "divided by 0"),
        (lambda: F * G * F.T, "broadcast"),
        (lambda: G @ F, "match"),
        (lambda: F * G < 1, "strict"),
        (lambda: G * G == [[1], [2]], "one to one"),
    ],
)
def test_misuse_is_explained(make, cause):
    with pytest.raises(bs.DataError, match=cause):
        make()


@pytest.mark.parametrize("name", [name for name in USES if "tau" not in name])
@pytest.mark.usefixtures("both_kinds_of_slopes")
def test_the_hessian_has_the_curvature_of_a_second_difference(name):
    quantity, step = USES[name](F, G, G[0]), 1e-3
    weights = np.random.default_rng(1).normal(size=quantity.size)
    inputs, hessian = quantity.curvature(on_points(MASS), weights)
    move = value_of(inputs, on_points(OTHER)) - value_of(inputs, on_points(MASS))
    values = [quantity.under(on_points(MASS + h * (OTHER - MASS))) for h in (-step, 0, step)]
    second = weights @ np.diff(values, 2, axis=0).ravel() / step**2
    assert move @ hessian @ move == pytest.approx(second, rel=1e-4, abs=1e-6)
