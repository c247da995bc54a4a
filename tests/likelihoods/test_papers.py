"""The papers' tables, with their errata applied."""

import numpy as np
import pytest

import bivsurv_opt as bs
from tests.material import SOLVERS, named_sample

# By the ranks of the two times, as the paper indexes them, with the number of its cells.
TABLES = {
    "hutson_example1": (
        6,
        {(1, 3): 1 / 6, (2, 1): 1 / 6, (3, 2): 1 / 6, (5, 6): 1 / 4, (6, 4): 1 / 6, (6, 6): 1 / 12},
    ),
    "hutson_example2": (
        9,
        {
            (1, 3): 1 / 6,
            (3, 5): 5 / 24,
            (4, 1): 1 / 6,
            (4, 6): 1 / 24,
            (5, 2): 1 / 6,
            (5, 6): 1 / 24,
            (6, 5): 1 / 24,
            (6, 6): 1 / 6,
        },
    ),
    "hutson_example3": (5, {(1, 1): 1 / 6, (3, 4): 5 / 24, (6, 4): 5 / 72, (6, 6): 5 / 9}),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", TABLES)
def test_hutsons_tables_1_to_3(name, solver):
    sample, (cells, table) = named_sample(name), TABLES[name]
    fit = bs.Hutson(sample).solve(solver)
    mass = fit.mass.query("mass > 1e-6")
    ranks = [
        np.sort(sample.left[axis]).searchsorted(mass[f"right{axis + 1}"]) + 1 for axis in (0, 1)
    ]
    assert fit.certificate.cells == cells
    assert dict(zip(zip(*ranks, strict=True), mass.mass, strict=True)) == pytest.approx(
        table, abs=fit.certificate.tol
    )


def test_hutsons_table_4_and_his_counts_of_cells():
    fit = bs.Hutson(named_sample("skin_grafts")).solve()
    table = 1 - fit.cdf(np.array([[19.25], [29], [59.25]]), [15, 21, 28.25])
    assert table.ravel() == pytest.approx(np.array([9, 8, 8, 8, 6, 5, 8, 6, 5]) / 11)
    assert fit.certificate.cells == 13
    assert bs.Hutson(named_sample("kidney")).solve().certificate.cells == 427


@pytest.mark.parametrize("solver", [*SOLVERS, "em"])
def test_campbells_table(solver):
    mass = (
        bs.Campbell(named_sample("campbell_systems"))
        .solve(solver)
        .mass.sort_values(["right2", "right1"])
    )
    expected = [0.109091, 0.201136, 0.067045, 0.215152, 0.06, 0.09, 0.107576, 0.12, 0.03]
    assert mass.right1.tolist() == [1, 2, np.inf] * 3
    assert mass.mass.tolist() == pytest.approx(expected, abs=5e-7 if solver == "auto" else 1e-5)
