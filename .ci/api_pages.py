"""A MkDocs hook that makes the API pages, so that an export needs no line in the manual."""

import inspect
from typing import Any

from mkdocs.structure.files import File, Files

import bivsurv_opt as bs

# Each page's title, and the layers whose exports it shows.
PAGES = {
    "samples": ("Samples and files", ("samples", "reading")),
    "analysis": ("Analysis, plots and the report", ("analysis", "presentation")),
    "problems": ("Likelihood estimators", ("likelihoods",)),
    "closed-forms": ("Closed forms", ("closed_forms",)),
    "results": ("Results", ("estimates", "solvers", "storage")),
    "modeling": ("Functionals, constraints and penalties", ("modeling", "support")),
    "inference": ("Intervals and tests", ("inference",)),
    "errors": ("Errors", ("errors",)),
}
PAGE_OF = {layer: page for page, (_, layers) in PAGES.items() for layer in layers}


def on_files(files: Files, config: Any) -> Files:
    exports = {name: getattr(bs, name) for name in bs.__all__}
    texts = {page: f"# {title}\n" for page, (title, _) in PAGES.items()}
    for name, thing in exports.items():
        layer = inspect.getmodule(thing).__name__.split(".")[1]
        texts[PAGE_OF[layer]] += f"\n::: bivsurv_opt.{name}\n"
        if inherited := from_internal_bases(thing, list(exports.values())):
            texts[PAGE_OF[layer]] += f"    options:\n      inherited_members: {inherited}\n"
    for page, text in texts.items():
        files.append(File.generated(config, f"api/{page}.md", content=text))
    return files


def from_internal_bases(thing: Any, exports: list[Any]) -> list[str]:
    """The members that a class inherits from bases which have no entry of their own."""
    names: set[str] = set()
    for base in getattr(thing, "__mro__", ())[1:]:
        if base in exports or not base.__module__.startswith("bivsurv_opt."):
            break
        names.update(name for name in vars(base) if not name.startswith("_"))
    return sorted(names)
