"""What holds for every closed form."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from problems.simulation import simulate
from tests.closed_forms.pairs import TIMES, on_grid, pairs, quick, tabulate, tied_samples
from tests.material import shared

FOR_PAIRS = [name for name in CLOSED_FORMS if not name.startswith(("ren", "aalen"))]
ONLY_IN_THE_LIMIT = [name for name in FOR_PAIRS if "hazard" in name or "modified" in name]
EMPIRICAL = [name for name in FOR_PAIRS if name not in (*ONLY_IN_THE_LIMIT, "kaplan_meier")]

few = settings(quick, max_examples=20)


def applicable(sample):
    same = (sample.censor[0] == sample.censor[1]).all()
    return [CLOSED_FORMS[name] for name in FOR_PAIRS if same or name != "lin_ying"]


def followed_to(end, frame):
    return bs.read(frame.assign(event1=1, event2=1, censor1=end, censor2=end))


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_an_estimate_bears_its_name_pickles_and_is_immutable(name):
    sample = pairs((1, 1, 2, 1), (3, 0, 3, 0), censor1=[3, 3], censor2=[3, 3])
    if name.startswith("ren"):
        sample = bs.Sample.with_covariate([1, 2, 3], [0, 1, 1], [0, 1, 1])
    estimate = pickle.loads(pickle.dumps(CLOSED_FORMS[name]))(sample)
    assert estimate.method == name
    assert name in estimate.summary()
    assert_allclose(on_grid(pickle.loads(pickle.dumps(estimate))), on_grid(estimate))
    with pytest.raises(AttributeError):
        estimate.negative_mass = 1


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_wrong_kind_of_sample_is_refused(name):
    with pytest.raises(bs.DataError, match="holds interval-censored pairs"):
        CLOSED_FORMS[name](bs.Sample.interval_censored([0], [1], [0], [1]))
    with pytest.raises(bs.DataError, match="needs a Sample"):
        CLOSED_FORMS[name]([1, 2])


@few
@given(tied_samples(censored=False))
def test_without_censoring_each_is_empirical(sample):
    (x, y), weights = sample.left, sample.weights
    empirical = tabulate(lambda s, t: weights @ ((x > s) & (y > t)) / sample.n)
    for name in EMPIRICAL:
        assert_allclose(on_grid(CLOSED_FORMS[name](sample)), empirical, atol=1e-14, err_msg=name)


@pytest.mark.parametrize("name", EMPIRICAL)
def test_rounding_noise_is_not_mass(name):
    estimate = CLOSED_FORMS[name](followed_to(99, simulate("continuous", 400)))
    assert_allclose(estimate.mass["mass"], np.full(400, 1 / 400))
    assert estimate.negative_mass == 0
    assert estimate.log_likelihood == pytest.approx(-400 * np.log(400))


@pytest.mark.parametrize("name", ONLY_IN_THE_LIMIT)
def test_the_other_path_estimators_are_empirical_in_the_limit(name):
    for n in (50, 2000):
        sample = followed_to(99, simulate("continuous", n))
        distance = np.abs(on_grid(CLOSED_FORMS[name](sample)) - on_grid(bs.dabrowska(sample)))
        assert 0.1 / n < distance.max() < 2 / n


@few
@given(tied_samples() | tied_samples(common=True))
def test_a_weight_is_that_many_rows_in_any_order(sample):
    rows = np.random.default_rng(0).permutation(
        np.arange(len(sample)).repeat(sample.weights.astype(int))
    )
    (x, y), (first, second) = sample.left[:, rows], sample.exact[:, rows]
    copies = bs.Sample.right_censored(x, first, y, second, None, *sample.censor[:, rows])
    for estimator in applicable(sample):
        assert_allclose(on_grid(estimator(copies)), on_grid(estimator(sample)), atol=1e-14)


@few
@given(tied_samples() | tied_samples(common=True))
def test_masses_sum_to_one_and_add_up_to_survival(sample):
    for estimator in applicable(sample):
        estimate, (s, t) = estimator(sample), [np.append(TIMES, np.inf)] * 2
        if estimator is bs.reduced_sample:  # its masses are those of S at the observed times
            s, t = sample.left
        _, first, _, second, mass = estimate.mass.to_numpy().T
        summed = ((first > s[:, None]) * mass) @ (second[:, None] > t)
        assert mass.sum() == pytest.approx(1)
        assert_allclose(estimate.survival(s[:, None], t), summed, atol=1e-13)
        assert np.isfinite(on_grid(estimate)).all()


@few
@given(tied_samples())
def test_fractional_weights_leave_no_residue_in_an_empty_risk_set(sample):
    scaled = sample.reweighted(sample.weights / 7.3)
    for estimator in (bs.dabrowska, bs.prentice_cai, bs.campbell_foldes, bs.reduced_sample):
        assert_allclose(on_grid(estimator(scaled)), on_grid(estimator(sample)), atol=1e-13)


@pytest.mark.parametrize("name", EMPIRICAL)
def test_an_event_at_zero_counts(name):
    sample = pairs((0, 1, 0, 1), (2, 1, 2, 1), censor1=[2, 2], censor2=[2, 2])
    assert_allclose(CLOSED_FORMS[name](sample).survival([0, -1], [0, -1]), [1 / 2, 1])


@pytest.mark.parametrize("name", FOR_PAIRS)
def test_a_point_has_one_value_however_it_is_asked_for(name):
    frame = simulate("common", 60)
    end = frame[["time1", "time2"]].max(axis=1)
    estimate = CLOSED_FORMS[name](bs.read(frame.assign(censor1=end, censor2=end)))
    s, t = np.random.default_rng(0).exponential(size=(2, 2500))
    alone = [estimate.survival(*point) for point in zip(s[:20], t[:20], strict=True)]
    assert_allclose(estimate.survival(s, t)[:20], alone, atol=1e-14)
    assert_allclose(np.diag(estimate.survival(s[:20, None], t[:20])), alone, atol=1e-14)
    assert_allclose(estimate.value(bs.Survival(s[:20], t[:20])), alone, atol=1e-14)
    assert estimate.survival([], []).shape == (0,)
    assert not estimate.survival(np.inf, TIMES).any()


@pytest.mark.parametrize("name", ["dabrowska", "prentice_cai", "campbell_foldes", "lin_ying"])
def test_a_large_sample_gives_points_in_linear_memory_and_refuses_its_grid(name):
    estimate = CLOSED_FORMS[name](bs.read(simulate("common", 50_000)))
    estimate.survival(0.01, 0.01)  # compile first
    tracemalloc.start()
    value = estimate.survival(0.1, 0.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == pytest.approx((np.exp(0.2) + np.exp(0.4) - 1) ** -0.5, abs=0.01)
    assert peak < 400 * 50_000
    with pytest.raises(bs.LimitError, match="over the limit of 25,000,000"):
        _ = estimate.mass


@pytest.mark.parametrize("data", ["kidney", "diabetic", "colon"])
def test_real_data_agree_with_the_reference_values(data):
    reference = pd.read_csv(shared("reference/closed_forms.csv")).query("data == @data")
    sample = bs.read(shared(f"data/{data}.csv"))
    for name in ("dabrowska", "prentice_cai"):
        ours = CLOSED_FORMS[name](sample).survival(reference.s, reference.t)
        assert_allclose(ours, reference[name], rtol=0, atol=1e-8)
    for axis, times in enumerate((reference.s, reference.t)):
        ours = bs.kaplan_meier(sample.left[axis], sample.exact[axis]).survival(times)
        assert_allclose(ours, reference[f"kaplan_meier{axis + 1}"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize("group", [None, ["a", "b"]])
def test_entry_times_are_refused_in_favour_of_an_estimator_that_takes_them(name, group):
    time, event, entry = [2, 3], [1, 0], [0, 1]
    if name.startswith("ren"):
        sample, suited = (
            bs.Sample.with_covariate(time, event, time, group=group, entry=entry),
            "Ren",
        )
    else:
        sample = bs.Sample.right_censored(time, event, time, event, group=group, entry2=entry)
        suited = "Sieve"
    with pytest.raises(bs.DataError, match=f"cannot take entry times.*Use {suited}"):
        CLOSED_FORMS[name](sample)
