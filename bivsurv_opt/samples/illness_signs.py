"""The signs that a sample is of progression and death, and not of two lifetimes side by side."""

from typing import Literal

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.sample import Sample

# Two like lifetimes fall in the same order this often by chance once in a million samples.
MANY_IN_ORDER = 20
# Enough, if deaths also censor the first time at times that are too finely recorded to tie by luck.
SOME_IN_ORDER, SOME_COINCIDENCES = 6, 3
LEAST_DIRECT, LEAST_SHARE_DIRECT = 2, 0.01  # deaths without progression, and their share of deaths
MOST_CONFLICTS = 0.1  # rows that go on after death, for each progression that comes before it
FAR_FROM_EXPECTED, LEAST_EVIDENCE = 4, 10  # a ratio of two counts, and the larger of them
LEAST_EXPECTED = 5  # events, of which none occurs by chance once in 150 samples

LOOK_ORDERED = "These data look like progression and death"
DEATH_IS_FIRST = "Death seems to be the first lifetime, and progression the second."


def death_lifetime(sample: Sample) -> int | None:
    """Which lifetime, 1 or 2, is a death that ends the other. None if neither is.

    The bulk of the rows decides, so a few rows that conflict do not hide a trial. Many rows must
    have the other event before the death, and few after it. Some deaths must also end the other
    lifetime, more of them than rounding would explain.

    >>> import bivsurv_opt as bs
    >>> colon = bs.datasets.load_colon()
    >>> death_lifetime(colon), death_lifetime(colon.pair(2, 1))
    (2, 1)
    """
    if sample.kind != "right" or sample.lifetimes != 2:
        return None
    for lifetime, order in ((2, slice(None)), (1, slice(None, None, -1))):
        if _second_ends_first(sample.left[order], sample.exact[order], sample.weights):
            return lifetime
    return None


def is_illness_death(sample: Sample) -> bool:
    """Whether the second lifetime is a death that ends the first, in either coding.

    >>> import bivsurv_opt as bs
    >>> is_illness_death(bs.datasets.load_colon()), is_illness_death(bs.datasets.load_diabetic())
    (True, False)
    """
    return death_lifetime(sample) == 2


def after_death(sample: Sample, death: int = 2) -> Bools:
    """The rows in which the other lifetime has its event after the death."""
    later = sample.left[2 - death] > sample.left[death - 1]
    return np.asarray(later & sample.exact[0] & sample.exact[1])


def mostly_in_order(sample: Sample) -> bool:
    """Whether the first event comes before the second time more often than after that event."""
    earlier = sample.exact[0] & (sample.left[0] < sample.left[1])
    return bool(sample.weights @ earlier > sample.weights @ after_death(sample))


def conflict(sample: Sample) -> str | None:
    """Why the sample cannot be read as a progression and then a death, and the cure."""
    late = after_death(sample)
    if not late.any():
        return None
    if death_lifetime(sample) == 1:
        # The reader knows the file's columns, and has then noted how to exchange them.
        noted = next((note for note in sample.notes if note.startswith(DEATH_IS_FIRST)), None)
        return (
            f"{noted or DEATH_IS_FIRST} Death must be the second: in Python, sample.pair(2, 1) "
            "swaps the two."
        )
    cure = "Correct those times, or swap the two lifetimes if death is the first."
    if mostly_in_order(sample):
        cure = (
            "Correct those times, or leave such rows out by reading the data with "
            "drop_after_death=True (--drop-after-death)."
        )
    return (
        f"Progression ({sample.names[0]}) comes after death ({sample.names[1]}) in "
        f"{name_rows(sample.rows[late])}. {cure}"
    )


