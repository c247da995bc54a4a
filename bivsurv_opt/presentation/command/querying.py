"""From the text of ``--at`` to a point."""

import csv
import math
from typing import Annotated, Any

import typer

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.levels import comparable, label_positions
from bivsurv_opt.presentation.points import Point
from bivsurv_opt.samples.checks import covariate_codes
from bivsurv_opt.samples.groups import known_label
from bivsurv_opt.samples.labels import is_number
from bivsurv_opt.samples.lifetimes import require_one_each
from bivsurv_opt.samples.sample import Sample

At = Annotated[
    list[str] | None,
    typer.Option(
        metavar="S,T",
        help="Evaluate here, at one time for each lifetime; repeat it for more. A time may be "
        "-inf, and T a label or a vector.",
    ),
]
Times = Annotated[
    list[str] | None,
    typer.Option(metavar="T", help="A time at which to give results; repeat it, or use commas."),
]
Reference = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="With groups, the one that the others are compared with."),
]


def require_reference(reference: str | None, sample: Sample) -> None:
    """Refuse a reference that is not one of the sample's groups."""
    if reference is not None:
        known_label(reference, sample.groups)


def parse_times(texts: list[str] | None) -> list[float] | None:
    """The times of every ``--at``, each of which may have several between commas."""
    try:
        parts = [part.replace("−", "-") for text in texts or [] for part in text.split(",")]
        return [float(part) for part in parts] or None
    except ValueError as error:
        given = " ".join(f"--at {text}" for text in texts or [])
        raise DataError(f"{given} is not a list of times. Give --at 12 --at 24.5.") from error


def parse_point(text: str, sample: Sample) -> Point:
    """A time, then a comma, then a time, a label, or a vector's components between commas.

    Three or more lifetimes have a time each.
    """
    if sample.lifetimes > 2:
        require_one_each(f"--at {text}", text.count(",") + 1, sample.lifetimes)
        return tuple(_number(part, text) for part in text.split(","))
    first, comma, rest = text.partition(",")
    if not comma:
        raise DataError(f"--at is {text!r}. Give two values with a comma, as in --at 30,60.")
    s, levels = _number(first, text), sample.levels
    if levels is None:
        return s, _number(_code(sample, rest), text)
    if levels.ndim == 1:
        label = _label(_code(sample, rest), levels)
        label_positions(levels, label)  # which refuses an unknown label before the solve
        return s, label
    parts = next(csv.reader([rest], skipinitialspace=True))
    if len(parts) == 1 and isinstance(margin := _label(rest, []), float):
        return s, margin
    if len(parts) != levels.shape[1]:
        raise DataError(f"--at is {text!r}. Give a time and a value for each of {sample.names[1]}.")
    parts = [_code(sample, part, component) for component, part in enumerate(parts)]
    labels = [covariate_codes(column.astype(object))[1] for column in levels.T]
    vector = tuple(
        _number(part, text) if known is None else _label(part, known)
        for part, known in zip(parts, labels, strict=True)
    )
    comparable(levels, vector)
    return s, vector


def _code(sample: Sample, part: str, component: int = 0) -> str:
    """The code that a value label stands for. A number is always a code."""
    labels = sample.value_labels[component] if sample.value_labels else {}
    return part if is_number(part) else str(labels.get(part.strip(), part))


def _number(part: str, text: str) -> float:
    try:
        number = float(part.replace("−", "-"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise DataError(
            f"In --at {text}, {part!r} is not a number. Give S,T with decimal points, as in "
            "--at 1.5,30 or --at 30,-inf, and more times only with --lifetimes."
        )
    return number


def _label(part: str, known: Any) -> str | float:
    """A label, or the infinity that stands before or after all of them."""
    word = part.strip()
    is_infinite = word.lower() in ("inf", "+inf", "-inf") and word not in known
    return float(word) if is_infinite else word
