import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.presentation.command.estimating import METHODS

ARMS = 'time,event,covariate\n1,1,drug\n2,0,drug\n3,1,"none, ever"\n4,1,"none, ever"\n'
VECTORS = "time,event,age,sex\n1,1,40,f\n2,1,50,m\n3,1,60,m\n"


def test_the_summary_goes_to_standard_output_and_warnings_to_standard_error(bivsurv):
    result = bivsurv("fit kidney --at 30,30")
    assert "-120.028734" in result.stdout and "30  30    0.4726  0.1316" in result.stdout
    assert result.stderr.count("--method repaired") == 1
    assert "Warning" not in result.stdout


def test_json_has_the_fixed_keys_and_the_librarys_numbers(record):
    fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    assert record("fit kidney --at 30,60") == {
        "method": "campbell",
        "solver": "auto",
        "n": 38,
        "log_likelihood": pytest.approx(fit.log_likelihood),
        "gap": pytest.approx(0, abs=38e-8),
        "at": [
            pytest.approx(
                {"s": 30, "t": 60, "survival": fit.survival(30, 60), "cdf": fit.cdf(30, 60)}
            )
        ],
    }


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_under_its_name_with_dashes(record, method):
    data = "colon_extent" if method.startswith("ren") else "campbell_systems"
    data = "colon" if method in ("illness_death", "aalen_johansen") else data
    data = "data.csv" if method == "lin_ying" else data
    rows = "time1,event1,time2,event2\n1,1,2,1\n3,0,2,1\n"
    found = record(f"fit {data} --method {method.replace('_', '-')} --at -1,-1", data=rows)
    assert found["method"] == method and found["at"][0]["survival"] == pytest.approx(1)


def test_a_covariate_defaults_to_ren(record):
    assert record("fit colon-extent")["method"] == "ren"


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("kidney --method hutson --tail open", lambda s: bs.Hutson(s, tail="open")),
        ("diabetic --method repaired --width 1", lambda s: bs.Repaired(s, width=1)),
        ("lung_age --adjustment naive", lambda s: bs.Ren(s, adjustment="naive")),
        ("diabetic --coarsen 4", lambda s: bs.Campbell(s.coarsen(bins=4))),
    ],
)
def test_an_estimators_options_reach_it(record, options, problem):
    fit, found = (
        problem(bs.datasets.load(options.split()[0])).solve(),
        record(f"fit {options} --at 500,40"),
    )
    assert found["log_likelihood"] == pytest.approx(fit.log_likelihood)
    assert found["at"][0]["cdf"] == pytest.approx(fit.cdf(500, 40))


def test_the_solver_and_its_tolerance_reach_the_solve(bivsurv):
    summary = bivsurv("fit kidney --solver em --tol 1e-3").stdout
    assert "Solver:         em" in summary and "allowed: 3.8e-02" in summary


def test_what_is_undefined_is_null_and_an_infinite_time_is_text(record):
    found = record("fit kidney --method dabrowska --at -inf,inf")
    assert found["solver"] is found["gap"] is found["log_likelihood"] is None
    assert found["at"] == [{"s": "-inf", "t": "inf", "survival": 0, "cdf": 0}]


def test_a_covariate_is_asked_for_by_label_or_by_vector(record):
    labels = record("fit data.csv --at 3,drug --at 1,-inf --at", "3,none, ever", data=ARMS)["at"]
    assert [point["cdf"] for point in labels] == pytest.approx([1 / 4, 0, 1 / 2], abs=1e-6)
    line = "fit data.csv --column covariate=age,sex --at 2,55,m --at 2,inf,f --at 2,inf"
    vectors = record(line, data=VECTORS)["at"]
    assert [point["cdf"] for point in vectors] == pytest.approx([2 / 3, 1 / 3, 2 / 3])
    assert [point["t"] for point in vectors] == [[55, "m"], ["inf", "f"], "inf"]


@pytest.mark.parametrize("method", ["hutson", "dabrowska"])
def test_intervals_are_the_bootstraps(record, method):
    found = record(f"fit kidney --method {method} --at 30,30 --ci --resamples 40 --seed 3")
    estimator = bs.Hutson if method == "hutson" else bs.dabrowska
    draws = bs.bootstrap(estimator, bs.datasets.load_kidney(), 40, random_state=3)
    ends = [found["at"][0][end] for end in ("lower", "upper")]
    np.testing.assert_allclose(ends, draws.interval(bs.Survival(30, 30)), atol=1e-6)
    assert (found["resamples"], found["failed"]) == (40, 0)


def test_intervals_are_at_the_quartiles_by_default_and_work_for_vectors(bivsurv, record):
    assert len(record("fit kidney --ci --resamples 5")["at"]) == 9
    line = "fit data.csv --column covariate=age,sex --at 0,45,f --ci --resamples 40"
    assert "from 40 resamples." in bivsurv(line, data=VECTORS).stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("kidny", "Try kidney"),
        ("absent.csv", "Cannot read absent.csv"),
        ("kidney --method dabrowsky", "Try dabrowska"),
        ("kidney --method ren", "Use Campbell or Hutson"),
        ("kidney --solver simplex", "simplex"),
        ("kidney --tol 2", "between 0 and 1"),
        ("kidney --tail open", "--tail is for --method hutson"),
        ("kidney --method dabrowska --width 2", "--width is for --method repaired"),
        ("kidney --method dabrowska --time-limit 1", "--time-limit does not apply"),
        ("kidney --method dabrowska --save x.fit", "--save does not apply"),
        ("kidney --seed 0", "Give --ci"),
        ("kidney --ci --jobs 0", "--jobs is 0"),
        ("kidney --force", "only to --out"),
        ("kidney --no-dayfirst", "does not apply to the bundled data set"),
        ("kidney --coarsen 0", "number of bins"),
        ("kidney --at 30", "two values"),
        ("kidney --at 30,nan", "not a number"),
        ("kidney --at 1,5,2,5", "decimal points"),
        ("data.csv --at 1,placebo", "no label 'placebo'"),
        ("data.csv --column time", "ROLE=NAME"),
        ("data.csv --column time=a --column time=b", "twice"),
    ],
)
def test_bad_input_has_status_two_and_names_the_cure(bivsurv, options, words):
    result = bivsurv(f"fit {options}", data=ARMS, status=2)
    assert words in result.stderr and not result.stdout


def test_a_failed_solve_has_status_one(bivsurv):
    result = bivsurv("fit diabetic --method hutson --time-limit 0 --json", status=1)
    assert "time limit" in result.stderr and not result.stdout


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (bs.LimitError("Too many cells."), 2, "Too many cells."),
        (MemoryError(), 2, "--coarsen"),
        (KeyError("cell"), 1, "KeyError: 'cell'"),
    ],
)
def test_no_error_escapes_as_a_traceback(bivsurv, monkeypatch, error, status, words):
    def solve(*_):
        raise error

    monkeypatch.setattr(bs.Problem, "solve", solve)
    assert words in bivsurv("fit kidney", status=status).stderr


def test_a_users_text_is_neither_markup_nor_an_escape(bivsurv):
    label = "[/red]:smile:\x1b[2J"
    result = bivsurv("fit data.csv --at", f"1,{label}", data=ARMS.replace("drug", label))
    assert r"[/red]:smile:\x1b[2J" in result.stdout and "\x1b" not in result.stdout
    refusal = bivsurv(f"fit {label}.csv", status=2).stderr
    assert r"[/red]:smile:\x1b[2J" in refusal and "\x1b" not in refusal
