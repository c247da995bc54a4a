"""The errors and the warning that the package raises."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe
from typing import Any


class BivsurvError(Exception):
    """Base of every error that the package raises on purpose."""


class DataError(BivsurvError, ValueError):
    """The data, a file or an argument cannot be used as given."""


class LimitError(BivsurvError):
    """The work would pass a stated limit on size or memory, so it was not begun."""


class InfeasibleError(BivsurvError):
    """No distribution meets the constraints and gives every observation some probability.

    Attributes:
        constraints: Names of a conflicting set from which none can be left out.
        relaxation: For each of them, how far its right-hand sides must move in all, when it
            alone is relaxed; infinite where no such move would do. In a conflict with fixed
            margins it is the least over all distributions, and an estimator with few cells may
            need more.
        rows: Positions, from 0, of the observations that the constraints make impossible.
    """

    def __init__(
        self,
        message: str,
        constraints: tuple[str, ...] = (),
        relaxation: dict[str, float] | None = None,
        rows: tuple[int, ...] = (),
    ) -> None:
        super().__init__(message)
        self.constraints, self.relaxation, self.rows = constraints, relaxation or {}, rows


class ConvergenceError(BivsurvError):
    """A solver stalled or ran out of time before the certificate held.

    Attributes:
        best: The best point found, as a `Fit` whose status is not ``"optimal"``, or None.
    """

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class BivsurvWarning(UserWarning):
    """The result stands, but it may not mean what it seems to."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def quiet() -> Iterator[list[str]]:
    """Hold the package's warnings back in a list, in this thread. A filter would do so in all."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def warn(message: str) -> None:
    """Issue a `BivsurvWarning` that points at the first caller outside the package."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    package, frame, level = str(Path(__file__).parent), _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BivsurvWarning, stacklevel=level)
