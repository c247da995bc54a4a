"""The clock and the record of one solve."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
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
        return self.time_limit - self.seconds

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def record(self, gap: float, cells: int) -> None:
        step = Step(self.seconds, gap, cells)
        self.steps.append(step)
        if self.verbose:
            line = f"{len(self.steps):4d}  {step.seconds:8.3f} s  gap/n {gap:9.2e}  {cells:,} cells"
            print(line, file=sys.stderr)
        if (listen := listener.get()) is not None:
            listen(len(self.steps), step)
