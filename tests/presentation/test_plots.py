from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bivsurv_opt as bs
from bivsurv_opt.presentation.plot.surfaces import MOST_STEPS, Tiles
from tests.material import intervals, named_sample, pairs

NAMES = (r"cost in $\oops$", "_hidden")  # invalid as mathtext, and skipped by a plain legend
KIDNEY = replace(bs.datasets.load_kidney(), names=NAMES)
ODD_SAMPLES = {
    "one pair": pairs((2, 1, 1, 1)),
    "all censored": pairs((1, 0, 2, 0), (3, 0, 1, 0)),
    "open intervals": intervals((-np.inf, 1, 0, 2), (-3, np.inf, 1, 1), (-np.inf, np.inf, 2, 5)),
    "labels": bs.Sample.with_covariate([1, 2, 3, 4], [1, 0, 1, 1], ["$a", "$a", r"$\b$", r"$\b$"]),
}
OF_ANY_FIT = ["data", "survival", "mass", "margins", "conditional", "reduced_costs", "bounds"]


@pytest.fixture
def ax():
    return Figure((4, 3), dpi=50).add_subplot()


@pytest.fixture(scope="module")
def fit():
    return bs.Hutson(KIDNEY).solve()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", [*OF_ANY_FIT, "duals"])
def test_a_plot_returns_its_axes_with_the_users_names_as_they_are_spelled(fit, ax, name):
    assert getattr(bs.plot, name)(fit, ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert NAMES[0] in ax.get_xlabel()


@pytest.mark.filterwarnings("error::RuntimeWarning", "error:Attempting to set identical")
@pytest.mark.parametrize("sample", ODD_SAMPLES.values(), ids=ODD_SAMPLES)
def test_degenerate_samples_can_be_drawn(sample):
    fit = (bs.Ren if sample.kind == "covariate" else bs.Campbell)(sample).solve()
    figure = Figure()
    for name, ax in zip(OF_ANY_FIT, figure.subplots(len(OF_ANY_FIT)), strict=True):
        assert getattr(bs.plot, name)(fit, ax=ax).has_data()
    figure.draw_without_rendering()


@pytest.mark.parametrize(("kind", "axes"), [("contour", "rectilinear"), ("steps", "3d")])
def test_without_axes_a_plot_makes_those_that_it_needs(fit, kind, axes):
    plt.switch_backend("agg")
    ax = bs.plot.survival(fit, kind=kind)
    ax.figure.draw_without_rendering()
    plt.close(ax.figure)
    assert (ax.name, ax.get_ylabel()) == (axes, NAMES[1])


def test_each_tile_of_the_heat_map_has_the_survival_of_its_middle(fit, ax):
    (mesh,) = bs.plot.survival(fit, ax).collections
    corners = mesh.get_coordinates()
    middles = (corners[:-1, :-1] + corners[1:, 1:]) / 2
    np.testing.assert_allclose(mesh.get_array(), fit.survival(*middles.T).T, atol=1e-8)


def test_a_large_sample_is_thinned_but_exact_and_keeps_its_mass(ax):
    estimate = bs.dabrowska(named_sample("continuous 700"))
    s, t, values = Tiles.of(estimate)
    assert max(values.shape) <= MOST_STEPS + 1
    np.testing.assert_allclose(values, estimate.survival(s[:-1, None], t[:-1]), atol=1e-8)
    bs.plot.mass(estimate, ax)
    assert sum(len(marks.get_offsets()) for marks in ax.collections) < len(estimate.mass) / 10
    assert legend(ax)[-1] == f"negative mass {estimate.negative_mass:.3g}"


def test_the_legend_counts_the_censoring_patterns(fit, ax):
    assert legend(bs.plot.data(fit, ax)) == [
        "exact (23)",
        f"{NAMES[1]} censored (9)",
        f"{NAMES[0]} censored (3)",
        "both censored (3)",
        "support",
    ]


def test_negative_and_tail_mass_are_marked(ax):
    bs.plot.mass(bs.dabrowska(pairs((1, 1, 2, 1), (2, 1, 1, 0), (3, 1, 3, 1))), ax)
    assert ax.collections[1].get_offsets().tolist() == [[1, 3]]
    assert legend(ax)[-1] == "negative mass -0.167"
    bs.plot.mass(bs.Campbell(pairs((1, 1, 1, 1), (2, 0, 2, 1), (3, 0, 3, 0))).solve(), ax)
    assert legend(ax) == ["mass 0.333", "tail mass 0.333", "beyond both 0.333"]


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_band_about_kaplan_meier_is_scipys(fit, ax):
    band = bs.plot.margins(fit, ax, alpha=0.1).collections[0].get_paths()[0].vertices
    data = stats.CensoredData.right_censored(KIDNEY.left[0], ~KIDNEY.exact[0])
    limits = stats.ecdf(data).sf.confidence_interval(0.9, method="log-log")
    for limit in (limits.low, limits.high):
        assert np.isclose(band, [132, limit.evaluate(132)]).all(axis=1).any()


def test_the_band_of_draws_is_their_interval(fit, ax):
    draws = bs.bootstrap(fit, n_resamples=40, random_state=0)
    band = bs.plot.margins(fit, ax, draws=draws).collections[1].get_paths()[0].vertices
    for limit in draws.interval(bs.Survival(-np.inf, 30)):
        assert np.isclose(band, [30, limit]).all(axis=1).any()


def test_conditional_curves_are_those_of_the_groups(fit, ax):
    early, _ = bs.plot.conditional(fit, 2, ax, cuts=[30]).lines
    np.testing.assert_allclose(
        early.get_ydata(), fit.conditional(2, up_to=30).survival(early.get_xdata())
    )
    assert legend(ax) == [f"{NAMES[0]} ≤ 30", f"30 < {NAMES[0]}"]


def test_active_rows_are_filled_at_their_duals(ax):
    times = np.array([20.0, 200.0])
    capped = bs.Campbell(KIDNEY).subject_to(cap=bs.Survival(times, 0) <= 0.5).solve()
    _, slack, active = bs.plot.duals(capped, ax=ax).lines
    assert slack.get_xydata().tolist() == [[200, 0]] and slack.get_fillstyle() == "none"
    assert active.get_xydata().tolist() == [[20, capped.duals["cap"][20]]]
    assert ax.get_xlabel() == NAMES[0]


@pytest.mark.parametrize(
    "constraint",
    [
        bs.Exchangeable(),
        bs.KaplanMeierMargins(band=0.01),
        bs.Survival(9, 9) <= 0.5,
        lambda m: m.mass <= 0.05,
    ],
)
def test_every_shape_of_constraint_has_a_plot(ax, constraint):
    bs.plot.duals(bs.Campbell(KIDNEY).subject_to(constraint).solve(), ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.has_data()


def test_reduced_costs_reach_from_the_lowest_to_zero(fit, ax):
    (marks,) = bs.plot.reduced_costs(fit, ax).collections
    assert marks.get_array().min() == pytest.approx(fit.duals["reduced_cost"].min())
    assert marks.get_array().max() == pytest.approx(0, abs=1e-6)


def test_the_width_of_the_bounds_is_drawn(ax):
    fit = bs.Campbell(bs.datasets.load_skin_grafts()).solve()
    (mesh,) = bs.plot.bounds(fit, ax, s=70, t=20).collections
    assert mesh.get_array().item() == pytest.approx(1 / 11, abs=1e-6)


def test_a_sweep_marks_what_is_infeasible(ax):
    problem = bs.Campbell(KIDNEY).subject_to(level=bs.Survival(30, 30) == 0.5)
    bs.plot.sweep(bs.sweep(problem, "level", [0.4, 1, 0.6]), ax)
    assert [line.get_xdata().tolist() for line in ax.lines[:2]] == [[0.4, 0.6], [1]]


def test_a_profile_meets_its_limit_at_the_ends_of_the_interval(ax):
    fit = bs.Campbell(KIDNEY).solve()
    ends = bs.likelihood_ratio_interval(fit, bs.Survival(30, 30), alpha=0.1)
    curve, limit, _ = bs.plot.profile(fit, bs.Survival(30, 30), ends, ax, alpha=0.1).lines
    np.testing.assert_allclose(curve.get_ydata(), limit.get_ydata(), atol=1e-2)


def test_estimators_are_drawn_side_by_side(fit, ax):
    _, line = bs.plot.estimators([fit, bs.dabrowska(KIDNEY)], ax, t=30).lines
    np.testing.assert_allclose(
        line.get_ydata(), bs.dabrowska(KIDNEY).survival(line.get_xdata(), 30)
    )
    assert legend(ax) == ["hutson", "dabrowska"]
    assert legend(bs.plot.estimators({"_mine": fit}, ax)) == ["_mine"]


def test_convergence_is_the_history(fit, ax):
    curve, _ = bs.plot.convergence(fit, ax).lines
    np.testing.assert_allclose(curve.get_ydata(), fit.history["gap"].abs())


def test_misuse_is_refused_with_its_cure(fit, ax):
    vectors = bs.ren_closed_form(bs.Sample.with_covariate([1, 2], [1, 1], [[1, 2], [2, 1]]))
    misuses = {
        "Estimate": lambda: bs.plot.survival(KIDNEY, ax),
        "Fit": lambda: bs.plot.duals(bs.dabrowska(KIDNEY), ax=ax),
        "by keyword": lambda: bs.plot.survival(fit, "contour"),
        "projection": lambda: bs.plot.survival(fit, ax, kind="steps"),
        "conditional": lambda: bs.plot.survival(vectors, ax),
        "margin1": lambda: bs.plot.duals(fit, "margin", ax),
        "subject_to": lambda: bs.plot.duals(bs.Campbell(KIDNEY).solve(), ax=ax),
        "not both": lambda: bs.plot.conditional(fit, 1, ax, cuts=[1], at=[1]),
        "alpha": lambda: bs.plot.margins(fit, ax, alpha=95),
        "one or more": lambda: bs.plot.estimators([], ax),
    }
    for cure, misuse in misuses.items():
        with pytest.raises(bs.DataError, match=cure):
            misuse()
