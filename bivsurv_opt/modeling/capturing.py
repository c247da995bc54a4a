"""Keeping what a user's function means.

Python looks a function's outer names up when the function is called. So lambdas made in a loop
would all see the last value, and a fit would change with its `cp.Parameter`. The function cannot
just be called once and for all, because a resample has other cells. We keep the values instead.
"""

from __future__ import annotations

import dis
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from numbers import Real
from random import Random
from threading import RLock
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bivsurv_opt.errors import warn

ARRAYS = (np.ndarray, pd.DataFrame, pd.Series, sparse.sparray, sparse.spmatrix)
STREAMS = (Iterator, Random, np.random.Generator, np.random.RandomState)
PARTIAL = ("func", "args", "keywords")
LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))

_parameters_lock = RLock()


def captured(part: Any) -> Any:
    """A user's function, bound to the values that its outer names have now.

    A `cp.Parameter` stays live. Anything that is not a user's function is returned as it is.
    """
    is_own = any(_package(each) == "bivsurv_opt" for each in type(part).__mro__)
    if is_own or isinstance(part, type) or not callable(part):
        return part
    copier = _Copier(_package(getattr(part, "func", part)))
    return Captured(part, copier.kept(part), tuple(copier.parameters), tuple(copier.watched))


def frozen(part: Any) -> Any:
    """A captured function that keeps the values that its Parameters have now, in every later solve.

    One that is frozen already, and anything else, is returned as it is.
    """
    if not isinstance(part, Captured) or part.fixed is not None:
        return part
    return replace(part, fixed=[(each, copy(each.value)) for each in part.parameters])


def released(part: Any, parameter: Any) -> Any:
    """A frozen function that follows this one Parameter again, as a sweep needs."""
    if not isinstance(part, Captured) or part.fixed is None:
        return part
    fixed = [(each, value) for each, value in part.fixed if each is not parameter]
    return replace(part, fixed=[*fixed, (parameter, copy(parameter.value))])


