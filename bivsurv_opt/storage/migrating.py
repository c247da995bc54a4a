"""Records of earlier formats, brought to the present one. Nothing else knows an earlier format."""

from __future__ import annotations

from bivsurv_opt.storage.archive import VERSION, Record
from bivsurv_opt.support.terms import POOLED


def migrated(record: Record) -> Record:
    """The record as this release would have written it."""
    for version in range(record["version"], VERSION):
        record = STEPS[version](record) | {"version": version + 1}
    return record


def _from_first(record: Record) -> Record:
    """Format 1 had no groups, no choices of cells, no ratios and no quantiles.

    Its proofs are on cells cut at upper ends, and keep a subgradient in place of a tension.
    """
    constraints = {name: _first_part(part) for name, part in record["constraints"].items()}
    return {"chosen": {}, "cuts_at_upper_ends": True} | record | {"constraints": constraints}


def _first_part(part: Record) -> Record:
    if part["type"] == "Rows":
        means = [{"group": POOLED} | mean for mean in part["means"]]
        return {"denominator": None, "quantile_axis": None} | part | {"means": means}
    if inner := part.get("arguments", {}).get("constraint"):
        return part | {"arguments": part["arguments"] | {"constraint": _first_part(inner)}}
    return part


def _from_second(record: Record) -> Record:
    """Format 2 had no entry times."""
    return record | {"sample": {"entry": None} | record["sample"]}


STEPS = {1: _from_first, 2: _from_second}
