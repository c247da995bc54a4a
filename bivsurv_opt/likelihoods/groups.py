"""From each group's design to one model, and from that to its optimum, a block at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bivsurv_opt.estimates.groups.block import Block
from bivsurv_opt.estimates.groups.blocks import Blocks
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.fitting import Start, fit_model
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.modeling.groups.model import GroupedModel, own_constraints
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.samples.group_messages import by_group, naming
from bivsurv_opt.samples.illness_signs import LOOK_ORDERED, illness_warnings
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.progress import Progress
from bivsurv_opt.support.groups.cells import GroupCells


def grouped_model(sample: Sample, designs: Mapping[str, Model]) -> GroupedModel:
    """The model of a grouped sample, from that of each group."""
    cells = GroupCells({label: each.cells for label, each in designs.items()})
    data = _rejoined(sample, {label: each.data for label, each in designs.items()})
    boxes = _rejoined(sample, {label: each.boxes for label, each in designs.items()})
    own, remarks = own_constraints(designs), partial(_remarks, designs)
    # All the groups together show more surely than one whether death ends the first lifetime.
    warnings = [] if cells.is_ordered else illness_warnings(sample)
    margins = margins_of(data)
    return GroupedModel(
        sample, data, boxes, cells, margins, own, None, warnings, remarks, designs=designs
    )


def _rejoined(sample: Sample, parts: Mapping[str, Sample]) -> Sample:
    """The sample with each group's rows as a design has rewritten them."""
    if all(part is sample.within(label) for label, part in parts.items()):
        return sample
    left, right, weights = (
        np.empty_like(each) for each in (sample.left, sample.right, sample.weights)
    )
    for label, part in parts.items():
        rows = sample.members[label]
        left[:, rows], right[:, rows], weights[rows] = part.left, part.right, part.weights
    return replace(
        sample, kind=part.kind, closed=part.closed, left=left, right=right, weights=weights
    )


def _remarks(designs: Mapping[str, Model]) -> list[str]:
    return by_group({label: each.remarks() for label, each in designs.items()})


def fit_groups(
    model: GroupedModel,
    solver: str,
    tol: float | None,
    progress: Progress,
    start: Start,
    earlier: Optimum | None = None,
) -> Blocks:
    """As `fit_model`. Only the groups that some constraint joins share a program."""
    before = {b.labels: b.optimum for b in earlier.blocks} if isinstance(earlier, Blocks) else {}
    blocks = []
    for labels in model.blocks():
        own, clock = model.block(labels), replace(progress, steps=[])
        is_joined = isinstance(own, GroupedModel)
        begin = start if is_joined or not start else start.near(labels[0])
        with naming(() if is_joined else labels):
            optimum = fit_model(
                own, solver, tol, clock, begin, _on_same_cells(before.get(labels), own)
            )
        progress.steps += clock.steps
        blocks.append(Block(labels, optimum))
    return Blocks(model, blocks, _warnings(model, blocks), tuple(progress.steps))


def _on_same_cells(earlier: Optimum | None, model: Model) -> Optimum | None:
    if earlier is None or not isinstance(model, GroupedModel):
        return earlier
    return earlier if getattr(earlier.model.cells, "kinds", None) == model.cells.kinds else None


def _warnings(model: GroupedModel, blocks: list[Block]) -> tuple[str, ...]:
    own = {
        label: [
            message
            for message in (*model.designs[label].warnings, *block.optimum.warnings)
            if not message.startswith(LOOK_ORDERED)
        ]
        for block in blocks
        for label in block.labels
    }
    return *model.warnings, *by_group(own)
