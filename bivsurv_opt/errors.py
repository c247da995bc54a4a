"""The errors and the warning that the package raises."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe
from typing import Any


class BivsurvError(Exception):
    """The base of every error that the package raises on purpose.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> try:
    ...     bs.datasets.load("no such data")
    ... except bs.BivsurvError as error:
    ...     print(type(error).__name__)
    DataError
    """


class DataError(BivsurvError, ValueError):
    """The data, a file or an argument cannot be used as given.

    The message names the row, column or argument at fault. This is also a `ValueError`.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> try:
    ...     bs.kaplan_meier([1, 2], [1, 7])
    ... except bs.DataError as error:
    ...     print(error)
    event is neither 0 nor 1 in row 2. ...
    """


class LimitError(BivsurvError):
    """The work would pass a stated limit on size or memory, so it was not begun.

    The message gives the limit and a way to make the work smaller.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> times, events = range(10_000), [1] * 10_000
    >>> bs.dabrowska(bs.Sample.right_censored(times, events, times, events)).mass
    Traceback (most recent call last):
    bivsurv_opt.errors.LimitError: The grid of dabrowska has 10,001 × 10,001 cells...
    """


class InfeasibleError(BivsurvError):
    """No distribution meets the constraints and gives every observation some probability.

    Attributes
    ----------
    constraints : tuple of str
        The names of constraints that conflict. Leaving out any one of them ends this conflict.
    relaxation : dict of str to float
        For each of those constraints, the least total change in its right-hand sides that would end
        the conflict. It is infinite if no such change would. In a conflict with fixed margins this
        is the least over all distributions, and an estimator with few cells may need more.
    conflict : DataFrame
        The rows of those constraints that must move, with the columns `constraint`, `at` and
        `relaxation`. Relaxing all the listed rows of any one constraint by these amounts ends the
        conflict, and the amounts add up to its entry in `relaxation`. If the constraints only make
        some observations impossible, any amount will do, and it is given as 0.
    rows : tuple of int
        The positions, from 0, of the observations that the constraints make impossible.

    Examples
    --------
    Survival cannot rise with time, so these two constraints conflict.

    >>> import bivsurv_opt as bs
    >>> problem = bs.Campbell(bs.datasets.load_kidney())
    >>> early, late = bs.Survival(30, 30) <= 0.4, bs.Survival(60, 60) >= 0.5
    >>> try:
    ...     problem.subject_to(early=early, late=late).solve()
    ... except bs.InfeasibleError as error:
    ...     print(error.constraints, round(error.relaxation["late"], 3))
    ('early', 'late') 0.1

    Only one time of this life table is in conflict.

    >>> table = bs.KnownMargin(1, [30, 60, 120], [0.7, 0.45, 0.3])
    >>> try:
    ...     problem.subject_to(table=table, late=late).solve()
    ... except bs.InfeasibleError as error:
    ...     print(error.conflict.round(3))
      constraint    at  relaxation
    0      table  60.0        0.05
    1       late  None        0.05
    """

    def __init__(
        self,
        message: str,
        constraints: tuple[str, ...] = (),
        relaxation: dict[str, float] | None = None,
        rows: tuple[int, ...] = (),
        conflict: Iterable[tuple[str, Any, float]] = (),
    ) -> None:
        super().__init__(message)
        self.constraints, self.relaxation, self.rows = constraints, relaxation or {}, rows
        self.conflict_rows = list(conflict)

    @property
    def conflict(self) -> Any:
        """A DataFrame of the rows in conflict: constraint, at and relaxation."""
        import pandas as pd

        table = pd.DataFrame(self.conflict_rows, None, ["constraint", "at", "relaxation"], object)
        return table.astype({"constraint": str, "relaxation": float})


def name_group(error: BivsurvError, label: str) -> None:
    """Put a group before the label of each row of a conflict, as the tables of a fit do."""
    if isinstance(error, InfeasibleError):
        error.conflict_rows = [
            (name, label if at is None else (label, *(at if type(at) is tuple else [at])), by)
            for name, at, by in error.conflict_rows
        ]


class ConvergenceError(BivsurvError):
    """A solver stalled or ran out of time before its result could be certified.

    Attributes
    ----------
    best : Fit or None
        The best point found, if there is one. Its status is not ``"optimal"``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> try:
    ...     fit = bs.Campbell(bs.datasets.load_kidney()).solve(time_limit=60)
    ... except bs.ConvergenceError as error:
    ...     fit = error.best  # uncertified: fit.certificate.gap says how far off it may be
    """

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class BivsurvWarning(UserWarning):
    """The result stands, but it may not mean what it seems to.

    Examples
    --------
    To stop at such a warning, as in a script that nobody watches, make it an error.

    >>> import warnings
    >>> import bivsurv_opt as bs
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", bs.BivsurvWarning)
    ...     bs.dabrowska(bs.datasets.load_colon())
    Traceback (most recent call last):
    bivsurv_opt.errors.BivsurvWarning: ...
    """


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
