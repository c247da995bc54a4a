"""Classes that a folder defines, so that a new file in it needs no entry in any list."""

import pkgutil
from functools import cache
from importlib import import_module

PACKAGE = __name__.partition(".")[0]


@cache
def import_folder(name: str) -> None:
    """Import every module of one of this package's folders, such as ``"likelihoods"``."""
    folder = import_module(f"{PACKAGE}.{name}")
    for module in pkgutil.iter_modules(folder.__path__):
        import_module(f"{folder.__name__}.{module.name}")


def is_built_in(kind: type) -> bool:
    """Whether a class is this package's, and not a user's."""
    return kind.__module__.startswith(f"{PACKAGE}.")
