"""The papers' tables, with their errata applied."""

import numpy as np
import pytest

import bivsurv_opt as bs
from problems.hutson_2016 import TOY_TABLES
from tests.material import SOLVERS, named_sample

CELLS = {1: 6, 2: 9, 3: 5}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("number", TOY_TABLES)
def test_hutsons_tables_1_to_3(number, solver):
    sample, table = named_sample(f"hutson_example{number}"), TOY_TABLES[number]
    fit = bs.Hutson(sample).solve(solver)
    mass = fit.mass.query("mass > 1e-6")
    ranks = [
        np.sort(sample.left[axis]).searchsorted(mass[f"right{axis + 1}"]) + 1 for axis in (0, 1)
    ]
    assert fit.certificate.cells == CELLS[number]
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
