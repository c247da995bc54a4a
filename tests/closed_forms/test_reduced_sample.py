import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.closed_forms.pairs import TIED, on_grid, quick, tabulate, tied_samples
from tests.material import shared


def test_campbells_systems_give_the_table_of_the_paper():
    estimate = bs.reduced_sample(bs.read(shared("data/campbell_systems.csv")))
    table = estimate.mass.pivot(index="right2", columns="right1", values="mass")
    paper = [[0.109, 0.218, 0.05], [0.223, -0.02, 0.12], [0.10, 0.16, 0.04]]
    assert_allclose(table.round(3), paper)
    assert estimate.negative_mass == pytest.approx(-0.02)
    assert estimate.survival(3, 3) == pytest.approx(0.04)


@quick
@given(tied_samples())
def test_the_table_equals_equation_5(sample):
    def formula(s, t):
        at = np.minimum([s, t], sample.censor.max(axis=1))[:, None]
        followed = (sample.censor >= at).all(axis=0)
        alive = followed & (sample.right > at).all(axis=0)
        return sample.weights @ alive / (sample.weights @ followed) if followed.any() else 0

    assert_allclose(on_grid(bs.reduced_sample(sample)), tabulate(formula), atol=1e-14)


def test_missing_censoring_times_are_named():
    with pytest.raises(bs.DataError, match="Give censor1 and censor2"):
        bs.reduced_sample(TIED)
