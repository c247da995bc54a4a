"""The kernels for three or more lifetimes, each against a dense twin."""

import numpy as np
import pytest
from scipy import sparse

from bivsurv_opt.errors import LimitError
from bivsurv_opt.support.many_axes import listing, slabs
from bivsurv_opt.support.many_axes.intersections import covered_cells, upper_corners
from bivsurv_opt.support.many_axes.rows import BoxRows
from bivsurv_opt.support.matrix import SparseMatrix
from bivsurv_opt.support.orthants import mass_beyond
from bivsurv_opt.support.splines.products import ProductRows

SHAPES = [(5, 4, 6), (1, 7, 1), (4, 3, 5, 4), (3, 2, 3, 2, 3)]


def random_boxes(shape, count, generator):
    ends = [np.sort(generator.integers(0, lines, (count, 2))) + np.array([0, 1]) for lines in shape]
    return np.hstack(ends).astype(np.int32)


def every_cell(shape):
    return np.indices(shape, np.int32).reshape(len(shape), -1)


def incidence(boxes, index):
    return ((boxes[:, ::2, None] <= index) & (index < boxes[:, 1::2, None])).all(axis=1)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [1, 6, 20, 150])
def test_upper_corners_are_the_last_cells_of_the_undominated_sets_of_boxes(shape, count):
    for seed in range(5):
        boxes, index = random_boxes(shape, count, np.random.default_rng(seed)), every_cell(shape)
        over = incidence(boxes, index).T
        within = ~(over[:, None] & ~over).any(axis=2)
        beaten = within & (~within.T | np.triu(within, 1))
        assert np.array_equal(upper_corners(shape, boxes), index[:, ~beaten.any(axis=1)])


@pytest.mark.parametrize("shape", SHAPES)
def test_covered_cells_are_those_under_some_box(shape):
    boxes, index = random_boxes(shape, 5, np.random.default_rng(1)), every_cell(shape)
    assert np.array_equal(covered_cells(shape, boxes), index[:, incidence(boxes, index).any(0)])


@pytest.mark.parametrize("shape", SHAPES)
def test_both_ways_of_multiplying_agree_with_the_dense_matrix(shape):
    generator = np.random.default_rng(2)
    boxes, index = random_boxes(shape, 30, generator), every_cell(shape)
    boxes[0, 3] = boxes[0, 2]  # an empty box
    index = index.compress(generator.random(index.shape[1]) < 0.6, axis=1)
    dense = incidence(boxes, index)
    mass, values = generator.random(index.shape[1]), generator.normal(size=len(boxes))
    plans = {listing: listing.listing_of(boxes, index), slabs: slabs.slabs_of(shape, boxes, index)}
    for way, plan in plans.items():
        assert way.box_sums(*plan, mass, len(boxes)) == pytest.approx(dense @ mass, abs=1e-12)
        assert way.cell_sums(*plan, values) == pytest.approx(values @ dense, abs=1e-12)


def test_rows_columns_combinations_and_the_gram_matrix_agree_with_the_dense_matrix():
    generator, shape = np.random.default_rng(3), (4, 3, 5, 4)
    boxes, index = random_boxes(shape, 25, generator), every_cell(shape)
    matrix, dense = BoxRows.of_boxes(shape, index, boxes), 1.0 * incidence(boxes, index)
    weights = generator.normal(size=(4, 25)) * (generator.random((4, 25)) < 0.3)
    cells, rows = np.arange(0, 240, 3), np.array([1, 2, 7, 26, 28])
    both = np.vstack([dense, weights @ dense])[rows][:, cells]
    for below in (matrix.combined(weights), SparseMatrix(sparse.csr_array(weights @ dense))):
        part = matrix.above(below).columns(cells).rows(rows)
        assert part.to_sparse().toarray() == pytest.approx(both)
        assert part.forward(cells * 1.0) == pytest.approx(both @ cells)
        assert part.adjoint(rows * 1.0) == pytest.approx(rows @ both)
        assert np.tril(part.gram(rows * 1.0)) == pytest.approx(np.tril(both.T * rows @ both))
        assert part.is_indicator().tolist() == [True] * 3 + [False] * 2
    by_rows = matrix.above(matrix.combined(weights)).columns(cells).rows(rows).row_gram(cells * 1.0)
    assert by_rows == pytest.approx(np.tril(both * cells @ both.T))


@pytest.mark.parametrize(("points", "levels"), [(3, 50), (400, 3)])
def test_the_mass_beyond_a_corner_is_strictly_beyond_on_every_axis(points, levels):
    generator = np.random.default_rng(4)
    at, mass = generator.integers(0, levels, (3, points)) * 1.0, generator.random(points)
    corners = generator.integers(-1, levels, (3, 200)) * 1.0
    at[0, 0], corners[1, :5] = np.inf, -np.inf
    expected = mass @ (at[:, :, None] > corners[:, None]).all(axis=0)
    assert mass_beyond(at, mass, corners) == pytest.approx(expected)


def test_too_many_crossings_or_cells_are_refused_with_the_cure():
    with pytest.raises(LimitError, match=r"3,000 × 3,000 × 3,000 .*coarsen"):
        upper_corners((3000,) * 3, np.array([[0, 1] * 3], np.int32))
    with pytest.raises(LimitError, match=r"more than 20,000,000 cells.*coarsen"):
        covered_cells((1000,) * 3, np.array([[0, 1000] * 3], np.int32))


@pytest.mark.parametrize("count", [30, 3000])
def test_products_of_three_splines_agree_with_the_dense_matrix(count):
    generator = np.random.default_rng(5)
    factors = generator.random((3, count, 3)) * (generator.random((3, count, 3)) < 0.7)
    cells, values = np.arange(0, 27, 2), generator.random(count)
    dense = np.einsum("tk,tl,tm->tklm", *factors).reshape(count, -1)[:, cells]
    matrix, weights = ProductRows(factors, cells), generator.normal(size=(3, count))
    assert matrix.gram(values) == pytest.approx(dense.T * values @ dense)
    mixed = matrix.combined(weights).rows(np.array([0, 2]))
    for rows, twin in ((matrix, dense), (mixed, weights[::2] @ dense)):
        assert rows.to_dense() == pytest.approx(twin)
        assert rows.forward(cells * 1.0) == pytest.approx(twin @ cells)
        assert rows.adjoint(values[: len(twin)]) == pytest.approx(values[: len(twin)] @ twin)
