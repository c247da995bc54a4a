"""The clock and the record of one solve."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Step(NamedTuple):
    """One iteration: when it ended, its gap for each observation, and its working cells."""

    seconds: float
    gap: float
    cells: int


# Whoever shows progress sets this, and every solve in that context reports to it.
listener: ContextVar[Callable[[int, Step], None] | None] = ContextVar("listener", default=None)
_deadline = ContextVar("deadline", default=np.inf)


def time_left() -> float:
    """Seconds until the limit of the solve of which this work is a part."""
    return _deadline.get() - time.perf_counter()


@dataclass
class Progress:
    """Shared by the stages of a solve, so that one time limit and one history span them all.

    `on_stall` is called before a method tries again, and may raise if there is no solution to find.
    """

    time_limit: float = np.inf
    verbose: bool = False
    on_stall: Callable[[], None] = lambda: None
    steps: list[Step] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return min(self.time_limit - self.seconds, time_left())

    @contextmanager
    def limiting(self) -> Iterator[None]:
        """Hold all work in the block to this time limit, that of inner solves included."""
        token = _deadline.set(min(_deadline.get(), self.started + self.time_limit))
        try:
            yield
        finally:
            _deadline.reset(token)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def record(self, gap: float, cells: int) -> None:
        step = Step(self.seconds, gap, cells)
        self.steps.append(step)
        if self.verbose and sys.stderr is not None:
            line = f"{len(self.steps):4d}  {step.seconds:8.3f} s  gap/n {gap:9.2e}  {cells:,} cells"
            print(line, file=sys.stderr)
        if (listen := listener.get()) is not None:
            listen(len(self.steps), step)
