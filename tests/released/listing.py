"""List the public names and signatures of whichever `bivsurv_opt` Python finds.

At each release, store the listing under the name of the commit:

    python -m tests.released.listing > tests/released/$(git rev-parse --short HEAD).json

A listing maps each name to its parameters, written as in a signature, or to None if it is not
called. A stored listing is never changed.
"""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import typer.main

import bivsurv_opt as bs
from bivsurv_opt.presentation.command.app import app

Parameters = list[str] | None
Entries = Iterator[tuple[str, Parameters]]

# The API page declares these attributes internal.
INTERNAL = {"model", "optimum", "distribution"}
OPERATORS = {
    f"__{name}__"
    for name in (
        *("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "matmul", "rmatmul"),
        *("pow", "neg", "and", "le", "ge", "call", "getitem", "iter", "len"),
    )
}


def listing() -> dict[str, Parameters]:
    """Every export, the members of each, and the arguments and flags of the command."""
    exports = (entry for name in bs.__all__ for entry in _entries(name, getattr(bs, name)))
    return dict(sorted([*exports, *_command("bivsurv", typer.main.get_command(app))]))


def parameters_of(function: Any) -> list[str]:
    """The parameters without their types. A default that is not a plain value is written `...`."""
    plain = []
    for each in inspect.signature(function).parameters.values():
        simple = each.default is each.empty or isinstance(each.default, str | float | int | None)
        plain.append(each.replace(annotation=each.empty, default=each.default if simple else ...))
    text = str(inspect.Signature(plain))[1:-1].replace("Ellipsis", "...")
    return text.split(", ") if text else []


def public_members(kind: type) -> list[str]:
    """The methods, properties, attributes and operators that the package gives a class."""
    names: set[str] = set()
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base), *_set_by_constructor(base)}
    return sorted(n for n in names - INTERNAL if not n.startswith("_") or n in OPERATORS)


def module_members(module: ModuleType) -> list[str]:
    """The module's `__all__`, or else the public functions that it defines."""
    if hasattr(module, "__all__"):
        return list(module.__all__)
    functions = inspect.getmembers(module, inspect.isfunction)
    return [name for name, f in functions if f.__module__ == module.__name__ and name[0] != "_"]


def _entries(name: str, thing: Any) -> Entries:
    if inspect.ismodule(thing):
        for member in module_members(thing):
            yield from _entries(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        yield name, _constructor_parameters(thing)
        for member in public_members(thing):
            yield f"{name}.{member}", _member_parameters(thing, member)
    else:
        yield name, parameters_of(thing) if callable(thing) else None


def _constructor_parameters(kind: type) -> Parameters:
    """None for a class that only the package can make, because it takes something internal."""
    if not inspect.isfunction(kind.__init__):
        return []
    names = inspect.signature(kind).parameters
    if any(name.startswith("_") or name in {*INTERNAL, "terms"} for name in names):
        return None
    return parameters_of(kind)


def _member_parameters(kind: type, name: str) -> Parameters:
    member = getattr(kind, name, None)
    if name in OPERATORS or not inspect.isroutine(member) or not callable(member):
        return None
    takes_self = inspect.isfunction(inspect.getattr_static(kind, name))
    parameters = parameters_of(member)[takes_self:]
    if parameters == ["*arguments", "**options"]:  # which are passed on to the parent's method
        return _member_parameters(kind.__mro__[1], name)
    return parameters[1:] if parameters[:1] == ["/"] else parameters


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("bivsurv_opt.")


def _set_by_constructor(kind: type) -> set[str]:
    constructor = vars(kind).get("__init__")
    if not inspect.isfunction(constructor) or not constructor.__code__.co_filename.endswith(".py"):
        return set()
    return {
        node.attr
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(constructor))))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }


def _command(name: str, command: Any) -> Entries:
    """A command is like a function of its arguments and required flags. Each flag is a name."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    positions = [f"argument{k}" + "=..." * (not a.required) for k, a in enumerate(arguments, 1)]
    required = [option.opts[0].lstrip("-") for option in options if option.required]
    yield name, [*positions, "*", *required] if required else positions
    for option in options:
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{name} {flag}", [] if option.is_flag else ["value"]
    for subname, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {subname}", subcommand)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in listing().items())
    print("{\n" + ",\n".join(lines) + "\n}")
