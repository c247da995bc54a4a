"""The sweeps against dense NumPy twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.incidence import Incidence
from bivsurv_opt.support.intersections import common_ends, maximal_intersections
from bivsurv_opt.support.search import SAMPLED, count_at_most, distinct

quick = settings(max_examples=150, deadline=None, derandomize=True)


@st.composite
def layouts(draw, largest=7):
    shape = draw(st.tuples(st.integers(1, largest), st.integers(1, largest)))
    spans = [
        st.lists(st.integers(0, size), min_size=2, max_size=2, unique=True).map(sorted)
        for size in shape
    ]
    boxes = draw(st.lists(st.tuples(*spans), min_size=1, max_size=9))
    return shape, np.array(boxes, np.int32).reshape(-1, 4)


def dense(boxes, cells):
    (a, b, c, d), (i, j) = boxes.T[..., None], cells.index
    return (a <= i) & (i < b) & (c <= j) & (j < d)


@quick
@given(layouts())
def test_there_is_one_cell_for_each_maximal_set_of_boxes(layout):
    shape, boxes = layout
    everywhere = {frozenset(np.flatnonzero(column)) for column in dense(boxes, Cells.all(shape)).T}
    maximal = {one for one in everywhere if not any(one < other for other in everywhere)}
    cells = maximal_intersections(shape, boxes)
    found = [frozenset(np.flatnonzero(column)) for column in dense(boxes, cells).T]
    assert len(found) == len(maximal)
    assert set(found) == maximal
    assert cells.index.T.tolist() == sorted(cells.index.T.tolist())


@quick
@given(layouts())
def test_the_covered_cells_are_those_in_some_box(layout):
    shape, boxes = layout
    every = Cells.all(shape)
    expected = every.index[:, dense(boxes, every).any(axis=0)]
    assert np.array_equal(Cells.covered(shape, boxes).index, expected)


@quick
@given(layouts(largest=110), st.integers(0, 2**16))
def test_products_equal_those_of_the_dense_matrix(layout, seed):
    (shape, boxes), generator = layout, np.random.default_rng(seed)
    every = Cells.all(shape)
    entry, scale = generator.integers(0, 3, len(boxes)), generator.normal(size=len(boxes))
    chosen = np.flatnonzero(generator.random(len(every)) < 0.5)
    matrix = Incidence.of(every, 3, boxes, entry, scale).columns(chosen).rows(np.array([2, 0]))
    twin = ((entry == np.array([[2], [0]])) * scale) @ dense(boxes, every)[:, chosen]
    mass, values = generator.random(len(chosen)), generator.random(2)
    assert matrix.forward(mass) == pytest.approx(twin @ mass, abs=1e-9)
    assert np.allclose(matrix.adjoint(values), values @ twin)
    assert np.allclose(matrix.to_sparse().toarray(), twin)


@quick
@given(*[st.lists(st.floats(allow_nan=False), max_size=30).map(np.array)] * 2)
def test_the_bucketed_search_equals_numpys(points, values):
    points, values = np.unique(points), np.r_[values, points]
    assert np.array_equal(count_at_most(points, values), points.searchsorted(values, "right"))


@pytest.mark.parametrize("levels", [1, 50, 10**9])
@pytest.mark.parametrize("infinite", [0, 0.4, 1])
def test_the_distinct_values_are_numpys(levels, infinite):
    generator = np.random.default_rng(0)
    values = generator.integers(0, levels, 10 * SAMPLED) / 7
    values[generator.random(len(values)) < infinite] = np.inf
    assert np.array_equal(distinct(values), np.unique(values))


@quick
@given(layouts(largest=30), st.integers(0, 2**16))
def test_a_cells_ends_are_those_that_the_boxes_over_it_share(layout, seed):
    (shape, boxes), generator = layout, np.random.default_rng(seed)
    every, ends = Cells.all(shape), generator.normal(size=(len(boxes), 4))
    cells = every.take(np.flatnonzero(generator.random(len(every)) < generator.random()))
    outwards = np.array([1, -1, 1, -1])
    over = np.where(dense(boxes, cells)[..., None], (ends * outwards)[:, None], -np.inf)
    assert np.array_equal(common_ends(cells.index, boxes, ends), over.max(axis=0) * outwards)
