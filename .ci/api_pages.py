"""A MkDocs hook that makes the API pages, so that an export needs no line in the manual."""

import inspect
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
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


def on_post_build(config: Any) -> None:
    """Fail the build if an export, or a function that an exported module lists, has no entry."""
    pages = Path(config["site_dir"]).glob("api/**/*.html")
    built = "".join(page.read_text("utf-8") for page in pages)
    names = list(bs.__all__)
    for name in bs.__all__:
        thing = getattr(bs, name)
        listed = getattr(thing, "__all__", ())
        names += [f"{name}.{member}" for member in listed if callable(getattr(thing, member))]
    if missing := [name for name in names if f'id="bivsurv_opt.{name}"' not in built]:
        raise PluginError(f"The API pages have no entry for {', '.join(missing)}.")


def from_internal_bases(thing: Any, exports: list[Any]) -> list[str]:
    """The members that a class inherits from bases which have no entry of their own."""
    names: set[str] = set()
    for base in getattr(thing, "__mro__", ())[1:]:
        if base in exports or not base.__module__.startswith("bivsurv_opt."):
            break
        names.update(name for name in vars(base) if not name.startswith("_"))
    return sorted(names)
