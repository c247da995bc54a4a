"""The stacked plot of the states."""

import pytest
from matplotlib.figure import Figure

import bivsurv_opt as bs


def test_the_bands_meet_at_the_two_survival_curves():
    fit = bs.IllnessDeath(bs.datasets.load_colon()).solve()
    ax = bs.plot.states(fit, Figure().add_subplot())
    well, ill, dead = (band.get_paths()[0] for band in ax.collections)
    free, alive = fit.survival(1000.5, 1000.5), fit.survival(0, 1000.5)
    for below, above, height in ((well, ill, free), (ill, dead, alive)):
        assert below.contains_point((1000.5, height - 0.003))
        assert above.contains_point((1000.5, height + 0.003))
    assert ax.get_xlim() == (0, 3329)


def test_other_estimates_are_refused():
    with pytest.raises(bs.DataError, match="IllnessDeath"):
        bs.plot.states(bs.dabrowska(bs.datasets.load_kidney()), Figure().add_subplot())
