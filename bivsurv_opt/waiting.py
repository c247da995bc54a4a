"""A progress bar for any wait that proves long, on a terminal or in a notebook."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

QUIET_SECONDS = 2.0

_is_waiting = ContextVar("is_waiting", default=False)


@contextmanager
def waiting(
    text: str, total: int | None = None, wanted: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Show a bar on standard error while the block runs, and give the function that advances it.

    By default the bar appears after two seconds, and only if someone is watching. With `wanted`
    True it appears at once and stays, and with False never. A wait within another shows no bar.
    """
    is_shown = not _is_waiting.get() and _is_watched() if wanted is None else wanted
    bar, token = _Bar(text, total, bool(wanted)), _is_waiting.set(True)
    timer = threading.Timer(QUIET_SECONDS, bar.show) if is_shown and not wanted else None
    try:
        if timer is not None:
            timer.daemon = True
            timer.start()
        elif is_shown and sys.stderr is not None:
            bar.show()
        yield bar.advance
    finally:
        _is_waiting.reset(token)
        if timer is not None:
            timer.cancel()
            timer.join()
        bar.close()


def _is_watched() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or _is_notebook())


def _is_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


class _Bar:
    """A count of the work done, which costs nothing more until it is shown."""

    def __init__(self, text: str, total: int | None, stays: bool) -> None:
        self.text, self.total, self.stays, self.done = text, total, stays, 0
        self.started = time.monotonic()
        self.display: Any = None

    def show(self) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress, TimeElapsedColumn

        # A notebook is written to as a terminal is, so that it needs no widgets.
        console = Console(stderr=True, force_jupyter=False, force_terminal=_is_notebook() or None)
        display = Progress(
            *Progress.get_default_columns()[: 3 if self.total else 2],
            TimeElapsedColumn(),
            console=console,
            transient=not self.stays,
            redirect_stdout=False,
            redirect_stderr=False,
            refresh_per_second=4,
        )
        display.add_task(escape(self.text), total=self.total, completed=self.done)
        display.tasks[0].start_time = self.started
        display.start()
        self.display = display

    def advance(self, steps: int) -> None:
        self.done += steps
        if self.display is not None:
            self.display.update(self.display.task_ids[0], completed=self.done)

    def close(self) -> None:
        if self.display is not None:
            self.advance(0)
            self.display.stop()
