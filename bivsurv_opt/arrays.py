"""Array types, and the decorator of compiled kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where some folder is writable.

    Kernels on the path of a first fit are plain loops that fill the caller's arrays. Each NumPy
    function that one calls takes longer to compile than the loop does, and large arrays that NumPy
    allocates get huge pages.
    """
    return _compiled(function, {"nsz"})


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
    with suppress(RuntimeError, OSError):  # Numba found nowhere to write
        # Numba has no public way to say what a failure of its cache should do.
        compiled._cache = _ForgivingCache(function)  # noqa: SLF001
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):
    """Numba's cache, except that a file that cannot be read or written only costs a compilation.

    Unpickling a damaged file can raise nearly any exception.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()  # a damaged index would otherwise stop its own replacement
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def sum_at(positions: Ints, values: Floats, size: int) -> Floats:
    """An array of this size, with each value added at its position."""
    return np.bincount(positions, values, size).astype(float, copy=False)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array
