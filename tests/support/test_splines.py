"""The compiled rows and the unlisted mixture, against the same things written out."""

import numpy as np
import pytest
from scipy import sparse

import bivsurv_opt as bs
from bivsurv_opt.estimates.estimate import Plain
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.splines import means
from bivsurv_opt.support.splines.basis import Basis
from bivsurv_opt.support.splines.rows import SplineRows
from tests.material import named_sample


def _bases(size, count=30):
    """One axis with a heavy tail, and one with a heavy time."""
    generator, times = np.random.default_rng(0), np.append(np.arange(count - 1.0), np.inf)
    first, second = generator.random((2, count))
    first[-1] = second[5] = count / 4
    return tuple(Basis(Margin(times, times, mass / mass.sum()), size) for mass in (first, second))


@pytest.mark.parametrize("size", [1, 2, 3, 4, 11])
def test_rows_are_sums_of_the_shares_of_their_times(size):
    bases, generator = _bases(size), np.random.default_rng(1)
    lower, upper = np.sort(generator.integers(0, 31, (2, 2, 200)), axis=0)
    chosen = np.unique(generator.integers(0, size**2, size**2))
    rows = SplineRows.of_boxes(bases, lower, upper).columns(chosen)
    below = [np.vstack([np.zeros(size), basis.shares().toarray().cumsum(0)]) for basis in bases]
    first, second = (each[b] - each[a] for each, a, b in zip(below, lower, upper, strict=True))
    dense = (first[:, :, None] * second[:, None]).reshape(200, -1)[:, chosen]
    mass, values = generator.random(len(chosen)), generator.random(200)
    assert rows.to_dense() == pytest.approx(dense, abs=1e-13)
    assert rows.forward(mass) == pytest.approx(dense @ mass)
    assert rows.adjoint(values) == pytest.approx(values @ dense)
    assert rows.gram(values) == pytest.approx(np.tril((dense.T * values) @ dense), abs=1e-11)
    some = np.arange(0, 200, 3)
    assert rows.rows(some).forward(mass) == pytest.approx(dense[some] @ mass)
    weights = sparse.csr_array(generator.normal(size=(4, 200)))
    assert rows.combined(weights).forward(mass) == pytest.approx(weights @ dense @ mass)
    for basis in bases:
        assert basis.shares() @ basis.weights == pytest.approx(basis.margin.mass)
        left, right = basis.regions()
        time, spline = (basis.shares().toarray() > 1e-12).nonzero()
        assert (left[spline] <= basis.margin.times[time]).all()
        assert (right[spline] >= basis.margin.times[time]).all()


def test_masses_follow_from_rows_only_if_the_rows_determine_them():
    each = np.indices((30, 30)).reshape(2, -1)
    for size, is_determined in ((5, True), (25, False)):
        rows = SplineRows.of_boxes(_bases(size), each, each + 1)
        mass = 0.1 + np.random.default_rng(0).random(size**2)
        found = rows.masses_giving(rows.forward(mass))
        assert found == pytest.approx(mass) if is_determined else found is None


@pytest.mark.parametrize("name", ["diabetic", "interval 100"])
def test_the_mixture_answers_as_its_listed_atoms_do(name):
    fit = bs.Sieve(named_sample(name), 6).solve()
    listed = Plain(fit.sample, "listed", DiscreteDistribution(fit.distribution.atoms))
    s, t = np.quantile(fit.sample.left, [0.2, 0.5, 0.9], axis=1).T
    questions = [
        lambda e: e.log_likelihood,
        lambda e: e.survival(s, t),
        lambda e: e.cdf(np.append(s, np.inf)[:, None], np.append(t, -np.inf)),
        lambda e: e.value(bs.RestrictedMean(s[2])),
        lambda e: e.conditional(2, beyond=s[0]).survival(t),
        lambda e: e.smooth().density(s, t),
        lambda e: bs.cross_ratio(e, s[::2], t[::2]),
        lambda e: bs.precedence(e, s[1]),
        lambda e: [bs.precedence(e), bs.kendall_tau(e), bs.spearman_rho(e)],
        lambda e: [bs.kendall_tau(e, [s[1], t[2]]), bs.spearman_rho(e, [s[1], t[2]])],
    ]
    for question in questions:
        assert question(fit) == pytest.approx(question(listed), abs=1e-9)
    first, second = fit.draw(20_000, 0).to_numpy().T
    share = ((first > s[1]) & (second > t[1])).mean()
    assert share == pytest.approx(fit.survival(s[1], t[1]), abs=0.012)
    assert fit.distribution.sketch(5).mass.sum() == pytest.approx(1)


def test_means_over_many_pairs_are_exact_for_products_and_else_warn(monkeypatch):
    bases = _bases(5, 400)

    def products(s, t):
        return np.minimum(s, 300) * (t > 77) + np.exp(-t / 50)

    def earlier(s, t):
        return np.minimum(np.minimum(s, t), 300)

    exact = [means.cell_means(bases, g) for g in (products, earlier)]
    monkeypatch.setattr(means, "FEW_PAIRS", 0)
    monkeypatch.setattr(means, "NODES", 100)
    assert means.cell_means(bases, earlier) == pytest.approx(exact[1])
    monkeypatch.setattr(means, "MOST_PAIRS", 0)
    assert means.cell_means(bases, products) == pytest.approx(exact[0])
    with pytest.warns(bs.BivsurvWarning, match="approximated"):
        assert means.cell_means(bases, earlier) == pytest.approx(exact[1], abs=1)
