"""Queries by the labels that a statistics package gave to a covariate's codes."""

from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.conversion import plain_array
from bivsurv_opt.samples.sample import Sample


def coded(sample: Sample, asked: Any) -> Any:
    """Values of the second axis, with each of the covariate's value labels replaced by its code."""
    if not any(sample.value_labels):
        return asked
    given = np.array(plain_array(asked) if hasattr(asked, "dtype") else asked, dtype=object)
    for place in np.ndindex(given.shape):
        labels = sample.value_labels[place[-1] % len(sample.value_labels) if place else 0]
        if isinstance(word := given[place], str) and labels:
            if word not in labels and sample.levels is None and not is_number(word):
                some = ", ".join(map(repr, list(labels)[:8]))
                raise DataError(f"The covariate has no label {word!r}. Give a code, or {some}.")
            given[place] = labels.get(word, word)
    return given[()]


def is_number(word: str) -> bool:
    """Whether a text is a number, and so may be a code."""
    return not np.isnan(pd.to_numeric(word, errors="coerce"))
