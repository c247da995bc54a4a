"""All that the command prints. Text may come from a file, so it is never markup or an escape."""

import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import pandas as pd
import typer
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from bivsurv_opt.errors import BivsurvError, BivsurvWarning, DataError, LimitError
from bivsurv_opt.presentation.wording import as_text, printable
from bivsurv_opt.solvers.progress import Step, listener
from bivsurv_opt.waiting import waiting

FAILED, BAD_INPUT = 1, 2
QUIET_SECONDS = 1.0

warned: ContextVar[list[str]] = ContextVar("warned")  # all that this run has warned of

_UNWRAPPED = 10_000  # columns; Rich would otherwise cut a table's numbers short to fit
_STYLES = {"Note": "cyan", "Warning": "bold yellow", "Error": "bold red"}


def say(text: str = "") -> None:
    """Print a result."""
    print(printable(text))


def say_facts(facts: dict[str, str]) -> None:
    """Print named facts, one a line."""
    for name, text in facts.items():
        say(f"{name + ':':<16}{text}")


def say_table(frame: pd.DataFrame) -> None:
    """Print a table with its numbers aligned."""
    table, cells = Table(box=None, pad_edge=False), as_text(frame)
    for name, texts in cells.items():
        is_numeric = pd.to_numeric(texts, errors="coerce").notna().any()
        table.add_column(Text(printable(str(name))), justify="right" if is_numeric else "left")
    for row in cells.itertuples(index=False):
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=_UNWRAPPED)
    with console.capture() as captured:
        console.print(table)
    print(*map(str.rstrip, captured.get().splitlines()), sep="\n")


def is_one_stream() -> bool:
    """Whether results and remarks go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):  # a stream that is no file
        return False


def remark(kind: str, text: str) -> None:
    """Print a note, a warning or an error to standard error."""
    line = Text.assemble((f"{kind}: ", _STYLES[kind]), printable(text))
    Console(stderr=True, soft_wrap=True).print(line)


@contextmanager
def explaining() -> Iterator[None]:
    """Turn errors into a message and an exit status. Print each warning once."""
    warned.set([])

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        news = str(message)
        for said in warned.get():  # a warning may end by repeating an earlier one as its reason
            news = news.removesuffix(said).rstrip()
        if news and news not in warned.get():
            warned.get().append(news)
            remark("Warning", news)

    with warnings.catch_warnings():
        warnings.simplefilter("always", BivsurvWarning)
        warnings.showwarning = show
        try:
            yield
        except (typer.Exit, BrokenPipeError):  # Typer ends quietly on both
            raise
        except Exception as error:
            message, status = _explanation(error)
            remark("Error", message)
            raise typer.Exit(status) from error


def _explanation(error: Exception) -> tuple[str, int]:
    if isinstance(error, BivsurvError):
        return str(error), BAD_INPUT if isinstance(error, DataError | LimitError) else FAILED
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}. Check the path and the disk.", BAD_INPUT
    if isinstance(error, MemoryError):
        return "Memory ran out. Try --method sieve, or else --coarsen 200.", BAD_INPUT
    fault = f"{type(error).__name__}: {error}"
    return f"bivsurv has a fault ({fault}). Please report it with this command.", FAILED


@contextmanager
def showing_progress(task: str) -> Iterator[None]:
    """On a terminal, show the time taken and the solver's last step once the work proves long."""
    if not sys.stderr.isatty():
        yield
        return
    started, state = time.perf_counter(), ""

    def listen(iteration: int, step: Step) -> None:
        nonlocal state
        state = f", iteration {iteration}, gap/n {step.gap:.1e}, {step.cells:,} cells"

    def line() -> Text:
        seconds = time.perf_counter() - started
        return Text(f"{task}: {seconds:.0f} s{state}" if seconds >= QUIET_SECONDS else "")

    token = listener.set(listen)
    try:
        display = Live(console=Console(stderr=True), get_renderable=line, transient=True)
        with display, waiting(task, wanted=False):  # so that no bar competes with this line
            yield
    finally:
        listener.reset(token)
