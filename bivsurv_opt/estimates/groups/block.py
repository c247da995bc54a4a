"""The optimum of some groups that were solved together, or of one that was solved alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats, sum_at
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.estimates.readings import Reading
from bivsurv_opt.modeling.groups.joining import PORTIONS, GroupRefinement
from bivsurv_opt.modeling.groups.model import GroupedModel, Labels
from bivsurv_opt.modeling.rows import Comparison
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.groups.cells import Joined


@dataclass(frozen=True, eq=False)
class Figures:
    """What a block's program says of each of its groups.

    Attributes:
        total_mass: The dual of the group's own Σ p = 1.
        cells: How many cells it has.
        portion: The total of their masses in the program.
        held: How many of all the block's cells or regions have mass.
    """

    log_likelihood: Floats
    total_mass: Floats
    cells: Any
    portion: Floats
    held: int


@dataclass(frozen=True, eq=False)
class Block:
    """Some groups and their optimum. `saved` are its figures, if it comes from a file."""

    labels: Labels
    optimum: Optimum
    saved: Figures | None = None

    @property
    def is_joined(self) -> bool:
        """Whether its program knows of groups. If not, it is one group's ordinary program."""
        return isinstance(self.optimum.model, GroupedModel)

    def split(self, distribution: Distribution) -> dict[str, Distribution]:
        """One of the optimum's distributions, by group."""
        return {g: distribution.within(g) if self.is_joined else distribution for g in self.labels}

    @property
    def log_likelihood(self) -> float:
        """That of the data alone. A joined program's constant holds part of any entropy too."""
        own = self.figures.log_likelihood.sum() if self.is_joined else self.optimum.log_likelihood
        return float(own)

    @cached_property
    def figures(self) -> Figures:
        optimum = self.optimum
        if self.saved is not None:
            return self.saved
        if not self.is_joined:
            figures = optimum.log_likelihood, optimum.dual("total_mass"), optimum.certificate.cells
            likelihood, level, cells = (np.array([each]) for each in figures)
            return Figures(likelihood, level, cells, np.ones(1), optimum.held)
        support, boxes = cast(Joined, optimum.compiled.support), optimum.model.boxes
        with np.errstate(all="ignore"):
            # A box and its mirror image have one probability, so the rows' own boxes will do.
            terms = boxes.weights * np.log(optimum.probability[optimum.box_of()] * support.shares)
        count = len(self.labels)
        levels = optimum.prices()[0] + np.append(0, optimum.row_duals.get(PORTIONS, []))
        levels = (
            levels * support.portions - optimum.compiled.program.entropy * np.log(count) / count
        )
        likelihoods = sum_at(cast(Any, boxes.group), terms, count)
        return Figures(likelihoods, levels, np.diff(support.starts), support.portions, optimum.held)

    def rows(self, name: str) -> dict[str, Comparison]:
        """The rows of a constraint that holds in each group, by group."""
        if self.is_joined:
            parts = cast(GroupRefinement, self.optimum.refinement_of(name)).parts
            return {label: part.rows[name] for label, part in parts.items() if name in part.rows}
        rows = self.optimum.rows(name) if name in self.optimum.model.constraints else None
        return {} if rows is None else {self.labels[0]: rows}

    def labelled(self, name: str) -> Reading:
        """The state of such a constraint, with each row labelled by its group."""
        reading = self.optimum.readings[name]
        if "group" in reading.labels:
            return reading
        group = np.full(len(reading.rhs), ", ".join(self.labels), object)
        return replace(reading, labels={"group": group} | reading.labels)

    def reduced_costs(self) -> pd.DataFrame:
        """For each unit of a group's own mass."""
        table, figures = self.optimum.dual("reduced_cost").reset_index(), self.figures
        table["reduced_cost"] *= figures.portion.repeat(figures.cells)
        table.insert(0, "group", np.array(self.labels, object).repeat(figures.cells))
        return table
