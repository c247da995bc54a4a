"""Opening a saved fit."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.estimates.duals import cost_table
from bivsurv_opt.estimates.fit import Fit, fit_of
from bivsurv_opt.estimates.groups.block import Block, Figures
from bivsurv_opt.estimates.groups.blocks import Blocks
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.estimates.readings import Reading
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.likelihoods.registry import estimators
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.groups.model import GroupedModel
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.program import Point
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.storage.archive import Record, damaged, read_archive
from bivsurv_opt.storage.declarations import Unsaved, is_code, restate
from bivsurv_opt.storage.migrating import migrated
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import Listed
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.kinds import Demands

Path = str | os.PathLike[str]


def load(path: Path) -> Fit:
    """Open a file that `Fit.save` wrote, in this release or any earlier one.

    Raises:
        DataError: The file is missing, damaged, altered or of a newer format.
    """
    with blaming(path):
        record = migrated(read_archive(path))
        problem = _problem(record)
        stored: Any = StoredBlocks if problem.sample.groups else Stored
        model = replace(problem.model, cuts_at_upper_ends="cuts_at_upper_ends" in record)
        return fit_of(problem, stored(model, record))


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """A file that passes its checksum and still makes no sense was put together wrongly."""
    try:
        yield
    except BivsurvError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, EOFError) as error:
        raise damaged(path, f"its record is incomplete ({error!r})") from error


class Stored(Optimum):
    """An optimum that answers from its file, and compiles its problem only if more is asked."""

    def __init__(self, model: Model, record: Record) -> None:
        self.model, self.record, self.solver = model, record, record["solver"]
        self.certificate = Certificate(**record["certificate"])
        self.log_likelihood, self.warnings = record["log_likelihood"], tuple(record["warnings"])
        self.steps = tuple(Step(time, gap, int(cells)) for time, gap, cells in record["history"])
        self.readings = {name: Reading(**fields) for name, fields in record["activity"].items()}
        if isinstance(record["mass"], list):
            parts = (Listed(Atoms(**each)) for each in record["mass"])
            self.estimate = Pooled(
                dict(zip(model.sample.groups, parts, strict=True)), model.sample.shares
            )
        elif record["mass"] is not None:
            self.estimate = Listed(Atoms(**record["mass"]))
        else:  # too many regions to list, so the masses of the estimator's own cells stand for it
            cells, proof = model.cells.lay(model.boxes, Demands()), record["proof"]
            self.estimate = cells.distribution(cells.masses_named(proof["points"], proof["mass"]))

    @property
    def versions(self) -> dict[str, str]:
        return dict(self.record["versions"])

    def dual(self, name: str) -> Any:
        stored = self.record["duals"].get(name)
        if stored is None:
            return super().dual(name)
        if name == "observations":
            return pd.Series(
                stored, pd.Index(self.model.sample.rows, name="row"), name="multiplier", copy=True
            )
        if name == "reduced_cost":
            return cost_table(Atoms(stored[:, 0:-1:2].T, stored[:, 1:-1:2].T, stored[:, -1]))
        return stored

    @cached_property
    def compiled(self) -> Compiled:  # type: ignore[override]
        for part in (*self.model.constraints.values(), *self.model.penalties.values()):
            if isinstance(part, Unsaved):
                part.refuse()
        return compile_model(self.model, self.record["proof"]["imposed"])

    @cached_property
    def point(self) -> Point:  # type: ignore[override]
        proof, compiled = self.record["proof"], self.compiled
        program, box_of = compiled.program, compiled.support.box_of
        mass = compiled.support.masses_named(proof["points"], proof["mass"])
        if not np.array_equal(mass[mass != 0], proof["mass"]):
            raise DataError("The file was altered: its masses are negative or lie off the cells.")
        multipliers = np.empty(len(program.weights))
        multipliers[box_of] = proof["rates"]
        duals = [(proof["duals"][name] * f.unit)[f.kept] for name, f in compiled.families.items()]
        return Point(
            mass,
            multipliers * program.weights,
            np.hstack([proof["total_mass"], *duals]),
            tension=proof.get("tension"),
            subgradient=proof.get("subgradient"),
        )


class StoredBlocks(Blocks):
    """The same for a grouped fit."""

    def __init__(self, model: GroupedModel, record: Record) -> None:
        self.record, versions = record, {"versions": record["versions"]}
        if [tuple(each["groups"]) for each in record["blocks"]] != model.blocks():
            raise ValueError("its blocks are not those that its constraints make")
        blocks = [
            Block(labels, Stored(model.block(labels), each | versions), Figures(**each["figures"]))
            for labels, each in zip(model.blocks(), record["blocks"], strict=True)
        ]
        steps = tuple(step for block in blocks for step in block.optimum.steps)
        super().__init__(model, blocks, tuple(record["warnings"]), steps)


def _problem(record: Record) -> Problem:
    texts = {name: tuple(record["sample"][name]) for name in ("names", "notes")}
    sample = Sample(**record["sample"] | texts)
    ends = np.array([sample.left, sample.right])
    if (
        ends.shape != (2, max(len(sample.names), 2), len(sample))
        or not (ends[0] <= ends[1]).all()
        or not sample.weights.min() > 0
    ):
        raise ValueError("the sample's rows are not intervals with positive weights")
    if (sample.groups or sample.group is not None) and not _is_well_grouped(sample):
        raise ValueError("the sample's rows are not each in one of its groups")
    added, penalties = (
        {name: _part(name, each, record) for name, each in record[kind].items()}
        for kind in ("constraints", "penalties")
    )
    if record["method"] not in estimators():
        raise DataError(
            f"This fit is of the estimator {record['method']!r}, which is not defined here. If it "
            "is your own, import its class first; otherwise upgrade bivsurv-opt."
        )
    problem = estimators()[record["method"]](sample, **record["options"])
    _put_back(problem.model, record["margins"])
    if sample.groups:
        for design, margins in zip(
            problem.model.designs.values(), record["group_margins"], strict=True
        ):
            _put_back(design, margins)
    problem.model.cells.adopt(record["chosen"])
    return restated(problem, added=added, penalties=penalties)


def _is_well_grouped(sample: Sample) -> bool:
    group, count = np.asarray(sample.group), len(set(sample.groups))
    is_whole = count == len(sample.groups) and group.shape == (len(sample),)
    return is_whole and np.array_equal(np.unique(group), np.arange(count))


def _part(name: str, declared: Record, record: Record) -> Any:
    if is_code(declared) and "joining" in record:
        return Unsaved(name, tuple(record["joining"].get(name, ())))
    return restate(name, declared)


def _put_back(model: Model, margins: Record) -> None:
    model.margins.known.update({int(axis): Margin(**fields) for axis, fields in margins.items()})
