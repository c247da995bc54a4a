"""The optimum of a whole problem, whose objective is the sum of those of its components."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.estimates.component import Component, tolerance_of
from bivsurv_opt.estimates.duals import constraint_dual, in_words
from bivsurv_opt.modeling.each_group import stacked
from bivsurv_opt.modeling.model import Labels, Model
from bivsurv_opt.modeling.rows import Comparison, shared_labels
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.grid import Grid
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.terms import in_block, pooled

PACKAGES = ("bivsurv-opt", "numpy", "scipy", "numba", "cvxpy", "clarabel", "ecos", "scs")


@dataclass(frozen=True, eq=False)
class Optimum:
    """The result of a solve, or of opening a saved fit.

    Attributes:
        components: The solution of each program, by the labels of the blocks that it holds.
        record: What a saved fit was opened from.
    """

    model: Model
    components: Mapping[Labels, Component]
    warnings: tuple[str, ...] = ()
    record: Mapping[str, Any] | None = None

    @cached_property
    def certificate(self) -> Certificate:
        return Certificate.summed([each.certificate for each in self.components.values()])

    @property
    def solver(self) -> str:
        """The solver that ran; or the conic one, if `auto` handed any component on to it."""
        return max((each.solver for each in self.components.values()), key="auto".__ne__)

    @property
    def steps(self) -> list[Step]:
        return [step for each in self.components.values() for step in each.steps]

    @property
    def log_likelihood(self) -> float:
        return sum(each.log_likelihood for each in self.components.values())

    @property
    def held(self) -> int:
        """How many regions have mass, or how many cells if the estimate lists no regions."""
        return sum(each.held for each in self.components.values())

    @property
    def grid(self) -> Grid:
        """The grid, with the margins that the constraints fix."""
        return self.model.grid

    @property
    def tolerance(self) -> float:
        return tolerance_of(self.certificate)

    @property
    def relaxed(self) -> Optimum | None:
        """The optimum before any added constraint, if that differs and is known."""
        if not any(each.relaxed for each in self.components.values()):
            return None
        return Optimum(self.model, {k: c.relaxed or c for k, c in self.components.items()})

    def cautions(self) -> list[str]:
        """All that a reader of the estimate should be told."""
        return [*self.warnings, *self.model.remarks()]

    @property
    def versions(self) -> dict[str, str]:
        """Python and the packages that a solve may use, as they were for this one."""
        if self.record is not None:
            return dict(self.record["versions"])
        found = {"python": platform.python_version()}
        for package in PACKAGES:
            with suppress(PackageNotFoundError):
                found[package] = version(package)
        return found

    def within(self, label: str) -> Optimum | None:
        """One group's own optimum, unless a constraint names that group."""
        alone = self.components.get((label,))
        if alone is None or alone.model.sample.groups:
            return None
        record = self.record and {"versions": self.versions}
        return Optimum(alone.model, {tuple(alone.model.blocks): alone}, alone.warnings, record)

    def by_block(self, parts_of: Any) -> dict[str, Any]:
        """What a function gives for each block of each component, in the order of the blocks.

        The function takes a component, and returns one value for each of its blocks in turn.
        """
        found = {
            label: value
            for labels, each in self.components.items()
            for label, value in zip(labels, parts_of(each), strict=True)
        }
        return {label: found[label] for label in self.model.blocks}

    def _pooled(self, name: str) -> Distribution:
        parts = self.by_block(lambda c: [in_block(getattr(c, name), g) for g in c.model.blocks])
        return pooled(parts, lambda each: Pooled(each, self.model.sample.shares))

    @cached_property
    def maximiser(self) -> Distribution:
        """The distribution of the solvers' points."""
        return self._pooled("maximiser")

    @cached_property
    def estimate(self) -> Distribution:
        """What the estimator makes of the maximiser, which is usually just that."""
        return self._pooled("estimate")

    @cached_property
    def variables(self) -> list[tuple[Any, Floats]]:
        """Each CVXPY variable that the user made, with its value."""
        found = {}
        for each in self.components.values():
            for part in each.model.traced_parts(each.model.constraints):
                values = each.values_in(part)[0] if part.own else {}
                for copy, original in zip(part.own, part.originals, strict=True):
                    if original is not None:
                        found[copy.id] = original, np.reshape(values[copy.id], copy.shape)
        return list(found.values())

    def holding(self, name: str) -> dict[Labels, Component]:
        """The components that have rows of a constraint."""
        return {k: each for k, each in self.components.items() if name in each.model.constraints}

    def _is_whole(self, name: str) -> bool:
        """Whether one component has all of a constraint's rows, just as they were stated."""
        return name in self.model.joining or not self.model.sample.groups

    def rows(self, name: str) -> Comparison | None:
        """A linear constraint's rows, as they were imposed or else checked."""
        if self._is_whole(name):
            return next(iter(self.holding(name).values())).rows(name)
        return stacked(parts) if (parts := self.block_rows(name)) else None

    def block_rows(self, name: str) -> dict[str, Comparison]:
        """The rows in each block of a linear constraint that holds in each block alone."""
        found: dict[str, Comparison] = {}
        for labels, each in self.holding(name).items():
            rows = each.refinement_of(name).block_rows.get(name, {})
            own = zip(labels, each.model.blocks, strict=True)
            found |= {label: rows[block] for label, block in own if block in rows}
        return found

    @cached_property
    def activities(self) -> dict[str, Activity]:
        """The state of every constraint."""
        return {name: self._activity(name) for name in self.model.constraints}

    def _activity(self, name: str) -> Activity:
        parts = [each.activities[name] for each in self.holding(name).values()]
        if self._is_whole(name):
            return parts[0]
        order = self.row_order(name)
        arrays: dict[str, Any] = {
            field: np.concatenate([getattr(each, field) for each in parts])[order]
            for field in ("value", "rhs", "sense", "dual", "unit")
        }
        labels = {key: at[order] for key, at in self._labels(name).items()}
        return replace(parts[0], **arrays, labels=labels)

    def _labels(self, name: str) -> dict[str, Any]:
        parts = {labels: each.activities[name] for labels, each in self.holding(name).items()}
        return shared_labels(
            [
                {"group": np.full(len(each.rhs), ", ".join(groups), object)} | each.labels
                for groups, each in parts.items()
            ]
        )

    def row_order(self, name: str) -> Ints | slice:
        """What puts a constraint's rows, taken component by component, in the order of groups."""
        if self._is_whole(name):
            return slice(None)
        position = pd.Index(self.model.sample.groups).get_indexer(self._labels(name)["group"])
        return np.argsort(position, kind="stable")

    def active(self, activity: Activity) -> Bools:
        """Which of a constraint's rows are at their limit."""
        return activity.active(self.tolerance, self.model.sample.n)

    def in_words(self, name: str) -> str:
        """Whether a constraint binds, and what relaxing it would gain at first."""
        stated = self.model.constraints[name]
        return in_words(name, stated, self.activities[name], self.tolerance, self.model.sample.n)

    def dual(self, name: str) -> Any:
        """A constraint's duals on its own coordinates, or one of those that every problem has."""
        if name == "total_mass":
            levels = self.by_block(attrgetter("figures.total_mass"))
            whole = pooled(levels, lambda each: pd.Series(each, name=name).rename_axis("group"))
            return float(whole) if np.ndim(whole) == 0 else whole
        if name == "observations":
            return self._multipliers()
        if name == "reduced_cost":
            return self._reduced_costs()
        return constraint_dual(self.activities[name])

    def _multipliers(self) -> pd.Series:
        sample = self.model.sample
        values, members = np.empty(len(sample)), sample.members
        for labels, each in self.components.items():
            rows = np.sort(np.concatenate([members[g] for g in labels])) if members else slice(None)
            values[rows] = each.multipliers
        return pd.Series(values, pd.Index(sample.rows, name="row"), name="multiplier")

    def _reduced_costs(self) -> pd.Series:
        """For each unit of a block's own mass."""
        tables = []
        for labels, each in self.components.items():
            table, figures = each.reduced_costs.to_frame(), each.figures
            table["mass"] *= figures.portion.repeat(figures.cells)
            if self.model.sample.groups:
                table.insert(0, "group", np.array(labels, object).repeat(figures.cells))
            tables.append(table)
        table = pd.concat(tables)
        return table.set_index(list(table.columns[:-1]))["mass"].rename("reduced_cost")
