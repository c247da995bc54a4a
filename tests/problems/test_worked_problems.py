"""The worked problems run, and say what their text claims."""

import numpy as np
import pytest

from problems import (
    bladder_recurrences,
    campbell_1979,
    hutson_2016,
    last_survivor_annuity,
    margin_duals,
    ordered_colon,
    own_constraint,
    registry_margin,
    treatment_order,
)
from tests.material import shared


def test_hutsons_tables_agree_except_where_the_errata_say(capsys):
    hutson_2016.main()
    assert capsys.readouterr().out.count("Table") == 7
    for number in (1, 2, 3):
        assert hutson_2016.toy_table(number).eval("paper - ours").abs().max(skipna=False) < 1e-8
    for name, wrong in [("skin_grafts", [1]), ("kidney", [4, 5, 6, 7, 8])]:
        table = hutson_2016.real_table(name)
        outside = table.eval("paper < lowest - 0.007 or paper > highest + 0.007")
        assert np.flatnonzero(outside).tolist() == wrong


def test_campbells_table_agrees_except_for_the_swap(capsys):
    campbell_1979.main()
    assert "0.201136" in capsys.readouterr().out
    table = campbell_1979.table()
    off = (table.xs("paper", axis=1, level=1) - table.xs("ours", axis=1, level=1)).abs() > 0.0075
    assert not off["reduced sample"].any()
    assert off.index[off["maximum likelihood"]].tolist() == ["T,1", "1,T"]


def test_the_margins_have_duals_on_the_kidney_data(capsys):
    assert margin_duals.main().duals["margin1"].abs().max() > 1
    assert "margin2, the five largest" in capsys.readouterr().out


def test_the_registry_margin_is_met():
    assert registry_margin.main().survival(-np.inf, 48) == pytest.approx(2 ** (-48 / 40))


def test_the_data_accept_that_treatment_helps_and_not_that_it_harms():
    costs = treatment_order.main()
    assert costs["treatment helps"] < 1 < 5 < costs["treatment harms"]


def test_the_colon_trial_is_ordered_as_illness_and_death(capsys):
    mass = ordered_colon.main().mass
    assert "of the data cannot occur" in capsys.readouterr().out
    assert (mass.right1 <= mass.right2).all()


def test_the_new_constraint_gives_one_optimum_on_three_solvers():
    values = [fit.log_likelihood for fit in own_constraint.main().values()]
    assert np.ptp(values) < 38e-5 < -120.028734 - values[0]


def test_a_claim_outside_the_bladder_interval_costs_more_than_its_threshold():
    taus, (_, high), cost = bladder_recurrences.main()
    assert (taus > 0).all()
    assert high < 0.7
    assert 2 * cost > 3.84


def test_ignoring_a_couples_dependence_overprices_their_annuity(capsys):
    free, held = last_survivor_annuity.main([str(shared("data/annuities_ages.csv"))])
    assert "13,395 right-censored pairs" in capsys.readouterr().out
    at = np.array([[70, 80, 80], [70, 80, -np.inf]])
    assert free.survival(*at) == pytest.approx([0.84, 0.55, 0.63], abs=0.006)
    assert (
        last_survivor_annuity.if_independent(free) > free.value(last_survivor_annuity.ANNUITY) + 0.3
    )
    assert held.survival(80, -np.inf) == pytest.approx(last_survivor_annuity.LIFE_TABLE.sf(80))
