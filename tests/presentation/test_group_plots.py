"""Every plot of an estimate shows its groups."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import bivsurv_opt as bs

GROUPS = ["$adult$", "_juvenile"]


@pytest.fixture(scope="module")
def fit():
    rows = bs.datasets.load_diabetic_onset().to_frame()
    rows[["time1", "time2"]] = np.ceil(rows[["time1", "time2"]] / 12)
    rows["group"] = np.where(rows["group"] == "adult", *GROUPS)
    problem = bs.Hutson(bs.read(rows, group="group"))
    return problem.solve()


@pytest.fixture
def figure():
    return Figure(layout="constrained")


def titled(figure):
    return {ax.get_title(): ax for ax in figure.axes if ax.get_title()}


@pytest.mark.parametrize(
    "name", ["data", "survival", "mass", "conditional", "duals", "reduced_costs", "bounds"]
)
def test_a_plot_has_a_panel_for_each_group(fit, figure, name):
    ax = figure.add_subplot()
    assert getattr(bs.plot, name)(fit, ax=ax) is ax and list(titled(figure)) == GROUPS
    assert not any(panel.title.get_parse_math() for panel in titled(figure).values())


def test_the_surfaces_are_the_groups_own_on_one_scale(fit, figure):
    bs.plot.survival(fit, figure.add_axes((0.1, 0.1, 0.8, 0.8)))
    meshes = {label: ax.collections[0] for label, ax in titled(figure).items()}
    assert len({mesh.get_clim() for mesh in meshes.values()}) == 1
    for label, mesh in meshes.items():
        s, t = mesh.get_coordinates()[:-1, :-1].data.transpose(2, 0, 1)
        np.testing.assert_allclose(mesh.get_array(), fit[label].survival(s, t), atol=1e-8)


def test_a_lifetimes_margins_lie_together_with_their_bands(fit, figure):
    draws = bs.bootstrap(fit, n_resamples=5, random_state=0)
    ax = bs.plot.margins(fit, figure.add_subplot(), axis=2, draws=draws)
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == GROUPS
    for label, line, band in zip(GROUPS, ax.lines[::2], ax.collections, strict=True):
        times, values = line.get_data()
        np.testing.assert_allclose(values, fit[label].survival(-np.inf, times))
        lowest = draws.interval(bs.Survival(-np.inf, times[-1]).within(label))[0]
        assert band.get_paths()[0].vertices[:, 1].min() == pytest.approx(lowest)


def test_estimators_and_states_are_drawn_by_group(fit, figure):
    left, right = figure.subfigures(1, 2)
    bs.plot.estimators([fit, bs.dabrowska(fit.sample)], left.add_subplot(), t=1)
    times, values = titled(left)[GROUPS[1]].lines[0].get_data()
    np.testing.assert_allclose(values, fit[GROUPS[1]].survival(times, 1))
    trial = bs.aalen_johansen(bs.datasets.load_colon_arms())
    bs.plot.states(trial, right.add_subplot())
    well = titled(right)["Obs"].collections[0].get_paths()[0]
    height = trial["Obs"].survival(1000.5, 1000.5)
    assert [well.contains_point((1000.5, height + step)) for step in (-0.003, 0.003)] == [1, 0]


def test_many_groups_share_their_curves_and_are_refused_panels(figure):
    times = np.arange(26.0)
    sample = bs.Sample.right_censored(times, times >= 0, times, times >= 0, group=times // 2)
    ax = bs.plot.margins(bs.dabrowska(sample), figure.add_subplot(), axis=1)
    assert len(ax.lines) == 13
    with pytest.raises(bs.DataError, match="one at a time"):
        bs.plot.data(sample, ax)
