"""The solver's own numbers in a file, from which a certificate can be computed again."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats, sum_at
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.component import Component
from bivsurv_opt.modeling.compiling import Compiled, compile_model
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.point import Point
from bivsurv_opt.storage.archive import Record
from bivsurv_opt.storage.declarations import Unsaved


def proof_record(component: Component) -> Record:
    """What is saved of a program's point. Cells are named by their times where they have any."""
    compiled, point = component.compiled, component.point
    support, held = compiled.support, point.mass.nonzero()[0]
    return {
        "imposed": compiled.names,
        "points": support.names(held),
        "mass": point.mass[held],
        "rates": (point.multipliers / compiled.program.weights)[support.box_of],
        "total_mass": point.duals[0],
        "duals": component.row_duals,
        "tension": point.roughness_duals,
    }


@dataclass(frozen=True, eq=False)
class SavedProof:
    """A saved component's program and point, which are made only if they are asked for.

    The program is compiled afresh, so it may have more cells and rows than the one that was
    solved. The saved masses and duals are put in their places, and all others are zero.

    Attributes:
        doubt: Another cause than an alteration by which its masses may break a constraint.
    """

    model: Model
    record: Record

    doubt = ""

    @cached_property
    def compiled(self) -> Compiled:
        for part in (*self.model.constraints.values(), *self.model.penalties.values()):
            if isinstance(part, Unsaved):
                part.refuse()
        return self.compile(tuple(self.record["proof"]["imposed"]))

    def compile(self, names: tuple[str, ...]) -> Compiled:
        """The program that the proof is about."""
        return compile_model(self.model, names)

    @cached_property
    def point(self) -> Point:
        proof, compiled = self.record["proof"], self.compiled
        mass = compiled.support.masses_named(proof["points"], proof["mass"])
        if not np.array_equal(mass[mass != 0], proof["mass"]):
            raise DataError("The file was altered: its masses are negative or lie off the cells.")
        weights = compiled.program.weights
        rates = np.empty(len(weights))
        rates[compiled.support.box_of] = proof["rates"]
        duals = [(self._duals(name) * f.unit)[f.kept] for name, f in compiled.families.items()]
        every = np.hstack([proof["total_mass"], *duals])
        return Point(mass, rates * weights, every, roughness_duals=proof.get("tension"))

    def _duals(self, name: str) -> Floats:
        """A family's saved duals, each on the present row that has its labels."""
        saved, count = self.record["proof"]["duals"][name], len(self.compiled.families[name].rhs)
        if len(saved) == count:
            return saved
        present = self.compiled.refinement.rows[name].coordinates
        labels = self.record["activity"][name]["labels"]
        old, new = (pd.MultiIndex.from_arrays([at[k] for k in labels]) for at in (labels, present))
        place = new.get_indexer(old)
        return sum_at(place[place >= 0], saved[place >= 0], count)

    def bounded(self) -> Compiled:
        """The program that the saved duals belong to, whose optimum is no lower than the fit's."""
        return self.compiled
