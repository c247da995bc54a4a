"""Check the docstring of everything on the API pages by numpydoc's rules.

python .ci/docstrings.py                      # everything
python .ci/docstrings.py reading samples/     # what is defined in these folders or files
"""

import inspect
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from numpydoc.validate import validate

import bivsurv_opt as bs

# A summary, known sections in their order, each parameter in order with its type and meaning,
# what is returned, and an example. pytest runs the examples.
RULES = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "PR10"}
RULES |= {"RT01", "RT03", "YD01", "EX01"}
SUMMARY_ONLY = {"GL08", "SS01"}
CONSTRUCTOR_RULES = {"PR01", "PR02", "PR03"}
# Users receive these from the package and never call their constructors.
RESULTS = {"Bootstrap", "Certificate", "Fit", "Functional", "Grid", "Jackknife", "Ratio", "Sample"}
RESULTS |= {"Analysis", "Significance", "Smooth"}

PACKAGE = Path(bs.__file__).parent


def hidden_patterns() -> list[str]:
    """The members that the API pages leave out, which are internal."""
    plugins = yaml.safe_load(Path(__file__).with_name("mkdocs.yml").read_text("utf-8"))["plugins"]
    options = plugins[-1]["mkdocstrings"]["handlers"]["python"]["options"]
    return [pattern.removeprefix("!") for pattern in options["filters"]]


def public_objects() -> Iterator[tuple[str, Any, set[str]]]:
    """The importable name of each public object, the object, and the rules that it must meet."""
    hidden = re.compile("|".join(hidden_patterns()))
    for name in bs.__all__:
        thing, path = getattr(bs, name), f"bivsurv_opt.{name}"
        if inspect.ismodule(thing):
            for member, function in inspect.getmembers(thing, inspect.isfunction):
                own = function.__module__.startswith(thing.__name__) and member[0] != "_"
                if member in thing.__all__ if hasattr(thing, "__all__") else own:
                    yield f"{path}.{member}", function, RULES
        elif inspect.isclass(thing):
            received = name in RESULTS or issubclass(thing, Exception)
            yield path, thing, RULES - CONSTRUCTOR_RULES if received else RULES
            yield from members(thing, hidden)
        else:
            yield path, thing, RULES


def members(kind: type, hidden: re.Pattern[str]) -> Iterator[tuple[str, Any, set[str]]]:
    """A class's methods and properties. A method that overrides another is documented there."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("bivsurv_opt.")]
    first = {name: (base, member) for base in ours for name, member in vars(base).items()}
    for name, (base, member) in first.items():
        path = f"{base.__module__}.{base.__qualname__}.{name}"
        if hidden.search(name) or inspect.isclass(member):
            continue
        if isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
            yield path, getattr(base, name), RULES
        elif getter := getattr(member, "fget", None) or getattr(member, "func", None):
            yield path, getter, SUMMARY_ONLY


def main(places: list[str]) -> int:
    warnings.simplefilter("error")  # numpydoc only warns of a malformed section
    objects = {path: (thing, rules) for path, thing, rules in public_objects()}
    faults, checked = [], 0
    for path, (thing, rules) in objects.items():
        file = Path(inspect.getfile(inspect.unwrap(thing))).relative_to(PACKAGE).as_posix()
        if places and not file.startswith(tuple(places)):
            continue
        checked += 1
        try:
            found = [text for rule, text in validate(path)["errors"] if rule in rules]
        except (UserWarning, ValueError) as error:
            found = [str(error).strip()]
        if found:
            faults.append(f"{file}: {getattr(thing, '__qualname__', path)}: {'; '.join(found)}")
    print(*sorted(faults), f"{len(faults)} of {checked} public docstrings need work.", sep="\n")
    return 1 if faults or not checked else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
