"""Small cases worked by hand, and what each estimator warns of."""

import pickle
import warnings
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import bivsurv_opt as bs
from problems.simulation import simulate
from tests.material import intervals, named_sample, pairs

INF = np.inf


@pytest.mark.parametrize(
    ("sample", "at", "survival"),
    [
        (pairs((0.1 + 0.2, 1, 1, 1), (0.3, 0, 1, 1), (1, 1, 1, 1)), (0.5, 0), 2 / 3),
        (pairs((-3, 1, -2, 1), (-1, 0, -1, 1), (2, 1, 0, 1)), (0, -5), 2 / 3),
        (
            pairs((1, 1, 1, 1), (2, 0, 1, 1), (3, 1, 1, 1), (4, 1, 1, 1), (5, 0, 1, 1)),
            (3, 0),
            8 / 15,
        ),
        (intervals((2, 2, 1, 1), (3, 3, 1, 1), (2, 3, 1, 1)), (2, 0), 2 / 3),
        (intervals((0, 1, 1, 1), (1, 2, 1, 1)), (1, 0), 1 / 2),
        (intervals((0, 1, 1, 1), (1, 2, 1, 1), closed="both"), (1, 0), 0),
        (intervals((0, 1, 1, 1), (1, 2, 1, 1), closed="both"), (0.99, 0), 1),
        (intervals((-INF, 1, 1, 1), (2, 2, 0, INF), (1, INF, 0, 3)), (1, 0), 2 / 3),
    ],
    ids=[
        "near tie",
        "negative times",
        "one margin",
        "right end",
        "touching",
        "closed",
        "closed below",
        "mixed",
    ],
)
def test_survival_in_small_cases(sample, at, survival):
    assert bs.Campbell(sample).solve().survival(*at) == pytest.approx(survival, abs=1e-9)


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson, bs.Repaired])
def test_an_event_at_zero_counts_at_zero(estimator):
    fit = estimator(pairs((0, 1, 0, 1), (2, 1, 2, 1))).solve()
    assert fit.survival([0, -1], [0, -1]) == pytest.approx([0.5, 1])


@pytest.mark.parametrize(
    "estimator", [bs.Campbell, bs.Repaired, lambda s: bs.Hutson(s, tail="open")]
)
def test_all_censored_leaves_the_mass_in_the_tail_with_a_warning(estimator):
    with pytest.warns(bs.BivsurvWarning, match="No event was seen"):
        fit = estimator(pairs((1, 0, 2, 0), (3, 0, 1, 0))).solve()
    assert fit.log_likelihood == pytest.approx(0, abs=1e-12)
    assert fit.mass.to_numpy() == pytest.approx(np.array([[3, INF, 2, INF, 1]]))


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson, bs.Repaired])
def test_no_likelihood_estimator_has_negative_mass(estimator):
    assert estimator(pairs((1, 1, 2, 1), (2, 1, 1, 0), (3, 1, 3, 1))).solve().mass.mass.min() > 0


def test_a_lone_rays_mass_lies_at_its_far_end():
    fit = bs.Campbell(pairs((1, 0, 5, 1), (3, 1, 2, 1))).solve()
    assert fit.mass.to_numpy() == pytest.approx(np.array([[3, 3, 2, 2, 0.5], [1, INF, 5, 5, 0.5]]))
    assert fit.bounds(bs.Survival(4, 0)) == pytest.approx((0, 0.5), abs=1e-9)


def test_hutson_warns_when_its_tail_rule_rewrites_many_rows():
    sample = named_sample("campbell_systems")
    with pytest.warns(bs.BivsurvWarning, match='tail="open"'):
        assert bs.Hutson(sample).solve().survival(2, 0) == 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert bs.Hutson(sample, tail="open").solve().survival(2, 0) > 0.1
        bs.Hutson(named_sample("kidney")).solve()


def test_hutson_on_intervals_has_turnbulls_margins():
    frame, times = simulate("interval", 150), np.linspace(0, 4, 50)
    fit = bs.Hutson(bs.read(frame)).solve()
    assert fit.log_likelihood < bs.Campbell(bs.read(frame)).solve().log_likelihood
    first = bs.Campbell(bs.read(frame.assign(left2=0, right2=0))).solve("em", tol=1e-9)
    assert fit.survival(times, -INF) == pytest.approx(first.survival(times, -INF), abs=1e-6)