def illness_warnings(sample: Sample) -> list[str]:
    """What an estimator for two lifetimes side by side should say of such data, if these are."""
    death = death_lifetime(sample)
    if death is None:
        return []
    ordered = sample if death == 2 else sample.pair(2, 1)
    (first, last), (is_event, died) = ordered.left, ordered.exact
    ill, dead = ("first", "second") if death == 2 else ("second", "first")
    if count := sample.weights @ (died & ~is_event & (first >= last)):
        harm = (
            f"the {dead} event censors the {ill} time in {count:,.10g} rows. That censoring is not "
            f"independent, so this estimator's {ill} margin is wrong"
        )
    else:
        harm = (
            f"the {ill} time ends by the {dead} event, and often equals it. This estimator does "
            "not use that order, so it can be biased, or put a progression after death"
        )
    cure = "Use bs.IllnessDeath (--method illness-death)."
    return [" ".join(filter(None, (f"{LOOK_ORDERED}: {harm}.", cure, conflict(sample))))]


def _second_ends_first(times: Floats, exact: Bools, weights: Floats) -> bool:
    (first, last), (is_event, died) = times, exact
    earlier, outlasting = is_event & (first < last), died & (first > last)
    in_order, late = weights @ earlier, weights @ (outlasting & is_event)
    allowed = max(MOST_CONFLICTS * in_order, 1)
    if in_order < SOME_IN_ORDER or late > allowed:
        return False
    direct, conflicts = died & (first == last), weights @ outlasting
    if weights @ direct >= max(LEAST_DIRECT, LEAST_SHARE_DIRECT * (weights @ died)):
        is_bulk = in_order >= MANY_IN_ORDER and conflicts <= allowed
        if is_bulk and _ties_exceed_rounding(times, exact, weights, conflicts):
            return True
        distinct, counts = np.unique(times, return_counts=True)
        unshared = counts[distinct.searchsorted(last[direct & ~is_event])] == 2
        if conflicts < in_order / 2 and unshared.sum() >= SOME_COINCIDENCES + late:
            return True
    return _ends_soon_after_death(times, exact, weights)


def _ties_exceed_rounding(times: Floats, exact: Bools, weights: Floats, conflicts: float) -> bool:
    """Whether more deaths fall at the very end of the first lifetime than rounding explains.

    Rounding ties other events too, but less often than it puts them one step apart. Ties at the
    earliest time, where both lifetimes pile up, do not count. Rows that conflict may mean two
    coarsely recorded lifetimes of unequal length, so the ties must then stand out more.
    """
    (first, last), (is_event, died) = times, exact
    direct = died & (first == last) & (last > first.min())
    ordered = is_event & died & (first < last)
    if not conflicts and weights @ (direct & ~is_event) >= LEAST_DIRECT:
        return True
    gaps = (last - first)[ordered]
    one_step = weights[ordered] @ (gaps < 1.5 * gaps.min(initial=np.inf))
    if not conflicts:
        return bool(weights @ direct > one_step)
    return bool(weights @ direct > 2 * (one_step + conflicts))


def _ends_soon_after_death(times: Floats, exact: Bools, weights: Floats) -> bool:
    """Whether death ends the first lifetime, though first times are censored after it.

    Side by side, the first lifetime goes on after the second event at about its usual rates. After
    a death it is censored far sooner than those rates predict, or it has far fewer events.
    """
    (first, last), (is_event, died) = times, exact
    beyond = died & ((first > last) | ((first == last) & ~is_event))
    censored, late = weights @ (beyond & ~is_event), weights @ (beyond & is_event)
    in_order = weights @ (is_event & died & (first < last))
    if min(censored, in_order) < LEAST_EVIDENCE or late > MOST_CONFLICTS * in_order:
        return False
    distinct, places = np.unique(first, return_inverse=True)
    at_risk = np.bincount(places, weights)[::-1].cumsum()[::-1]

    def expected(ending: Bools, side: Literal["left", "right"]) -> float:
        """By Nelson and Aalen's hazard, from each such death to the end of its first lifetime."""
        hazard = np.append(0, (np.bincount(places, weights * ending) / at_risk).cumsum())
        since = distinct.searchsorted(last[beyond], side)
        return float(weights[beyond] @ (hazard[places[beyond] + 1] - hazard[since]))

    if censored >= FAR_FROM_EXPECTED * max(expected(~is_event, "left"), late):
        return True
    return expected(is_event, "right") >= max(LEAST_EXPECTED, late / MOST_CONFLICTS)
