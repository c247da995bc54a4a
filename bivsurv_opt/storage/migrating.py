"""Records of earlier formats, brought to the present one. Nothing else knows an earlier format."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bivsurv_opt.modeling.compiling import Compiled, compile_model, regulariser_on
from bivsurv_opt.modeling.cuts import all_times, own_times, up_to_horizon
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.regulariser import Regulariser
from bivsurv_opt.modeling.terms import CellEntropy, LinearTerm
from bivsurv_opt.solvers.proof.certificate import BY_TANGENT
from bivsurv_opt.storage.archive import VERSION, Record
from bivsurv_opt.storage.proofs import SavedProof
from bivsurv_opt.support.grid import Grid, Times
from bivsurv_opt.support.terms import POOLED

FIRST_SAVED_AS_1 = "cuts_at_upper_ends"  # a key that stays with such a fit when it is saved again
OF_ONE_PROGRAM = (
    *("solver", "certificate", "log_likelihood", "history"),
    *("mass", "activity", "duals", "proof"),
)


def migrated(record: Record) -> Record:
    """The record as this release would have written it."""
    for version in range(record["version"], VERSION):
        record = STEPS[version](record) | {"version": version + 1}
    return record


def proof_of(model: Model, component: Record, record: Record) -> SavedProof:
    """The proof of one of a record's components."""
    return (_FirstProof if FIRST_SAVED_AS_1 in record else SavedProof)(model, component)


def _from_first(record: Record) -> Record:
    """Format 1 had no groups, no choices of cells, no ratios and no quantiles."""
    for rows in _mappings_with("means", record["constraints"]):
        rows.update({"denominator": None, "quantile_axis": None} | rows)
        rows["means"] = [{"group": POOLED} | mean for mean in rows["means"]]
    return {"chosen": {}, FIRST_SAVED_AS_1: True} | record


def _from_second(record: Record) -> Record:
    """Format 2 had no entry times, and kept only restricted means of all expectations. The results
    of a fit without groups stood at the top, and those of a grouped one in ``blocks``."""
    for form in _mappings_with("means", record["constraints"]):
        form["means"] = [{"type": "Capped"} | mean for mean in form["means"]]
    components = record.pop("blocks", None) or [_only_program(record)]
    for each in components:
        each["log_likelihood"] = float(each["figures"]["log_likelihood"].sum())
        each["held"] = each["figures"].pop("held")
        each["mass"] = [each["mass"]] if isinstance(each["mass"], dict) else each["mass"]
        each["duals"].pop("total_mass", None)
    rest = {"sample": {"entry": None} | record["sample"], "components": components}
    return {"joining": {}, "group_margins": []} | record | rest


def _only_program(record: Record) -> Record:
    own = {key: record.pop(key) for key in OF_ONE_PROGRAM}
    figures = {
        "log_likelihood": np.array([own["log_likelihood"]]),
        "total_mass": np.array([own["duals"]["total_mass"]]),
        "cells": np.array([own["certificate"]["cells"]]),
        "portion": np.ones(1),
        "held": len((own["mass"] or own["proof"])["mass"]),
    }
    return own | {"groups": [POOLED], "figures": figures, "warnings": record["warnings"]}


def _mappings_with(key: str, value: Any) -> list[Record]:
    """Every mapping, however deep in a record, that has a list under this key."""
    if not isinstance(value, dict | list):
        return []
    inner = value.values() if isinstance(value, dict) else value
    found = [each for item in inner for each in _mappings_with(key, item)]
    is_one = isinstance(value, dict) and isinstance(value.get(key), list)
    return [*found, value] if is_one else found  # type: ignore[list-item]


STEPS = {1: _from_first, 2: _from_second}


class _FirstProof(SavedProof):
    """A proof of format 1, which is for a problem that differs from today's in three ways.

    An expectation ranged over upper ends alone. A penalty acted on the cells as the constraints
    had cut them. And a roughness entered the bound through the solver's own subgradient.
    """

    doubt = ", or its release took a finely scaled row for met"

    def compile(self, names: tuple[str, ...]) -> Compiled:
        plain = compile_model(self.model, names, refine(self.model, names, of_mean=_at_upper_ends))
        if not plain.program.needs_all_cells:
            return plain
        regulariser = regulariser_on(self.model, plain.support, is_own=True)
        entropy = CellEntropy(regulariser.entropy) if regulariser.entropy else None
        rough = replace(regulariser, entropy=0.0) if regulariser.roughness else None
        program = plain.program.without(CellEntropy).without(Regulariser).plus(entropy, rough)
        return replace(plain, program=program, is_refinable=False)

    def bounded(self) -> Compiled:
        slope = self.record["proof"].get("subgradient")  # which was kept even if it went unused
        if slope is None or self.record["certificate"]["covers"] == BY_TANGENT:
            return self.compiled
        program, point = self.compiled.program, self.point
        penalty = 0.0 if program.regulariser is None else -program.regulariser.value(point)
        tangent = LinearTerm(-slope, slope @ point.mass - penalty)
        return replace(self.compiled, program=program.without(Regulariser).plus(tangent))


def _at_upper_ends(g: Any, grid: Grid, *_: Any) -> Times:
    """Format 1 could save no expectation but a restricted mean."""
    return up_to_horizon(g, own_times(grid) if g.axis else all_times(grid))