def test_repaired_widens_a_ray_by_the_event_times_beside_it():
    # The ray (1, ∞) × {2} holds no exact pair, but its strip takes in (3, 1) and (4, 3).
    sample = pairs((1, 0, 2, 1), (3, 1, 1, 1), (4, 1, 3, 1), (5, 1, 4, 1))
    assert bs.Repaired(sample, width=0).solve().log_likelihood == pytest.approx(4 * np.log(1 / 4))
    assert bs.Repaired(sample, width=1).solve().log_likelihood == pytest.approx(
        3 * np.log(1 / 4) + np.log(3 / 4)
    )


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson])
def test_the_summary_names_repaired_on_continuous_data_only(estimator):
    assert "--method repaired" in estimator(named_sample("continuous 200")).solve().summary()
    for name in ("grid 2000", "campbell_systems"):
        assert "repaired" not in estimator(named_sample(name)).solve().summary().lower()


@pytest.mark.parametrize("adjustment", ["none", "naive", "neighborhood"])
@pytest.mark.parametrize("name", ["colon_extent", "lung_age"])
def test_rens_program_from_a_cold_start_equals_rens_formula(name, adjustment):
    sample = named_sample(name)
    fit, formula = (
        bs.Ren(sample, adjustment).solve(warm_start=False),
        bs.ren_closed_form(sample, adjustment),
    )
    t, z = np.unique(sample.left[0])[:, None], np.unique(sample.left[1])
    assert fit.cdf(t, z) == pytest.approx(formula.cdf(t, z), abs=1e-6)
    assert fit.log_likelihood == pytest.approx(formula.log_likelihood, abs=1e-6)


def test_ren_takes_a_vector_covariate_and_warns_of_a_continuous_one():
    generator = np.random.default_rng(0)
    sample = bs.Sample.with_covariate(
        generator.random(40), generator.random(40) < 0.7, generator.random((40, 2))
    )
    with pytest.warns(bs.BivsurvWarning, match="inconsistent"):
        fit = bs.Ren(sample).solve()
    assert fit.cdf(INF, [0.5, 0.7]) == pytest.approx(
        (sample.levels <= [0.5, 0.7]).all(axis=1).mean()
    )
    with pytest.raises(bs.DataError, match="could break a constraint"):
        bs.Ren(sample, "naive").subject_to(bs.Survival(0.5, -INF) <= 1).solve()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bs.Ren(named_sample("kidney")), "Ren needs lifetimes with a covariate"),
        (lambda: bs.Campbell(named_sample("lung_age")), "Use Ren"),
        (lambda: bs.Repaired(named_sample("interval 20")), "holds interval-censored"),
        (lambda: bs.Hutson(simulate("grid", 5)), "needs a Sample"),
        (lambda: bs.Hutson(named_sample("kidney"), tail="closed"), "tail is 'closed'"),
        (lambda: bs.Repaired(named_sample("kidney"), width=-1), "width is -1"),
        (lambda: bs.Ren(named_sample("lung_age"), "kernel"), "adjustment is 'kernel'"),
    ],
)
def test_a_faulty_problem_is_refused(make, cause):
    with pytest.raises(bs.DataError, match=cause):
        make()


def test_results_cannot_be_changed_and_can_be_pickled():
    fit = bs.Hutson(named_sample("kidney")).solve()
    with pytest.raises(FrozenInstanceError):
        fit.log_likelihood = 0
    with pytest.raises(AttributeError):
        fit.problem.sample = None
    table, duals = fit.mass, fit.duals["margin1"]
    table["mass"], duals.iloc[0] = 0, 1e9
    assert fit.mass.mass.sum() == pytest.approx(1)
    assert pickle.loads(pickle.dumps(fit)).duals["margin1"].max() < 1e9


def test_a_problem_describes_itself_and_keeps_names_as_text():
    problem = bs.Hutson(named_sample("kidney")).subject_to(**{"<b>": bs.Survival(1, 2) <= 0.5})
    assert repr(problem) == "<Hutson on 38 right-censored pairs, with <b>>"
    assert "&lt;b&gt;" in problem._repr_html_()
    assert "S(1, 2) ≤ 0.5" in problem._repr_html_()
