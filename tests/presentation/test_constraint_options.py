from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf

import bivsurv_opt as bs
from bivsurv_opt.presentation.command.constraining import Constraining

KIDNEY = bs.Campbell(bs.datasets.load_kidney())
REGISTRY = "registry: Survival(30, 30) == 0.6"
S, DAYS = bs.Survival, np.array([30, 60, 90])


def test_the_text_shows_the_binding_rows_and_the_cost(bivsurv):
    slack = "slack: Survival(9, 9) >= 0.1"
    printed = bivsurv("fit kidney --subject-to", REGISTRY, "--subject-to", slack).stdout
    table = printed.partition("Binding rows:\n")[2].split("\n\n")[0].splitlines()
    assert [row.split() for row in table[1:]] == [["registry", "0.6000", "0.6000", "-18.4666"]]
    assert "cost 1.1413 in log-likelihood, which is -120.0287 without" in printed


def test_json_has_a_number_or_the_rows_of_each_constraint(record):
    floor = "floor: Survival([-inf, 9], 9) >= 0.1"
    found = record("fit kidney --subject-to", REGISTRY, "--subject-to", floor)
    assert found["duals"]["registry"] == pytest.approx(-18.4666, abs=1e-4)
    assert found["cost"] == pytest.approx(121.170071 - 120.028734, abs=1e-5)
    rows = found["duals"]["floor"]
    assert [(row["s"], row["rhs"], row["dual"], row["active"]) for row in rows] == [
        ("-inf", 0.1, 0, False),
        (9, 0.1, 0, False),
    ]
    margin = record("fit kidney --method hutson")["duals"]["margin1"]
    duals = bs.Hutson(KIDNEY.sample).solve().duals["margin1"]
    assert {row["time"]: row["dual"] for row in margin} == pytest.approx(duals.to_dict())


