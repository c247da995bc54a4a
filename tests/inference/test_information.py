"""Standard errors from the information matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import bivsurv_opt as bs
from problems.coverage_study import grouped
from problems.simulation import simulate
from tests.material import intervals, named_sample, pairs

SYSTEMS = bs.Campbell(bs.datasets.load_campbell_systems())
KIDNEY = bs.datasets.load_kidney()


def test_campbells_example():
    errors = bs.standard_error(SYSTEMS.solve(), bs.Survival([1, 2], [1, 2]))
    assert_allclose(errors, [0.013817, 0.014297], atol=5e-7)


@pytest.mark.parametrize("kind", ["continuous", "grid"])
def test_with_one_constant_coordinate_it_is_greenwoods(kind):
    frame = simulate(kind, 2000).assign(time2=1.0, event2=1)
    time, event = frame["time1"].to_numpy(), frame["event1"].to_numpy()
    times, deaths = np.unique(time[(event == 1) & (time <= 1)], return_counts=True)
    at_risk = (time >= times[:, None]).sum(axis=1)
    greenwood = np.prod(1 - deaths / at_risk) * (deaths / at_risk / (at_risk - deaths)).sum() ** 0.5
    fit = bs.Campbell(bs.read(frame)).solve()
    assert bs.standard_error(fit, bs.Survival(times[-1], 0)) == pytest.approx(greenwood, rel=1e-6)


@pytest.mark.parametrize("name", ["kidney", "diabetic"])
def test_it_equals_the_dense_pseudo_inverse(name):
    sample = named_sample(name)
    fit = bs.Campbell(sample).solve()
    at, mass = fit.mass[["right1", "right2"]].to_numpy().T[:, None], fit.mass["mass"].to_numpy()
    times, exact = sample.left[..., None], sample.exact[..., None]
    boxes, free = np.where(exact, at == times, at > times).all(axis=0), null_space([mass**0])
    scores = (np.sqrt(sample.weights) / (boxes @ mass))[:, None] * boxes @ free
    expected = np.linalg.norm((at[:, 0] > 30).all(axis=0) @ free @ np.linalg.pinv(scores, 1e-9))
    assert bs.standard_error(fit, bs.Survival(30, 30)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [bs.Exchangeable(), bs.EqualMargins(), bs.KnownMargin(1, [np.log(2)], [0.5])],
    ids=repr,
)
def test_under_equalities_it_is_the_curvature_of_the_profile(constraint):
    problem, functional = bs.Campbell(grouped(2000, 0)), bs.Survival(np.log(2) / 2, np.log(2))
    fit = problem.subject_to(constraint).solve()
    centre, step = fit.value(functional), 1e-4
    below, above = (
        fit.problem.subject_to(held=functional == centre + change).solve().duals["held"]
        for change in (-step, step)
    )
    error = bs.standard_error(fit, functional)
    assert error == pytest.approx(np.sqrt(2 * step / (below - above)), rel=1e-3)
    assert error < 0.97 * bs.standard_error(problem.solve(), functional)


@pytest.mark.parametrize("level", [0.3, 0.35])
def test_a_fixed_functional_has_no_error_even_if_the_constraint_cost_nothing(level):
    fit = SYSTEMS.subject_to(bs.Survival(1, 1) == level).solve()
    assert bs.standard_error(fit, bs.Survival(1, 1)) == pytest.approx(0, abs=1e-9)


def test_an_inequality_with_room_changes_nothing():
    fit = SYSTEMS.subject_to(bs.Survival(1, 1) <= 0.9).solve()
    assert bs.standard_error(fit, bs.Survival(1, 1)) == pytest.approx(0.013817, abs=5e-7)


def test_shares_of_intervals_and_covariates_are_binomial():
    boxes = bs.Campbell(intervals((0, 1, 0, 1), (1, 2, 1, 2), (1, 2, 1, 2), (2, 3, 0, 1)))
    groups = bs.Ren(bs.Sample.with_covariate([1, 2, 3, 4], [1, 0, 1, 1], [0, 1, 1, 0]))
    assert bs.standard_error(boxes.solve(), bs.Survival(1, 1)) == pytest.approx(0.25)
    assert bs.standard_error(groups.solve(), bs.Survival(0, 0)) == pytest.approx(0.25)


def test_a_functional_that_is_not_identified_gets_its_bounds_instead():
    with pytest.raises(bs.DataError, match=r"not identified.*0\.2020\d* to 0\.2414.*fit\.bounds"):
        bs.standard_error(bs.Campbell(KIDNEY).solve(), bs.Survival(149, 154))
    with pytest.raises(bs.DataError, match=r"Entry 1 .* from about 0 to 0\.5"):
        bs.standard_error(
            bs.Campbell(pairs((1, 1, 1, 1), (2, 0, 1, 1))).solve(), bs.Survival([1, 5], 0)
        )


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (bs.Hutson(KIDNEY), "margins as known"),
        (bs.Repaired(KIDNEY), "margins as known"),
        (SYSTEMS.subject_to(bs.KaplanMeierMargins(1)), "margins as known"),
        (SYSTEMS.subject_to(cap=bs.Survival(1, 1) <= 0.2), "'cap' binds"),
        (SYSTEMS.subject_to(lambda m: m[bs.Survival(1, 1)] == 0.2), "written in CVXPY"),
        (SYSTEMS.subject_to(bs.EqualMargins().soft(1)), "soft constraint"),
        (SYSTEMS.penalized(bs.Entropy(1)), "a penalty"),
        (bs.Ren(named_sample("lung_age"), "naive"), "adjustment"),
    ],
)
def test_where_the_formula_would_mislead_it_points_to_the_bootstrap(problem, words):
    with pytest.raises(bs.DataError, match=f"{words}.*bs.bootstrap"):
        bs.standard_error(problem.solve(), bs.Survival(1, 1))


def test_a_closed_form_has_no_information():
    with pytest.raises(bs.DataError, match="needs a fit"):
        bs.standard_error(bs.dabrowska(KIDNEY), bs.Survival(1, 1))
