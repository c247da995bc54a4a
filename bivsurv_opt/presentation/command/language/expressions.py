"""From a syntax tree to its value, by the tables of the vocabulary and by nothing else."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.modeling.quantities import Quantity
from bivsurv_opt.presentation.command.language import sizes
from bivsurv_opt.presentation.command.language.vocabulary import (
    ADVICE,
    FUNCTIONS,
    METHODS,
    NUMBERS,
    OPERATORS,
    PREFIXES,
    Step,
)

MOST_DEPTH = 100

ALLOWED = "Use functionals, numbers, lists, arithmetic, comparisons and the built-in classes."


class Refusal(Exception):
    """Why a node has no value, and the byte of its line at which it begins."""

    def __init__(self, node: Any, reason: str) -> None:
        super().__init__(reason)
        self.offset: int = node.col_offset


@dataclass(frozen=True)
class Reader:
    """Gives the value of a node at some depth in the tree."""

    budget: sizes.Budget
    depth: int = 0

    def __call__(self, node: ast.expr) -> Any:
        if self.depth > MOST_DEPTH:
            raise Refusal(
                node, f"This is nested over {MOST_DEPTH} deep. For a long sum, use an array's sum."
            )
        try:
            with np.errstate(all="raise", under="ignore"):
                value = _value(node, Reader(self.budget, self.depth + 1))
            self.budget.spend(value)
        except BivsurvError as error:
            raise Refusal(node, str(error)) from error
        except (TypeError, ValueError, LookupError, ArithmeticError) as error:
            detail = str(error).replace(".__init__", "").rstrip(". ")
            raise Refusal(node, f"This cannot be worked out: {detail}.") from error
        return value

    def take(self, step: Step, /, *values: Any, **named: Any) -> Any:
        """Weigh a step, and then take it."""
        self.budget.require(step.weigh(*values, **named))
        return step.apply(*values, **named)


def _value(node: ast.expr, read: Reader) -> Any:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return np.float64(value)  # never a Python integer, whose powers have no limit
        case ast.Constant(value=None):
            return None
        case ast.List(elts=items):
            return [read(item) for item in items]
        case ast.Tuple(elts=items):
            return tuple(read(item) for item in items)
        case ast.UnaryOp(op=sign, operand=operand):
            return _operate(sign, read, read(operand))
        case ast.BinOp(left=left, op=sign, right=right):
            return _operate(sign, read, read(left), read(right))
        case ast.Compare(left=left, ops=[relation], comparators=[right]):
            sides = read(left), read(right)
            if not any(isinstance(_operand(side), Quantity) for side in sides):
                raise DataError("Neither side is a functional, such as Survival(30, 30).")
            return _operate(relation, read, *sides)
        case ast.Compare():
            raise DataError("Comparisons cannot be chained. Write (a <= f) & (f <= b).")
        case ast.Subscript(value=array, slice=index):
            parts = index.elts if isinstance(index, ast.Tuple) else [index]
            return _operand(read(array))[tuple(_index(part, read) for part in parts)]
        case ast.Call():
            return _call(node, read)
        case ast.Lambda():
            raise DataError(f"A lambda needs Python. {ALLOWED}")
    if (word := _word(node)) in NUMBERS:
        return np.float64(NUMBERS[word])
    if word in FUNCTIONS:
        raise DataError(f"{word} needs its parentheses, as in {word}(...).")
    raise DataError(_unknown(word) if word else f"This is not allowed here. {ALLOWED}")


def _word(node: ast.expr) -> str:
    """A name, without any prefix; empty for anything else."""
    match node:
        case ast.Name(id=word):
            return word
        case ast.Attribute(value=ast.Name(id=prefix), attr=word) if prefix in PREFIXES:
            return word
    return ""


def _unknown(word: str) -> str:
    if word in ADVICE:
        return ADVICE[word]
    known = {name.lower(): name for name in (*FUNCTIONS, *NUMBERS)}
    guesses = "".join(f"Try {known[near]}." for near in get_close_matches(word.lower(), known, 1))
    return f"There is no {word[:40]!r}. " + (guesses or f"Choose from {', '.join(FUNCTIONS)}.")


def _call(node: ast.Call, read: Reader) -> Any:
    values: list[Any] = []
    if word := _word(node.func):
        if word not in FUNCTIONS:
            raise DataError(_unknown(word))
        step = FUNCTIONS[word]
    elif isinstance(node.func, ast.Attribute):
        word, values = node.func.attr, [read(node.func.value)]
        if word not in METHODS:
            raise DataError(f"There is no method {word[:40]!r}. Choose from {', '.join(METHODS)}.")
        step = METHODS[word]
        if not isinstance(values[0], step.on):
            raise DataError(
                f".{word} does not apply to this. For a whole comparison, put that in "
                "parentheses, as in (f == 0.6).soft(10)."
            )
    else:
        raise DataError(f"Only a name can be called. {ALLOWED}")
    given = _label if step.takes_labels else _given
    values += [given(each, read) for each in node.args]
    named = {each.arg or "": given(each.value, read) for each in node.keywords}
    if "" in named or len(named) < len(node.keywords):
        raise DataError("Give each keyword once, by its name.")
    if step.keywords and (len(values) > len(step.keywords) or named.keys() - step.keywords):
        raise DataError(f"{word} takes only {', '.join(step.keywords)}.")
    return read.take(step, *values, **named)


def _given(node: ast.expr, read: Reader) -> Any:
    return _argument(read(node))


def _label(node: ast.expr, read: Reader) -> Any:
    """An argument that may be text."""
    match node:
        case ast.Constant(value=str() as label):
            return label
        case ast.Name(id=word) if word not in NUMBERS:  # a shell may have taken its quotation marks
            raise Refusal(node, f"Put a label in quotation marks, as in '{word[:40]}'.")
    return _given(node, read)


def _operate(sign: ast.AST, read: Reader, *values: Any) -> Any:
    if (step := OPERATORS.get(type(sign))) is None:
        raise DataError("The operators are + - * / ** @, the comparisons == <= >=, and &.")
    if step.on is not object:
        if not all(isinstance(value, step.on) for value in values):
            raise DataError("& joins comparisons, each in parentheses: (f >= 0.1) & (f <= 0.2).")
        return read.take(step, *values)
    lists = [isinstance(value, list | tuple) for value in values]
    if (isinstance(sign, ast.Add) and all(lists)) or (
        isinstance(sign, ast.Mult) and any(lists) and any(type(_argument(v)) is int for v in values)
    ):
        raise DataError("Python would join or repeat this list. For arithmetic, use array([...]).")
    return read.take(step, *map(_operand, values))


def _operand(value: Any) -> Any:
    """Numbers or quantities, with a list made an array."""
    if isinstance(value, list | tuple):
        return np.stack([_operand(each) for each in value]) if value else np.empty(0)
    if isinstance(value, Quantity):
        return value
    if not isinstance(value, np.ndarray | np.number):
        raise DataError("Arithmetic and comparisons take functionals and numbers only.")
    return value.astype(float)


def _argument(value: Any) -> Any:
    """A whole number as an integer, as an axis or a count must be."""
    if isinstance(value, np.number | np.ndarray) and not value.shape:
        number = float(value)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    return value


def _index(node: ast.expr, read: Reader) -> Any:
    if isinstance(node, ast.Slice):
        ends = node.lower, node.upper, node.step
        return slice(*(None if end is None else _index(end, read) for end in ends))
    if not isinstance(index := _argument(read(node)), int | None):
        raise Refusal(node, "An index is a whole number, a slice or None.")
    return index
