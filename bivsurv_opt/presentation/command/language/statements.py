"""Lines of text, each an optional name, a colon and a constraint or a penalty."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.duals import RESERVED
from bivsurv_opt.modeling.penalties import Penalty
from bivsurv_opt.modeling.rows import Constraint, as_one
from bivsurv_opt.presentation.command.language.expressions import MOST_DEPTH, Reader, Refusal
from bivsurv_opt.presentation.command.language.sizes import Budget

MOST_CHARACTERS = 20_000  # in one line
MOST_STATEMENTS = 1_000
SHOWN = 40  # characters on each side of a fault

_HEAD = re.compile(r"\s*(?:(?P<name>\w[\w.-]*)\s*:\s*)?")
_QUOTED_OR_MINUS = re.compile("""("[^"]*"|'[^']*')|−""")  # a label keeps a typeset minus


@dataclass(frozen=True)
class Line:
    """A line of text, and where it came from."""

    source: str
    number: int
    text: str

    def error(self, position: int, reason: str) -> DataError:
        """A refusal that points at a character, counted from 0."""
        start = max(position - SHOWN, 0)
        shown = self.text[start : position + SHOWN].replace("\t", " ")
        return DataError(
            f"{self.source}, line {self.number}, column {position + 1}: {reason}\n"
            f"  {shown}\n  {' ' * (position - start)}^"
        )


def lines_of(text: str, source: str) -> Iterator[Line]:
    """The lines that are neither blank nor comments, of which there must be one."""
    lines = [Line(source, k, line) for k, line in enumerate(re.split(r"\r\n?|\n", text), 1)]
    if not (stated := [line for line in lines if line.text.partition("#")[0].strip()]):
        raise lines[0].error(0, "Nothing is stated. Give something, or omit the option.")
    yield from stated


@dataclass
class Statements:
    """The constraints and penalties read so far, each with its name or None."""

    constraints: list[tuple[str | None, Any]] = field(default_factory=list)
    penalties: list[tuple[str | None, Any]] = field(default_factory=list)
    budget: Budget = field(default_factory=Budget)

    def add_constraint(self, line: Line) -> None:
        self.constraints.append(self._read(line, _as_constraint))

    def add_penalty(self, line: Line) -> None:
        self.penalties.append(self._read(line, _as_penalty))

    def _read(self, line: Line, finish: Callable[[Any], Any]) -> tuple[str | None, Any]:
        names = [name for name, _ in (*self.constraints, *self.penalties)]
        if len(names) >= MOST_STATEMENTS:
            raise line.error(0, f"There are over {MOST_STATEMENTS:,} statements. Use arrays.")
        if len(line.text) > MOST_CHARACTERS:
            limit = f"A line may have {MOST_CHARACTERS:,} characters. Split this one."
            raise line.error(MOST_CHARACTERS, limit)
        head = _HEAD.match(line.text)
        assert head is not None  # for every part of the pattern is optional
        name, start = head["name"], head.end()
        if name is not None and name in (*names, *RESERVED):
            raise line.error(head.start("name"), f"The name {name!r} is in use. Choose another.")
        value = self._value(line, start)
        try:
            return name, finish(value)
        except DataError as error:
            raise line.error(start, str(error)) from error

    def _value(self, line: Line, start: int) -> Any:
        text = _QUOTED_OR_MINUS.sub(lambda found: found[1] or "-", line.text[start:])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")  # which makes doubtful syntax a SyntaxError
                tree = ast.parse(text, mode="eval")
        except (SyntaxError, ValueError) as error:
            position = (getattr(error, "offset", None) or len(text) + 1) - 1
            detail = getattr(error, "msg", "it has a character that is not text").rstrip(".")
            example = "registry: Survival(30, 30) == 0.6"
            reason = f"This cannot be read: {detail}. A constraint is written as in {example}"
            raise line.error(start + position, reason) from error
        except (RecursionError, MemoryError) as error:  # how the parser's own stack overflows
            raise line.error(start, f"This is nested over {MOST_DEPTH} deep.") from error
        try:
            return Reader(self.budget)(tree.body)
        except Refusal as refusal:
            position = len(text.encode()[: refusal.offset].decode())
            raise line.error(start + position, str(refusal)) from refusal


def _as_constraint(value: Any) -> Constraint:
    if isinstance(value, list | tuple):
        return as_one(value)
    if isinstance(value, Penalty):
        raise DataError("This is a penalty. Give it with --penalty.")
    if not isinstance(value, Constraint):
        raise DataError("This is not a constraint. Compare it with a number, by ==, <= or >=.")
    return value


def _as_penalty(value: Any) -> Penalty:
    if not isinstance(value, Penalty):
        raise DataError("This is not a penalty. Give Entropy(weight) or Roughness(weight).")
    return value
