"""Bundles of options that several subcommands share, for which Typer has no notation."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

from bivsurv_opt.errors import DataError


def with_bundles(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options, and gather them again."""
    own = inspect.signature(command).parameters
    members = {
        name: inspect.signature(own[name].annotation).parameters
        for name, parameter in own.items()
        if is_dataclass(parameter.annotation)
    }

    @wraps(command)
    def gathered(**options: Any) -> None:
        # Typer 0.16 lets an absent argument through as None when Click is 8.3 or later.
        for each in spread:
            if each.default is each.empty and options[each.name] is None:
                raise DataError(f"Missing argument: the {each.name} to read. See --help.")
        for name, bundle in members.items():
            options[name] = own[name].annotation(**{field: options.pop(field) for field in bundle})
        command(**options)

    spread = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in members.get(name, {name: own[name]}).values()
    ]
    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered


def given(bundle: Any, *names: str) -> dict[str, Any]:
    """The options of a bundle that the user gave: all of them, or those among `names`."""
    values = {name: getattr(bundle, name) for name in names or (f.name for f in fields(bundle))}
    return {name: value for name, value in values.items() if value is not None}


def refuse(options: Iterable[str], reason: str) -> None:
    """Refuse options that would have no effect, since the user expects one."""
    for name in options:
        raise DataError(f"--{name.replace('_', '-')} {reason}")
