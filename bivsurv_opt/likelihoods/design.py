"""The one value by which an estimator says what it is."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.modeling.blocks import Block, Margins
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.raw.view import Raw
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.illness_signs import illness_warnings
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import CellKind
from bivsurv_opt.support.points import Choice, Points

NO_EVENT = "No event was seen, so all the mass lies beyond the last censoring time."


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """An estimator's boxes, cells, own constraints and start: what `Problem.design` returns.

    Attributes:
        cells: Where mass may lie. ``"plane"`` is anywhere, ``"covered"`` is the points of the grid
            that some box covers, and ``"all"`` is every point of the grid.
        constraints: The estimator's own, by name.
        sample: The data as margins and constraints see them, if not as they were given.
        boxes: The observations whose probabilities make the likelihood, if not those of `sample`.
            Either has one row for each row of the given data.
        start: A function with no arguments that gives an estimate to start from.
        warnings: What to warn of on each solve.
        remarks: A function that gives what the summary should say of the estimator's fitness for
            these data.
        margins: The estimates of the margins, if the cells are built on them too.
    """

    cells: Choice | CellKind = "plane"
    constraints: Mapping[str, Constraint | Raw] = field(default_factory=dict)
    sample: Sample | None = None
    boxes: Sample | None = None
    start: Callable[[], Estimate] | None = None
    warnings: Sequence[str] = ()
    remarks: Callable[[], Sequence[str]] = tuple
    margins: Margins | None = None


def model_of(design: Design, given: Sample) -> Model:
    """A design with its defaults filled in."""
    if not isinstance(design, Design):
        raise DataError(f"design returned a {type(design).__name__}. Return a bs.Design.")
    data = given if design.sample is None else design.sample
    boxes = data if design.boxes is None else design.boxes
    if not all(isinstance(each, Sample) and len(each) == len(given) for each in (data, boxes)):
        raise DataError(
            "A design's sample and boxes must be samples with a row for each given row."
        )
    cells = design.cells
    if not isinstance(cells, CellKind):
        require_choice("cells", cells, ("plane", "covered", "all"))
        cells = Points(cells)
    lifetimes = given.right[:1] if given.kind == "covariate" else given.right
    warnings = [*([] if lifetimes.min() < float("inf") else [NO_EVENT]), *design.warnings]
    warnings += [] if cells.is_ordered else illness_warnings(given)
    start = None if design.start is None else partial(_distribution, design.start)
    own, margins = dict(design.constraints), design.margins or margins_of(data)
    return Model.of(Block(data, boxes, cells, margins, own, start, warnings, design.remarks))


def _distribution(start: Callable[[], Estimate]) -> Distribution:
    return start().distribution
