"""Numbers, names and certificates as text, for the terminal and the report alike."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.inference.resampling import Bootstrap
from bivsurv_opt.inference.sections import Sections
from bivsurv_opt.presentation.points import TIME_COLUMNS
from bivsurv_opt.samples.lifetimes import time_names
from bivsurv_opt.solvers.proof.certificate import Certificate

# Control characters but the line feed, overrides of the writing direction, and stray surrogates.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    r"""Text with anything that a terminal would obey spelled out instead.

    >>> print(printable("\x1b[2Jtime"))
    \x1b[2Jtime
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def in_full(value: Any) -> str:
    """A time, a label or a vector, with all the digits that a user would type.

    >>> in_full(1234567.0), in_full((40.0, "male"))
    ('1234567', '(40, male)')
    """
    if isinstance(value, tuple | list | np.ndarray):
        return f"({', '.join(map(in_full, value))})"
    return f"{value:z.12g}" if isinstance(value, float) else str(value)


def event_in_words(names: tuple[str, ...], sign: str) -> str:
    """A joint probability in the lifetimes' own names.

    >>> event_in_words(("left eye", "right eye"), ">")
    'P(left eye > s, right eye > t)'
    """
    sides = zip(names, time_names(len(names)), strict=True)
    return f"P({', '.join(f'{name} {sign} {time}' for name, time in sides)})"


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A table's cells as text: times in full, other numbers to four places, blank if undefined."""
    named = table.reset_index() if any(table.index.names) else table
    columns = {
        str(name).replace("_", " "): [_cell(str(name), value) for value in values]
        for name, values in named.items()
    }
    return pd.DataFrame(columns)


def _cell(column: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, tuple) and pd.isna(value):
        return ""
    if isinstance(value, float) and column not in (*TIME_COLUMNS, "at", "n"):
        return f"{value:z.4f}"
    return in_full(value)


def interval_source(draws: Bootstrap | Sections, alpha: float) -> str:
    """Where the intervals of a table come from."""
    failed = f", of which {draws.n_failed:,} failed" if draws.n_failed else ""
    level, count = f"{100 * (1 - alpha):g}%", f"{draws.n_resamples:,} resamples{failed}"
    return f"The {level} intervals come from {count}.\nThey are by {draws.description}."


def certificate_facts(certificate: Certificate) -> dict[str, str]:
    """What a certificate found, beside what it allows."""
    return {
        "Objective": f"{certificate.objective:z.6f}",
        "Bound": f"{certificate.bound:z.6f}",
        "Gap": f"{certificate.gap:z.1e} (allowed: {certificate.tol * certificate.n:.1e})",
        "Violation": f"{certificate.violation:z.1e} (allowed: {certificate.tol:.1e})",
        "Cells": f"{certificate.cells:,}",
        "Covers": certificate.covers,
    }
