"""How many threads the dense algebra may use."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def blas_threads() -> AbstractContextManager[Any]:
    """One thread, for as long as the block lasts.

    A solve makes thousands of small products. Waking a pool for each costs more than it saves, and
    on a busy machine far more. One thread also makes the result the same on any number of cores.
    """
    return _blas().limit(limits=1)
