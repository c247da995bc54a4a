"""The estimators that ``--method`` names, and a flag for each argument that one of them takes.

All of it is read from the estimators' own signatures and docstrings, so a new one needs no entry.
"""

import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import make_dataclass
from typing import Annotated, Any

import typer

from bivsurv_opt.closed_forms.catalogue import CLOSED_FORMS
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.registry import built_in

LIKELIHOODS: dict[str, type[Problem]] = built_in()
ESTIMATORS: dict[str, Callable[..., Any]] = {**LIKELIHOODS, **CLOSED_FORMS}
METHODS = tuple(ESTIMATORS)


def arguments_of(estimator: Callable[..., Any]) -> list[str]:
    """The names of an estimator's arguments after the sample, less any that it has fixed."""
    _, *parameters = inspect.signature(estimator).parameters.values()
    named = (p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return [name for name in named if name not in getattr(estimator, "keywords", {})]


def methods_with(argument: str) -> list[str]:
    """The methods that take an argument.

    >>> methods_with("strata")
    ['illness_death', 'aalen_johansen']
    """
    return [method for method, each in ESTIMATORS.items() if argument in arguments_of(each)]


def with_flags(bundle: type, estimators: Mapping[str, Callable[..., Any]], panel: str) -> Any:
    """A bundle of options with one more for each argument of these estimators."""
    helps: dict[str, list[str]] = {}
    for method, estimator in estimators.items():
        for name in arguments_of(estimator):
            helps.setdefault(name, []).append(f"For {method}. {_meaning(estimator, name)}".strip())
    options = {
        name: typer.Option(help=" ".join(texts), metavar="VALUE", rich_help_panel=panel)
        for name, texts in helps.items()
    }
    fields: Any = [(name, Annotated[str | None, each], None) for name, each in options.items()]
    return make_dataclass(bundle.__name__, fields, bases=(bundle,), frozen=True)


def _meaning(estimator: Callable[..., Any], name: str) -> str:
    """Any choices that the docstring lists for an argument, and its first sentence about it."""
    pattern = rf"^{name} : (?:\{{(.*)\}})?.*\n((?: +.+\n?)+)"
    if not (found := re.search(pattern, inspect.getdoc(estimator) or "", re.MULTILINE)):
        return ""
    sentence = " ".join(found[2].split()).partition(". ")[0].removesuffix(".")
    return re.sub('[`"]', "", f"{sentence} ({found[1]})." if found[1] else f"{sentence}.")


def value_of(text: str) -> int | float | str:
    """A flag's text as a number if it is one. The estimator checks it, as it would in Python.

    >>> value_of("4"), value_of("0.5"), value_of("free")
    (4, 0.5, 'free')
    """
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
