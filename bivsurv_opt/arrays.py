"""Array types, and the decorator of compiled kernels."""

import threading
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from bivsurv_opt.kernel_cache import is_on_disk, keep_on_disk

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

LONGEST_INTERPRETED = 1000  # entries in any one argument


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where some folder is writable."""
    return _compiled(function, {"nsz"})


def plain_kernel(function: Function) -> Function:
    """A `kernel` that gives the very same bits when Python runs it, so that compiling can wait.

    It is loops of arithmetic and `math`. NumPy's own sums and logarithms round differently.
    """
    compiled: Any = kernel(function)
    # Numba calls this method when it has no code for the arguments, and then calls what it gives.
    compile_for = getattr(compiled, "_compile_for_args", None)
    if compile_for is None:  # as under NUMBA_DISABLE_JIT
        return cast(Function, compiled)
    was_on_disk = cache(partial(is_on_disk, compiled))

    def code_for(*arguments: Any) -> Callable[..., Any]:
        if _interpreter.is_running:
            return function
        if _interpreter.takes(arguments) and not was_on_disk():
            return partial(_interpreter.run, function)
        return compile_for(*arguments)

    compiled._compile_for_args = code_for  # noqa: SLF001
    return cast(Function, compiled)


def postpone_compiling(seconds: float = 1.0) -> None:
    """Let Python run plain kernels on small arrays, until they have taken this long in all.

    It is for a process that may end sooner than they could be compiled, which takes some seconds.
    """
    _interpreter.seconds = seconds


class _Interpreter(threading.local):
    """Runs kernels as Python, and counts down the time allowed for that."""

    seconds, is_running = 0.0, False

    def takes(self, arguments: tuple[Any, ...]) -> bool:
        return self.seconds > 0 and max(map(np.size, arguments)) <= LONGEST_INTERPRETED

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self.is_running, started = True, time.process_time()
        try:
            with np.errstate(all="ignore"):
                return function(*arguments)
        finally:
            self.is_running, self.seconds = False, self.seconds - (time.process_time() - started)


_interpreter = _Interpreter()


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, so that they vectorise. It must write to no array.

    A loop that also writes is vectorised or not by where its arrays lie in memory, and reordering
    would then give the same input different last digits from one call to the next.
    """
    return _compiled(function, {"nsz", "reassoc"})


def _compiled(function: Function, freedoms: set[str]) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": freedoms}
    options["no_cfunc_wrapper"] = True  # no kernel is passed to another as an argument
    compiled = numba.njit(**options)(function)
    keep_on_disk(compiled, options)
    return cast(Function, compiled)


def sum_at(positions: Ints, values: Floats, size: int) -> Floats:
    """An array of this size, with each value added at its position."""
    return np.bincount(positions, values, size).astype(float, copy=False)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array
