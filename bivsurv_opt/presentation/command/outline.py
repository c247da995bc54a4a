"""The command's name and subcommands, which `--help` lists without loading any numerical code."""

from typing import Annotated

import typer

SUBCOMMANDS = {
    "analyze": "Answer a study's questions, with intervals and tests.",
    "fit": "Estimate the joint distribution, and print a summary.",
    "compare": "Compare a fit with every closed form that applies.",
    "report": "Write one HTML page that works offline.",
    "verify": "Recompute a saved fit's certificate, with no solver.",
    "datasets": "List the bundled data sets.",
}


def _say_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bivsurv {version('bivsurv-opt')}")
        raise typer.Exit


def _bivsurv(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_say_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Estimate the joint distribution of censored lifetimes. Try: bivsurv analyze diabetic"""


def new_app() -> typer.Typer:
    """The command with its own options, and no subcommand yet."""
    return typer.Typer(
        callback=_bivsurv,
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def outline() -> typer.Typer:
    """The command for a line that names no subcommand, so that each needs only its description."""
    app = new_app()
    for name, description in SUBCOMMANDS.items():
        app.command(name, help=description)(lambda: None)
    return app
