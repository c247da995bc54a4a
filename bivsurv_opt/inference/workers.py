"""Numbered tasks on joblib's workers, in order, with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from bivsurv_opt.errors import BivsurvError, DataError, InfeasibleError, quiet, warn
from bivsurv_opt.solvers.progress import listener
from bivsurv_opt.solvers.threads import blas_threads
from bivsurv_opt.waiting import waiting

LARGEST_BATCH = 20  # tasks that share one copy of the sample on its way to a worker


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of a result when the package refuses it."""

    message: str


@dataclass(frozen=True)
class Workers:
    """How to run tasks. The back end is whichever `joblib.parallel_config` has made current."""

    n_jobs: int | None = 1
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.n_jobs is not None and not (isinstance(self.n_jobs, Integral) and self.n_jobs):
            raise DataError(
                f"n_jobs is {self.n_jobs!r}. Give a number of processes, or -1 for every core."
            )

    def run(self, task: Callable[[int], Any], numbers: Sequence[int]) -> Generator[Any, None, None]:
        """Each task's result or `Failure`, as it arrives."""
        size = min(1 + len(numbers) // 50, LARGEST_BATCH)
        batches = (numbers[start : start + size] for start in range(0, len(numbers), size))
        with waiting(f"{len(numbers):,} replicates", len(numbers), self.progress) as advance:
            for results in self._each(task, batches):
                advance(len(results))
                yield from results

    def _each(self, task: Callable[[int], Any], batches: Iterable[Sequence[int]]) -> Any:
        if self.n_jobs == 1:  # so that joblib need not be imported
            return (_batch(task, batch) for batch in batches)
        from joblib import Parallel, delayed
        from joblib.parallel import get_active_backend

        streams = get_active_backend()[0].supports_return_generator
        parallel = Parallel(self.n_jobs, return_as="generator" if streams else "list", batch_size=1)
        return parallel(delayed(_batch)(task, batch) for batch in batches)


def attempt(task: Callable[[int], Any], number: int) -> Any:
    """A task's result or `Failure`. Any other error is a fault in the caller's code, and passes."""
    try:
        return task(number)
    except BivsurvError as error:
        return Failure(f"{type(error).__name__}: {error}")


def report_failures(results: Sequence[Any], consequence: str) -> dict[int, str]:
    """The failures by number, with a warning; an error if they leave under two results."""
    failures = {k: each.message for k, each in enumerate(results) if isinstance(each, Failure)}
    if failures:
        count = f"{len(failures):,} of {len(results):,} replicates failed"
        first = f"The first was {next(iter(failures.values()))}"
        if len(results) - len(failures) < 2:
            raise DataError(f"{count}, which leaves too few. {first}")
        warn(f"{count}. {consequence} {first}{_advice(failures.values())}")
    return failures


def _advice(messages: Iterable[str]) -> str:
    if not any(each.startswith(InfeasibleError.__name__) for each in messages):
        return ""
    return (
        " Fixed margins are estimated anew in each resample, and some of those rule out a "
        "constraint that the whole sample's allow. If that is the cause, Sieve(sample, "
        "margins='free') avoids it."
    )


def _batch(task: Callable[[int], Any], numbers: Sequence[int]) -> list[Any]:
    token = listener.set(None)  # the bar counts replicates, not their iterations
    try:
        with quiet(), blas_threads(), waiting("", wanted=False):
            return [attempt(task, number) for number in numbers]
    finally:
        listener.reset(token)
