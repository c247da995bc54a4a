import numpy as np
import pytest
from scipy.stats import spearmanr

import bivsurv_opt as bs
from tests.material import pairs

RHO, KIDNEY = bs.SpearmanRho(), bs.datasets.load_kidney()


def test_without_censoring_it_is_scipys():
    s, t = np.random.default_rng(0).integers(1, 6, (2, 30))
    estimate = bs.dabrowska(bs.Sample.right_censored(s, s > 0, s + t, t > 0))
    assert estimate.value(RHO) == pytest.approx(spearmanr(s, s + t).statistic)


@pytest.mark.parametrize(
    "problem",
    [
        bs.Repaired(KIDNEY),
        bs.Sieve(bs.datasets.load_diabetic(), size=4),
        bs.Campbell(KIDNEY).subject_to(bs.KaplanMeierMargins()),
    ],
    ids=repr,
)
def test_a_constraint_holds_spearman_rho_and_its_dual_is_the_slope(problem):
    level = bs.spearman_rho(problem.solve()) + 0.1
    held = problem.subject_to(rho=level == RHO)
    fit, table = held.solve(), bs.sweep(held, "rho", [level - 1e-3, level + 1e-3])
    assert [bs.spearman_rho(fit), fit.value(RHO), *fit.bounds(RHO)] == pytest.approx([level] * 4)
    assert fit.duals["rho"] == pytest.approx(table.objective.diff().iloc[1] / 2e-3, rel=0.01)


def test_under_known_margins_it_is_the_phi_coefficient_of_the_table():
    problem = bs.Campbell(KIDNEY).subject_to(*(bs.KnownMargin(a, [50], [0.5]) for a in (1, 2)))
    assert problem.subject_to(RHO == 0.4).solve().survival(50, 50) == pytest.approx(0.25 + 0.4 / 4)


def test_a_window_saves_and_verifies(tmp_path):
    fit = bs.Repaired(KIDNEY).subject_to([RHO >= 0.5, RHO <= 0.6], (RHO <= 0.4).soft(1)).solve()
    fit.save(tmp_path / "a.fit")
    assert bs.verify(tmp_path / "a.fit").holds
    assert bs.load(tmp_path / "a.fit").problem.solve().value(RHO) == pytest.approx(0.5)


def test_it_needs_fixed_margins_that_vary():
    with pytest.raises(bs.DataError, match="both margins are fixed"):
        bs.Campbell(KIDNEY).subject_to(RHO == 0.3).solve()
    constant = bs.Hutson(pairs((1, 1, 1, 1), (1, 1, 2, 1)))
    assert np.isnan(constant.solve().value(RHO))
    with pytest.raises(bs.DataError, match="all its mass at one time"):
        constant.subject_to(RHO == 0.3).solve()
