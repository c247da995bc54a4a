"""Numba's cache of machine code, made safe against stale and damaged files.

Numba has no public way to say what its cache depends on, or what a failure should do. So this uses
its private parts, and a Numba that lacks them only compiles again in each process.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

try:
    from numba.core.caching import FunctionCache
except ImportError:
    FunctionCache = object  # type: ignore[assignment, misc]


def keep_on_disk(compiled: Any, options: dict[str, Any]) -> None:
    """Have a kernel's machine code kept, if some folder is writable."""
    with suppress(RuntimeError, OSError, AttributeError, TypeError):
        compiled._cache = _KernelCache(compiled.py_func, options)  # noqa: SLF001


def is_on_disk(compiled: Any) -> bool:
    """Whether there is machine code for a kernel's present source."""
    with suppress(Exception):
        return bool(compiled._cache.index._load_index())  # noqa: SLF001
    return False


class _KernelCache(FunctionCache):
    """A file that cannot be read or written only costs a compilation.

    Unpickling a damaged file can raise nearly any exception.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self.function, self.options = function, options

    @cached_property
    def index(self) -> Any:
        """Numba's index, stamped with all that goes into the code, and not with one file alone.

        The stamp waits for the first call, when the kernels that this one calls all exist.
        """
        stamp = repr(
            (sorted(self.options["fastmath"]), sorted(set(_sources(self.function, set()))))
        )
        self._cache_file._source_stamp = hashlib.sha256(stamp.encode()).digest()  # noqa: SLF001
        return self._cache_file

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self.index and super().load_overload(sig, target_context)
        except Exception:
            with suppress(Exception):
                self.flush()  # a damaged index would otherwise stop its own replacement
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            if self.index:
                super().save_overload(sig, data)


def _sources(function: Any, seen: set[Any]) -> Iterator[str]:
    """A digest of the file of a kernel and of each that it reaches, and the constants they read."""
    seen.add(function)
    yield _digest(path := function.__code__.co_filename, Path(path).stat().st_mtime_ns)
    names = set(_names(function.__code__))
    spaces = [function.__globals__]
    spaces += [vars(each) for name in names if isinstance(each := spaces[0].get(name), ModuleType)]
    for name, value in ((name, space[name]) for space in spaces for name in names & space.keys()):
        if (inner := getattr(value, "py_func", None)) is not None and inner not in seen:
            yield from _sources(inner, seen)
        elif isinstance(value, int | float | tuple | np.number | np.ndarray):
            yield f"{name} = {value.tolist() if isinstance(value, np.ndarray) else value}"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@cache
def _digest(path: str, changed: int) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
