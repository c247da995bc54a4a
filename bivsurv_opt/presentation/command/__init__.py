"""The ``bivsurv`` command."""

import gc
import io
import sys
from collections.abc import Callable
from typing import Any

# Loading pandas and Numba makes some hundred thousand objects and no garbage. At Python's usual
# threshold, and again on the way out, searching them takes a large part of a short run.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> None:
    """Run the command."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):  # whose code page may lack a column's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:]
    try:
        # Given the words, Typer leaves them as they are. Otherwise it expands * and ? on Windows.
        _app_for(words)(words, prog_name="bivsurv")
    except KeyboardInterrupt:  # during the import; Typer deals with a later one
        sys.exit(130)
    finally:
        gc.freeze()


def _app_for(words: list[str]) -> Callable[..., Any]:
    from bivsurv_opt.presentation.command.outline import SUBCOMMANDS, outline

    if SUBCOMMANDS.keys().isdisjoint(words):
        return outline()
    from bivsurv_opt.arrays import postpone_compiling
    from bivsurv_opt.presentation.command.app import app

    postpone_compiling()
    return app
