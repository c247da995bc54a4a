"""The choice of a sieve's knots, its free margins, and one basis for all that is compared."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.interpolate import BSpline

import bivsurv_opt as bs
from bivsurv_opt.solvers.interior.few_cells import has_few_cells, solve_few_cells
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.solvers.proof.certificate import certify
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.splines.basis import Basis
from problems.simulation import simulate, true_survival
from tests.likelihoods.test_sieve import _twin
from tests.material import named_sample

KIDNEY, EYES = named_sample("kidney"), named_sample("diabetic")
pytestmark = pytest.mark.filterwarnings("ignore:The constraints cannot be met")


def _knots(fit):
    return fit.problem.model.cells.knots


def test_early_knots_give_scipys_splines():
    times = np.arange(200.0)
    basis = Basis(Margin(times, times, np.full(200, 1 / 200)), 8, (0.1, 0.3, 0.6))
    knots = np.r_[0, 0, 0, 0.1 / 3, 0.1, 0.2, 1 / 3, 2 / 3, 1, 1, 1]
    integrals = BSpline(knots, np.eye(8), 2).antiderivative()
    lower, upper = np.sort(np.random.default_rng(0).integers(0, 201, (2, 500)), axis=0)
    expected = (integrals(upper / 200) - integrals(lower / 200)) / integrals(1)
    assert basis.weights == pytest.approx(integrals(1))
    assert basis.chances(lower, upper) == pytest.approx(expected, abs=1e-12)
    assert basis.between(lower, upper) @ basis.extension == pytest.approx(expected, abs=1e-12)


def test_early_concordance_survives_and_a_saved_fit_keeps_its_knots(tmp_path):
    sample, soon = bs.read(simulate("continuous", 1200, 0, "early")), -np.log(0.98)
    fit, counted = bs.Sieve(sample).solve(), bs.dabrowska(sample).cdf(soon, soon)
    assert counted == pytest.approx(true_survival(soon, soon, "early") - 0.96, rel=0.4)
    assert fit.cdf(soon, soon) == pytest.approx(counted, rel=0.15)
    assert bs.Sieve(sample, 8).solve().cdf(soon, soon) < 0.6 * counted
    assert "for the earliest events" in fit.summary()
    fit.save(tmp_path / "a.fit")
    assert bs.load(tmp_path / "a.fit").cdf(soon, soon) == fit.cdf(soon, soon)
    assert bs.verify(tmp_path / "a.fit").holds


def test_the_twins_who_died_by_forty_are_counted():
    twins = named_sample("danish_twins")
    fit = bs.Sieve(twins).solve()
    assert twins.n * fit.cdf([40, 50, 60], [40, 50, 60]) == pytest.approx([11.7, 35.5, 144.3], 0.15)


def test_independent_pairs_get_four_splines_and_no_early_knots():
    assert _knots(bs.Sieve(bs.read(simulate("continuous", 400, 1, "independent"))).solve()) == (
        4,
        (),
    )


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_free_margins_are_the_dense_program_without_its_margin_rows(solver):
    likelihood, _, survival = _twin(EYES, 5)
    level = survival(24, -1) == 0.75
    best = cp.Problem(cp.Maximize(likelihood), [survival(-1, -1) == 1, level]).solve("CLARABEL")
    problem = bs.Sieve(EYES, 5, margins="free").subject_to(level=bs.Survival(24, -1) == 0.75)
    fit = problem.solve(solver)
    assert list(problem.constraints) == ["level"]
    assert fit.log_likelihood == pytest.approx(best, abs=2e-3)
    assert fit.duals["level"] == pytest.approx(level.dual_value, rel=1e-2)


def test_a_restricted_mean_moves_free_margins():
    mean = bs.RestrictedMean(60, 1)
    fit = bs.Sieve(EYES, margins="free").subject_to(mean == 44).solve()
    assert fit.value(mean) == pytest.approx(44)


@pytest.mark.parametrize("earlier", [1, 2])
@pytest.mark.parametrize("name", ["kidney", "skin_grafts", "interval 60"])
def test_either_stochastic_order_can_be_met_with_free_margins(name, earlier, tmp_path):
    sample = named_sample(name)
    fit = bs.Sieve(sample, 4, "free").subject_to(bs.StochasticOrder(earlier)).solve()
    times = np.unique(sample.left)
    shorter, longer = (fit.margin(axis).survival(times) for axis in (earlier, 3 - earlier))
    assert (shorter <= longer + 1e-7).all()
    fit.save(tmp_path / "a.fit")
    assert bs.verify(tmp_path / "a.fit").holds
    assert bs.bootstrap(fit, n_resamples=4, random_state=0).n_failed == 0


@pytest.mark.parametrize("groups", [("adult", "juvenile"), ("juvenile", "adult")])
def test_either_order_of_groups_can_be_met_with_free_margins(groups):
    sample = bs.datasets.load("diabetic_onset")
    fit = bs.Sieve(sample, margins="free").subject_to(bs.GroupOrder(*groups)).solve()
    times = np.unique(sample.left)
    for axis in (1, 2):
        shorter, longer = (fit[label].margin(axis).survival(times) for label in groups)
        assert (shorter <= longer + 1e-7).all()


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("diabetic", bs.StochasticOrder(1)),
        ("kidney", bs.StochasticOrder(2)),
        ("diabetic_onset", bs.GroupOrder("adult", "juvenile")),
    ],
)
def test_the_times_that_an_order_needs_add_no_likelihood_of_their_own(name, order):
    problem = bs.Sieve(bs.datasets.load(name), margins="free")
    free, ordered = problem.solve(), problem.subject_to(order=order).solve()
    assert ordered.certificate.cells > free.certificate.cells
    loosened = ordered.problem.without("order").solve()
    assert loosened.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-5)
    assert bs.compare([free, ordered])["loss"].argmin() == 0


def test_the_data_are_not_blamed_when_a_sieve_cannot_make_margins_equal():
    problem = bs.Sieve(named_sample("kidney"), margins="free").subject_to(bs.EqualMargins())
    with pytest.raises(bs.InfeasibleError, match="its own event times, which differ") as caught:
        problem.solve()
    assert "recode" not in str(caught.value)


def test_margins_are_fixed_or_free():
    with pytest.raises(bs.DataError, match="margins"):
        bs.Sieve(KIDNEY, margins="open")


def _near_its_limit(room):
    return bs.Sieve(KIDNEY, 1).solve().survival(30, 0) - room


def test_a_sweep_gives_every_value_the_splines_that_the_hardest_needs():
    values = [0.45, _near_its_limit(0.03)]
    problem = bs.Sieve(KIDNEY).subject_to(level=bs.Survival(30, 30) == values[-1])
    size = problem.solve().problem.size
    assert size > bs.Sieve(KIDNEY).size
    given = bs.Sieve(KIDNEY, size).subject_to(level=bs.Survival(30, 30) == 0.45)
    expected = bs.sweep(given, "level", values)["objective"].tolist()
    assert bs.sweep(problem, "level", values)["objective"].tolist() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:.*replicates failed")
@pytest.mark.parametrize("room", [0.03, 0.06])
def test_one_basis_serves_every_replicate_of_a_constrained_fit(room):
    def basis(fit):
        return [fit.problem.size, *(b.has_lone_last for b in fit.distribution.bases)]

    def estimator(sample):
        return bs.Sieve(sample).subject_to(bs.Survival(30, 30) == _near_its_limit(room))

    draws = bs.jackknife(estimator, KIDNEY, statistics=basis)
    assert (draws.values(basis) == basis(draws.estimate)).all()


@pytest.mark.parametrize("margins", ["fixed", "free"])
def test_the_method_for_few_cells_finds_a_certified_point(margins):
    fit = bs.Sieve(EYES, 7, margins).solve("clarabel", 1e-7)
    (component,) = fit.optimum.components.values()
    program = component.compiled.program
    assert has_few_cells(program)
    point = solve_few_cells(program, np.full(49, 1 / 49), 1e-11, Progress())
    certificate = certify(program, point, 1e-9)
    assert certificate.holds
    assert certificate.objective == pytest.approx(fit.log_likelihood, abs=1e-4)
