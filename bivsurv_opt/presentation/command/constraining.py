"""From the options that state constraints and penalties to a problem that has them."""

import codecs
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer

from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.files import expanded
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.presentation.command.language.statements import Statements, lines_of

MOST_BYTES = 2**20  # in a file of constraints


def _option(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Constraints")


@dataclass(frozen=True)
class Constraining:
    """The arguments of `Problem.subject_to` and `Problem.penalized`, as text."""

    subject_to: Annotated[
        list[str] | None,
        _option('A constraint, as in "registry: Survival(30, 30) == 0.6"; repeat it.', "TEXT"),
    ] = None
    constraints: Annotated[
        list[Path] | None,
        _option("A file with one such constraint a line, and # comments.", "FILE"),
    ] = None
    penalty: Annotated[list[str] | None, _option('A penalty, as in "Entropy(0.1)".', "TEXT")] = None

    def __post_init__(self) -> None:
        _ = self._statements  # so that a slip is refused before the data are read

    @property
    def files(self) -> list[Path]:
        """The files that were read, which no output may replace."""
        return [expanded(path) for path in self.constraints or []]

    @cached_property
    def _statements(self) -> Statements:
        statements = Statements()
        texts = [(_text_of(path), str(path)) for path in self.files]
        for text, source in [*texts, *_numbered(self.subject_to or [], "--subject-to")]:
            for line in lines_of(text, source):
                statements.add_constraint(line)
        for text, source in _numbered(self.penalty or [], "--penalty"):
            for line in lines_of(text, source):
                statements.add_penalty(line)
        return statements

    def applied(self, problem: Problem) -> Problem:
        """The problem with these constraints and penalties."""
        stated = self._statements
        for add, parts in (
            (Problem.subject_to, stated.constraints),
            (Problem.penalized, stated.penalties),
        ):
            if parts:
                unnamed = [part for name, part in parts if name is None]
                problem = add(problem, *unnamed, **{name: part for name, part in parts if name})
        return problem


def _numbered(texts: list[str], option: str) -> list[tuple[str, str]]:
    return [
        (text, f"{option} number {k}" if len(texts) > 1 else option)
        for k, text in enumerate(texts, 1)
    ]


def _text_of(path: Path) -> str:
    with path.open("rb") as stream:
        content = stream.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise LimitError(f"{path} is over 1 MiB, the limit for constraints. State them in Python.")
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as from PowerShell
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DataError(f"{path}, line {line}: This is not UTF-8 text. Save it as that.") from error
