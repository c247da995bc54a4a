import numpy as np
import pytest
from numpy.testing import assert_allclose

import bivsurv_opt as bs


def estimate_with(covariate):
    return bs.ren_closed_form(bs.Sample.with_covariate([1, 2, 3, 4], [1, 1, 1, 0], covariate))


LABELS = estimate_with(["b", "a", "b", "c"])
VECTORS = estimate_with([[0, 5], [1, 4], [1, 6], [2, 5]])


def test_labels_compare_in_sorted_order():
    assert_allclose(LABELS.survival(1, [-np.inf, "a", "b", np.inf]), [3 / 4, 2 / 4, 1 / 4, 0])
    assert_allclose(LABELS.cdf(2, ["a", "b", np.inf]), [1 / 4, 2 / 4, 2 / 4])
    assert_allclose(LABELS.conditional(1, at="b").survival([1, 3]), [1 / 2, 0])


def test_vectors_compare_in_every_component():
    assert_allclose(VECTORS.survival(0, [[0, 4], [-np.inf, 4], [1, 5]]), [2 / 4, 3 / 4, 0])
    assert_allclose(VECTORS.cdf([[1], [np.inf]], [[1, 5], [2, 6]]), [[1 / 4, 1 / 4], [2 / 4, 1]])
    assert (VECTORS.survival(1, -np.inf), VECTORS.cdf(1, np.inf)) == (3 / 4, 1 / 4)
    assert VECTORS.conditional(1, at=[1, 6]).quantile(0.5) == 3


def test_a_vector_may_mix_labels_and_numbers():
    mixed = estimate_with(np.array([["f", 9], ["m", 10], ["f", 10], ["m", 100]], dtype=object))
    assert mixed.cdf(9, ["m", 10]) == 3 / 4
    assert mixed.survival(0, [-np.inf, 9.5]) == 3 / 4


def test_tables_show_the_values_of_the_covariate():
    assert LABELS.mass["right2"].tolist() == ["a", "b", "b", "c"]
    assert VECTORS.mass["left2"].tolist() == [(0, 5), (1, 4), (1, 6), (2, 5)]
    assert set(LABELS.draw(100, 0)["covariate"]) == {"a", "b", "c"}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda: LABELS.survival(1, "z"), "no label 'z'"),
        (lambda: LABELS.survival(1, 0), "no label 0"),
        (lambda: LABELS.margin(2), "has no curve"),
        (lambda: LABELS.smooth(1), "cannot be smoothed"),
        (lambda: VECTORS.cdf(1, 3), "has 2 components"),
        (lambda: VECTORS.conditional(1, at=[9, 9]), "No row has"),
        (lambda: VECTORS.conditional(1, beyond=[0, 5]), "no order"),
    ],
)
def test_what_a_covariate_cannot_answer_is_refused(query, message):
    with pytest.raises(bs.DataError, match=message):
        query()
