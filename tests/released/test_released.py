"""Whatever a released commit offered is still there, and takes every call that it took."""

import json
from pathlib import Path

import pytest

import bivsurv_opt as bs
from tests.released.listing import listing

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# A signature cannot show that these calls still work, so each has a test of its own below.
KEPT_BY_HAND = {"Bootstrap.band moved alpha"}


def parsed(parameters):
    """The positional names in order, the names that may be keywords, and the defaults."""
    names = [text.partition("=")[0] for text in parameters]
    star = next((k for k, name in enumerate(names) if name.startswith("*")), len(names))
    slash = names.index("/") if "/" in names else 0
    positional = [name for name in names[:star] if name != "/"]
    keywords = [name for name in names[slash:] if name[0] not in "*/"]
    return positional, keywords, dict(text.split("=", 1) for text in parameters if "=" in text)


def stars(parameters):
    return {text.count("*") for text in parameters if text.startswith("*") and text != "*"}


def breaks(old, new):
    """The ways in which a call with the old parameters could fail or change with the new ones."""
    if old is None or new is None:
        return [] if old is None else ["can no longer be called"]
    (positional, keywords, defaults), (now_positional, now_keywords, now_defaults) = map(
        parsed, (old, new)
    )
    faults = [f"lost the keyword {name}" for name in keywords if name not in now_keywords]
    for k, name in enumerate(positional):
        if k >= len(now_positional) or (name in keywords and now_positional[k] != name):
            faults.append(f"moved {name}")
    faults += [
        f"changed the default of {n}" for n in defaults if now_defaults.get(n) != defaults[n]
    ]
    added = {*now_positional, *now_keywords} - {*now_positional[: len(positional)], *keywords}
    faults += [f"requires {name}" for name in sorted(added - set(now_defaults))]
    return faults + [f"lost its {'*' * count}arguments" for count in stars(old) - stars(new)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_takes_the_calls_that_it_took(release):
    now = listing()
    faults = [
        f"{name} {fault}"
        for name, old in json.loads(release.read_text("utf-8")).items()
        for fault in (breaks(old, now[name]) if name in now else ["is gone"])
    ]
    assert not set(faults) - KEPT_BY_HAND, "\n".join(sorted(set(faults) - KEPT_BY_HAND))


def test_a_band_takes_alpha_after_the_times():
    draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_kidney(), 40, random_state=0)
    assert draws.band(30, 30, 0.5) == draws.band(30, 30, alpha=0.5) != draws.band(30, 30)


@pytest.mark.parametrize(
    ("new", "faults"),
    [
        ("a b=1 c=2 * d=3", []),
        ("a=0 b=1 *more", []),
        ("a b=2", ["changed the default of b"]),
        ("a c=2 b=1", ["moved b"]),
        ("a * b=1", ["moved b"]),
        ("a / b=1", ["lost the keyword a"]),
        ("a b=1 * c", ["requires c"]),
    ],
)
def test_only_optional_additions_keep_a_signature(new, faults):
    assert breaks(["a", "b=1"], new.split()) == faults
