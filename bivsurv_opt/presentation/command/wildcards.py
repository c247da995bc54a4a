"""What a Unix shell does to the name of a file, which on Windows is left to the program.

Typer would do it to every word, and turn the ``*`` in a constraint or a label into files' names.
"""

import glob
import os
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.files import expanded

INPUTS = ("source", "file")  # the subcommands' arguments


def with_expanded_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Expand ``~`` in each path, and on Windows any wildcard in the name of the input."""

    @wraps(command)
    def expanding(**options: Any) -> None:
        for name, value in options.items():
            if name in INPUTS and value is not None and is_left_to_us():
                options[name] = type(value)(_only_match(str(value)))
            elif isinstance(value, Path):
                options[name] = expanded(value)
        command(**options)

    return expanding


def is_left_to_us() -> bool:
    """Whether the shell passes wildcards on as they were typed."""
    return sys.platform == "win32"


def _only_match(word: str) -> str:
    if Path(word).exists():
        return word
    pattern = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
    matches = sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
    if len(matches) > 1:
        raise DataError(f"{word} matches {len(matches):,} files. Name one, such as {matches[0]}.")
    return matches[0] if matches else pattern
