"""Built-in parts of a problem that a saved fit can keep as a class name and plain arguments."""

from __future__ import annotations

from dataclasses import is_dataclass
from typing import Any

from bivsurv_opt.discovery import import_folder, is_built_in

_DEFINED: dict[str, Any] = {}


class Declarable:
    """A built-in dataclass that derives from this is saved by its name and its fields.

    Its name is then part of the saved format. One whose fields are not plain values says
    ``declarable=False`` among its bases.
    """

    def __init_subclass__(cls, declarable: bool = True) -> None:
        if declarable and is_built_in(cls):
            _DEFINED[cls.__name__] = cls


def declarable_class(name: str) -> Any:
    """The class of this name, or None."""
    import_folder("modeling")
    import_folder("modeling.constraints")
    return _DEFINED[name] if is_dataclass(_DEFINED.get(name)) else None
