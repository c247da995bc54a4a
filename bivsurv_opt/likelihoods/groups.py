"""From the block of each group to the model of them all."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.modeling.blocks import Block, own_constraints
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.samples.group_messages import by_group
from bivsurv_opt.samples.illness_signs import illness_warnings
from bivsurv_opt.samples.row_table import rejoined
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.groups.cells import GroupCells


def grouped_model(given: Sample, blocks: Mapping[str, Block], earlier: Sequence[str]) -> Model:
    """The model of a grouped sample, from the block of each group."""
    cells = GroupCells({label: block.cells for label, block in blocks.items()})
    sample = _with_rows(given, (block.sample for block in blocks.values()))
    boxes = _with_rows(given, (block.boxes for block in blocks.values()))
    # All the groups together show more surely than one whether death ends the first lifetime.
    warnings = [*earlier, *(() if cells.is_ordered else illness_warnings(given))]
    own, remarks = own_constraints(blocks), partial(_remarks, blocks)
    whole = Block(sample, boxes, cells, margins_of(sample), own, None, warnings, remarks)
    return Model(blocks, whole)


def _with_rows(given: Sample, rewritten: Iterable[Sample]) -> Sample:
    """The sample with each group's rows as a design has rewritten them."""
    parts = dict(zip(given.groups, rewritten, strict=True))
    is_same = all(part is given.within(label) for label, part in parts.items())
    return given if is_same else rejoined(given, parts)


def _remarks(blocks: Mapping[str, Block]) -> list[str]:
    return by_group({label: block.remarks() for label, block in blocks.items()})
