import numpy as np
import pytest
from numpy import inf

import bivsurv_opt as bs
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.presentation.command.language.statements import Line, Statements
from bivsurv_opt.presentation.command.language.vocabulary import FUNCTIONS

S = bs.Survival


def test_every_exported_quantity_constraint_and_penalty_is_a_word():
    classes = {n: kind for n in bs.__all__ if isinstance(kind := getattr(bs, n), type)}
    wanted = {
        n for n, kind in classes.items() if issubclass(kind, Quantity | bs.Constraint | Penalty)
    }
    needs_python = {"Constraint", "Rows", "Functional", "Ratio", "Expectation"}
    assert {word for word in FUNCTIONS if word[0].isupper()} == wanted - needs_python


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        (
            "log(Survival(30, -inf)) / log(Survival(-inf, 30)) == 0.5",
            np.log(S(30, -inf)) / np.log(S(-inf, 30)) == 0.5,
        ),
        (
            "[Survival(30, 30)**2 >= 0.4, diff(log(Survival([0, 30, 60], 0)), 2) <= 0]",
            [S(30, 30) ** 2 >= 0.4, np.diff(np.log(S([0, 30, 60], 0)), 2) <= 0],
        ),
        ("KendallTau() == 0.1", bs.KendallTau() == 0.1),
    ],
    ids=["quotient", "list", "tau"],
)
def test_a_smooth_constraint_means_what_it_does_in_python(text, twin, record, bivsurv):
    found = record("fit kidney --save a.fit --subject-to", text)
    fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(twin).solve()
    assert found["log_likelihood"] == pytest.approx(fit.log_likelihood)
    assert fit.status == "stationary"
    assert "stationary" in bivsurv("verify a.fit").stdout


def test_a_product_whose_tangent_would_be_huge_is_refused():
    many = "Survival(arange(9000), 0)"
    with pytest.raises(bs.DataError, match="terms"):
        Statements().add_constraint(Line("text", 1, f"sum(log({many})) * {many} <= 1"))
