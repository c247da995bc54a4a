"""How many threads the dense algebra may use."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_lock, _limit, _solves = Lock(), ExitStack(), 0


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads() -> Iterator[None]:
    """One thread, for as long as the block lasts in any of the user's threads.

    A solve makes thousands of small products. Waking a pool for each costs more than it saves, and
    on a busy machine far more. One thread also makes the result the same on any number of cores.
    """
    global _solves
    with _lock:
        if not _solves:
            _limit.enter_context(_blas().limit(limits=1))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                _limit.close()
