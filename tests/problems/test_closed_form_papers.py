import pytest
from numpy.testing import assert_allclose

from problems import campbell_foldes_1980, ren_2016, tsai_leurgans_crowley_1986


def test_campbell_foldes_has_its_stated_properties():
    ours = campbell_foldes_1980.properties()["ours"]
    assert ours["example: S(2.5, 1.5)"] == pytest.approx(2 / 3)
    assert ours["example: largest rise of S"] == pytest.approx(1 / 6)
    assert ours["example: paths differ by"] == pytest.approx(1 / 3)
    assert ours["Remark 2.1: distance from empirical"] < 1e-14
    assert ours["Remark 4.5: least log ratio"] >= 0
    assert ours["Remark 4.5: most of the bound used"] <= 1


def test_the_tsai_leurgans_crowley_example_is_not_self_consistent():
    table = tsai_leurgans_crowley_1986.example_table()
    assert_allclose(table["ours"], [1 / 2, 1 / 2])
    assert_allclose(table["self-consistent, ours"], [1 / 4, 3 / 4])


def test_tsai_leurgans_crowley_is_self_consistent_under_one_censoring_time():
    least, total, distance = tsai_leurgans_crowley_1986.properties().to_numpy().T
    assert (least > 0).all()
    assert_allclose(total, 1)
    assert distance.max() < 1e-14


def test_the_first_row_of_rens_table_1_is_reproduced():
    table = ren_2016.table_1(replicates=400, sizes=[50])
    assert_allclose(table["ours"], table["paper"], rtol=0, atol=0.01)
    assert_allclose(table["our sd"], table["paper sd"], rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("script", "options", "heading"),
    [
        (campbell_foldes_1980, {}, "Remark 4.5"),
        (tsai_leurgans_crowley_1986, {}, "Theorem 4.1"),
        (ren_2016, {"replicates": 2}, "Table 1"),
    ],
)
def test_each_script_prints_the_paper_beside_ours(script, options, heading, capsys):
    script.main(sizes=[50], **options)
    printed = capsys.readouterr().out
    assert all(part in printed for part in (heading, "paper", "ours"))