@dataclass(frozen=True, eq=False, repr=False)
class Captured:
    """A function together with the values that it read from outside when it was added.

    Attributes:
        function: The user's own function.
        parameters: The CVXPY Parameters that it is known to reach.
        watched: Attributes of the user's modules and classes, which cannot be bound. Each is the
            owner, the attribute's name and a copy of its value.
        fixed: Once it is frozen, each Parameter with the value that it keeps.
    """

    function: Any
    bound: Any
    parameters: tuple[Any, ...]
    watched: tuple[tuple[Any, str, Any], ...]
    fixed: list[tuple[Any, Any]] | None = None

    def __call__(self, *arguments: Any) -> Any:
        for owner, name, value in self.watched:
            holder = sys.modules.get(owner) if isinstance(owner, str) else owner
            if not _same(getattr(holder, name, value), value, set()):
                warn(
                    f"{getattr(owner, '__name__', owner)}.{name} has changed since a function that "
                    "reads it was added to the problem, and the new value is being used. Pass it "
                    f"as a default argument to keep it, as in lambda m, {name}=...: ..."
                )
        return self.bound(*arguments)

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Give the Parameters their frozen values for the length of the block."""
        with _parameters_lock:
            live = [(each, each.value) for each, _ in self.fixed or ()]
            try:
                for each, value in self.fixed or ():
                    each.save_value(value)
                yield
            finally:
                for each, value in live:
                    each.save_value(value)

    def hold(self, parameters: Iterable[Any]) -> None:
        """Freeze those Parameters that showed themselves only when the function was called."""
        for parameter in parameters:
            if self.fixed is not None and not any(each is parameter for each, _ in self.fixed):
                self.fixed.append((parameter, copy(parameter.value)))

    @property
    def __wrapped__(self) -> Any:  # for `inspect.signature`
        return self.function

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Captured):
            return bool(self.function == other)
        values = {id(each): value for each, value in other.fixed or ()}
        return _same(self.bound, other.bound, set()) and all(
            _same(value, values.get(id(each), value), set()) for each, value in self.fixed or ()
        )

    def __hash__(self) -> int:
        return hash(getattr(self.function, "__code__", None))

    def __repr__(self) -> str:
        return repr(self.function)


@dataclass(eq=False)
class _Bound:
    """A Python function with copies of its global names, enclosed names and default arguments."""

    function: FunctionType
    names: dict[str, Any] = field(default_factory=dict)
    enclosed: dict[str, Any] = field(default_factory=dict)
    defaults: tuple[Any, Any] = (None, None)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        function, code = self.function, self.function.__code__
        cells = tuple(
            CellType(self.enclosed[name]) if name in self.enclosed else cell
            for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True)
        )
        scope = function.__globals__ | self.names
        bound = FunctionType(code, scope, function.__name__, self.defaults[0], cells)
        bound.__kwdefaults__ = self.defaults[1]
        try:
            return bound(*arguments, **keywords)
        finally:
            for name in _names_in(code, "STORE_GLOBAL") & scope.keys():
                function.__globals__[name] = scope[name]


class _Copier:
    """Copies the data and the functions of the user's `package`, and shares what libraries own."""

    def __init__(self, package: str) -> None:
        self.package, self.seen = package, dict[int, tuple[Any, Any]]()
        self.parameters: list[Any] = []
        self.watched: list[tuple[Any, str, Any]] = []

    def kept(self, value: Any) -> Any:
        if isinstance(value, int | float | str | None):
            return value
        if id(value) not in self.seen:
            self.seen[id(value)] = value, value  # which a container that holds itself then gets
            self.seen[id(value)] = value, self._copied(value)
        return self.seen[id(value)][1]

    def _copied(self, value: Any) -> Any:
        kind = type(value)
        if _package(kind) == "cvxpy":
            self.parameters += value.parameters() if hasattr(value, "parameters") else []
        elif isinstance(value, ARRAYS):
            return value.copy()
        elif isinstance(value, STREAMS):
            warn(
                f"A function in the problem reads a {kind.__name__}, which gives other values at "
                "each call, so later solves and resamples may state something else. Draw the "
                "values first, and let the function read those."
            )
        elif kind in (list, tuple, set) and value:  # an empty one can only be there to be filled
            return kind(map(self.kept, value))
        elif isinstance(value, dict) and value:
            other = copy(value)
            other.update({key: self.kept(each) for key, each in value.items()})
            return other
        elif kind is partial:
            return partial(*self.kept((value.func, *value.args)), **self.kept(value.keywords))
        elif kind is MethodType and self._is_users(value.__func__):
            return partial(self.kept(value.__func__), self.kept(value.__self__))
        elif kind is FunctionType and self._is_users(value):
            return self._bound(value)
        elif kind is SimpleNamespace or (self._is_users(kind) and hasattr(value, "__dict__")):
            with suppress(TypeError):  # some objects refuse to be copied
                if (other := copy(value)) is not value:
                    vars(other).update(self.kept(vars(value)))
                    return other
        return value

    def _bound(self, function: FunctionType) -> _Bound:
        bound, code = _Bound(function), function.__code__
        self.seen[id(function)] = function, bound
        names = _names_in(code, "LOAD_GLOBAL") - _names_in(code, "STORE_GLOBAL")
        outer = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        enclosed = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if name not in _names_in(code, "STORE_DEREF"):
                with suppress(ValueError):  # the name has no value yet
                    enclosed[name] = cell.cell_contents
        for value in (*outer.values(), *enclosed.values()):
            if isinstance(value, ModuleType | type) and self._is_users(value):
                self._watch(value, _names_in(code, "LOAD_ATTR"))
        bound.names, bound.enclosed = self._data(outer), self._data(enclosed)
        bound.defaults = self.kept(function.__defaults__), self.kept(function.__kwdefaults__)
        return bound

    def _data(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {k: self.kept(v) for k, v in values.items() if not isinstance(v, ModuleType)}

    def _watch(self, owner: Any, names: Iterable[str]) -> None:
        key = owner.__name__ if isinstance(owner, ModuleType) else owner  # modules do not pickle
        for name in vars(owner).keys() & names:
            if isinstance(value := vars(owner)[name], (int, float, str, list, tuple, *ARRAYS)):
                self.watched.append((key, name, self.kept(value)))

    def _is_users(self, code: Any) -> bool:
        package = _package(code)
        if package == "bivsurv_opt" or package in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        return package in (self.package, "__main__") or not file.startswith(LIBRARIES)


def _package(code: Any) -> str:
    """The top package of a module, a class or a function."""
    name = code.__name__ if isinstance(code, ModuleType) else getattr(code, "__module__", None)
    return (name or "").partition(".")[0]


@lru_cache(1024)
def _names_in(code: CodeType, operation: str) -> frozenset[str]:
    """The names on which some code, or a function inside it, does this operation."""
    own = {each.argval for each in dis.get_instructions(code) if each.opname == operation}
    inner = (_names_in(each, operation) for each in code.co_consts if isinstance(each, CodeType))
    return frozenset(own.union(*inner))


def _same(first: Any, second: Any, seen: set[tuple[int, int]]) -> bool:
    """Whether two copies hold the same values. `seen` are the objects now being compared."""
    if first is second or (id(first), id(second)) in seen:
        return True
    if isinstance(first, Real | str) and isinstance(second, Real | str):
        return first == second
    if type(first) is not type(second) or _package(type(first)) == "cvxpy":
        return False
    if isinstance(first, dict):
        keys = list(first)
        return first.keys() == second.keys() and all(_same(first[k], second[k], seen) for k in keys)
    if isinstance(first, list | tuple):
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and all(_same(one, other, seen) for one, other in pairs)
    if isinstance(first, _Bound):
        seen.add((id(first), id(second)))
        values = [(each.names, each.enclosed, each.defaults) for each in (first, second)]
        return first.function.__code__ is second.function.__code__ and _same(
            values[0], values[1], seen
        )
    if isinstance(first, partial):
        return all(_same(getattr(first, k), getattr(second, k), seen) for k in PARTIAL)
    if isinstance(first, ARRAYS):
        both: Any = first, second
        arrays = (each.toarray() if sparse.issparse(each) else each for each in both)
        one, other = (pd.Series(np.ravel(each)) for each in arrays)  # for which NaN equals NaN
        return first.shape == second.shape and one.equals(other)
    if isinstance(first, set | FunctionType | type) or not hasattr(first, "__dict__"):
        return (first == second) is True
    seen.add((id(first), id(second)))
    return _same(vars(first), vars(second), seen)