def test_the_cost_of_a_tie_is_against_the_untied_fit(record):
    found = record("compare kidney --subject-to Exchangeable()")
    assert found["cost"] == pytest.approx(143.177762 - 120.028734, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        ("0.6 <= bs.Survival(s=30, t=30)", S(30, 30) >= 0.6),
        ("StochasticOrder(earlier=2).soft(3)", bs.StochasticOrder(2).soft(3)),
        ("KnownMargin(1, [30, 60], [.8, .7])", bs.KnownMargin(1, [30, 60], [0.8, 0.7])),
        ("Quantile(0.5, axis=1) >= 150", bs.Quantile(0.5, 1) >= 150),
        (
            "Probability(first=(−inf, 30), second=(30, np.inf)) / Cdf(30, inf) == 1/5",
            bs.Probability((-inf, 30), (30, inf)) / bs.Cdf(30, inf) == 0.2,
        ),
        (
            "Survival(arange(30, 91, 30), -inf) >= exp(-linspace(30, 90, 3) / 15**2)",
            S(DAYS, -inf) >= np.exp(-DAYS / 225),
        ),
        (
            "[1, -2] @ diff(Survival([30, 60, 90], 0)) <= -0.1",
            [1, -2] @ np.diff(S(DAYS, 0)) <= -0.1,
        ),
        (
            "Survival(array([30, 60, 90])[:, None], [9, 30])[1:].sum() >= 2.5",
            S(DAYS[1:, None], [9, 30]).sum() >= 2.5,
        ),
        (
            "[RestrictedMean(99, 1) >= 80, (Cdf(9, 9) <= .5) & (Cdf(30, 30) >= .2)]",
            [bs.RestrictedMean(99, 1) >= 80, bs.Cdf(9, 9) <= 0.5, bs.Cdf(30, 30) >= 0.2],
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_words_mean_what_they_do_in_python_and_the_fit_verifies(text, twin, record, bivsurv):
    found = record("fit kidney --save a.fit --subject-to", text)
    assert found["log_likelihood"] == pytest.approx(KIDNEY.subject_to(twin).solve().log_likelihood)
    assert found["cost"] > 0.01
    assert "certificate holds" in bivsurv("verify a.fit").stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_has_comments_and_joins_the_other_options(encoding, record):
    text = f"# planned\r\n\r\n  {REGISTRY}  # from 2019\r\nEqualMargins()"
    Path("c.txt").write_bytes(text.encode(encoding))
    found = record("fit kidney --constraints c.txt --penalty Entropy(0.1)")
    twin = KIDNEY.subject_to(bs.EqualMargins(), S(30, 30) == 0.6).penalized(bs.Entropy(0.1))
    assert found["log_likelihood"] == pytest.approx(twin.solve().log_likelihood)
    assert set(found["duals"]) == {"registry", "equal_margins"}


def test_a_report_shows_the_constraints_and_never_replaces_their_file(bivsurv):
    Path("c.txt").write_text(REGISTRY)
    refusal = bivsurv("report kidney --constraints c.txt -o c.txt --force", status=2)
    assert "never replaced" in refusal.stderr
    bivsurv("report kidney --constraints c.txt --resamples 3")
    assert "registry binds (dual -18.467)" in Path("report.html").read_text("utf-8")


def test_a_conflict_is_explained_and_exits_with_1(bivsurv):
    Path("c.txt").write_text("early: Survival(30, 30) <= 0.3\nlate: Survival(60, 60) >= 0.5\n")
    result = bivsurv("fit kidney --constraints c.txt --json", status=1)
    assert "'early' by 0.2" in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit kidney --method dabrowska --subject-to Ordered()", "closed form"),
        ("report kidney --method dabrowska --penalty Entropy(1)", "closed form"),
        ("fit kidney --penalty Ordered()", "not a penalty"),
        ("fit kidney --constraints absent.txt", "absent.txt"),
        ("fit kidney --subject-to SpearmanRho()==0.3", "both margins"),
        ("fit kidney --subject-to a:Ordered() --subject-to a:Ordered()", "number 2, line 1"),
    ],
)
def test_misplaced_options_are_bad_input(line, cause, bivsurv):
    assert cause in bivsurv(line, status=2).stderr


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("a: Survival(30, 30) = 0.6", 21, "cannot be read"),
        ("Survival(30, 30 == 0.6", 9, "never closed"),
        ("größe: 2 * survival(1, 1) <= 1", 12, "Try Survival"),
        ("Survival(30) == 0.6", 1, "missing 1 required"),
        ("Survival(30, 30)", 1, "not a constraint"),
        ("1 <= 2", 1, "Neither side"),
        ("Survival(1, 1) < 0.5", 1, "strict"),
        ("Survival(1, 1) != 0.5", 1, "The operators are"),
        ("0 <= Survival(1, 1) <= 1", 1, "chained"),
        ("Survival(1, 1) == 1 / 0", 19, "divide by zero"),
        ("Survival([1, 2], 1) <= [0.2] * 2", 24, "repeat this list"),
        ("Survival(1, 1) == 0.6.soft(1)", 19, "parentheses"),
        ("Entropy(1)", 1, "--penalty"),
        ("Exchangeable", 1, "parentheses"),
        ("total_mass: Ordered()", 1, "in use"),
        ("c: lambda m: m.mass <= 1", 4, "needs Python"),
        ("open('made', 'w')", 1, "no 'open'"),
        ("np.load('made')", 1, "no 'load'"),
        ("Survival(1, 1).terms", 1, "not allowed"),
        ("Survival(1, 1).evaluate(1, 1)", 1, "no method"),
        ("Survival('1', 1) == 0", 10, "not allowed"),
        ("Survival(*[1, 1]) == 0", 10, "not allowed"),
        ("Survival([k for k in [1]], 1) == 0", 10, "not allowed"),
        ("Survival(sum([1], out=1), 1) == 0", 10, "takes only"),
        ("Survival(1, 1) == 9**9**9", 19, "overflow"),
        ("Survival(arange(1e12), 1) >= 0", 10, "limit is 10,000"),
        ("Survival(arange(9999)[:, None], arange(9999)) >= 0", 1, "limit is 10,000"),
        ("Probability((0, arange(9999)[:, None]), (0, arange(9999))) >= 0", 1, "limit is 10,000"),
        ("Survival(1,1)>=sum(linspace([],[],2e9))", 20, "limit is 10,000"),
        ("sum(array([])[:, None, None] + arange(9999)[:, None] + arange(9999), 0)", 5, "10,000"),
        ("arange(9999)[:, None][:, :0] @ arange(9999)[None][:0]", 1, "limit is 10,000"),
        ("Survival(array([])[:, None, None] + arange(9999)[:, None], arange(9999))", 1, "10,000"),
        ("cumsum(Survival(arange(9999), 1)) >= 0", 1, "5,000,000 terms"),
        ("diff(Survival(arange(99), 1), 60) >= 0", 1, "5,000,000 terms"),
        ("Survival(arange(9999), 1).sum() >= arange(9999)", 1, "5,000,000 terms"),
        ("-" * 200 + "1", 102, "nested"),
        ("-" * 19_000 + "1", 1, "nested"),
        ("1" + " " * 20_000, 20_001, "20,000 characters"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_anything_else_is_refused_with_its_place(text, column, cause, bivsurv):
    Path("c.txt").write_text(f"# first\nOrdered()\n{text}\n", encoding="utf-8")
    message = bivsurv("fit kidney --constraints c.txt", status=2).stderr
    assert f"c.txt, line 3, column {column}: " in message
    assert cause in message
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"# none\n", "Nothing is stated"),
        (b"Ordered()\n\xff", "line 2: This is not UTF-8"),
        (b"Ordered()\0", "cannot be read"),
        (b"Ordered()\n" * 1001, "over 1,000 statements"),
        (b"#" * (2**20 + 1), "over 1 MiB"),
    ],
    ids=range(5),
)
def test_a_file_that_is_empty_damaged_or_too_large_is_refused(content, cause, bivsurv):
    Path("c.txt").write_bytes(content)
    assert cause in bivsurv("fit kidney --constraints c.txt", status=2).stderr


LEAVES = ["1", "0.5", "inf", "None", "[]", "[1, 2]", "Cdf([1, 2], 3)", "Ordered()", "SpearmanRho()"]
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "**", "@", "&", "==", "<=", ",")),
    *(f"{word}({{}}, {{}})" for word in ("Survival", "Probability", "Quantile", "diff", "stack")),
    *(f"{word}({{}}, {{}})" for word in ("arange", "linspace", "outer", "mean", "cumsum")),
    *("[{}, {}]", "({})[{}]", "({}).soft({})", "({}).labelled(a={})", "exp({}) - array({})"),
]
TEXTS = st.recursive(
    st.sampled_from(LEAVES),
    lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part),
    max_leaves=4,
)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(TEXTS, st.sampled_from(["", " <= 1"]))
def test_any_text_is_a_constraint_or_is_refused_with_its_place(text, end):
    try:
        problem = Constraining([text + end]).applied(KIDNEY)
    except bs.DataError as error:
        assert "line 1, column" in str(error)
    else:
        assert len(problem.constraints) == 1
