"""The one value by which an estimator says what it is."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.likelihoods.thin_risk_sets import risk_set_warnings
from bivsurv_opt.modeling.blocks import Block, Margins
from bivsurv_opt.modeling.expressions.view import CvxpyFunction
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.illness_signs import illness_warnings
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.kinds import CellKind
from bivsurv_opt.support.points import Choice, Points

NO_EVENT = "No event was seen, so all the mass lies beyond the last censoring time."


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """The definition of an estimator: where its mass may lie, and its own constraints.

    To write an estimator, subclass `Problem` and return one of these from `design`.

    Parameters
    ----------
    cells : {"plane", "covered", "all"}, default "plane"
        Where mass may lie. ``"plane"`` is anywhere, as in `Campbell`. ``"covered"`` is the grid
        points that some observation allows, as in `Hutson`. ``"all"`` is every grid point.
    constraints : mapping of str to Constraint, optional
        The estimator's own constraints, by name.
    sample : Sample, optional
        The data from which margins and constraints are computed, if the estimator changes the
        given data. It needs one row for each given row.
    boxes : Sample, optional
        The observations whose probabilities make up the likelihood, if they differ from `sample`.
        It too needs one row for each given row.
    start : callable, optional
        A function with no arguments that returns an estimate for the solver to start from.
    warnings : sequence of str, optional
        Warnings to give at each solve.
    remarks : callable, optional
        A function with no arguments that returns sentences for the fit's summary, about how well
        the estimator suits these data.
    margins : callable, optional
        A function from an axis to its estimated margin. `Sieve` gives one, so that its cells and
        its constraints share the same estimates.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> class NearMargins(bs.Problem):
    ...     def design(self):
    ...         return bs.Design(constraints={"near": bs.KaplanMeierMargins(band=0.01)})
    >>> NearMargins(bs.datasets.load_skin_grafts()).solve().status
    'optimal'
    """

    cells: Choice | CellKind = "plane"
    constraints: Mapping[str, Constraint | CvxpyFunction] = field(default_factory=dict)
    sample: Sample | None = None
    boxes: Sample | None = None
    start: Callable[[], Estimate] | None = None
    warnings: Sequence[str] = ()
    remarks: Callable[[], Sequence[str]] = tuple
    margins: Margins | None = None


def model_of(design: Design, given: Sample, earlier: Sequence[str] = ()) -> Model:
    """A design with its defaults filled in, and with any `earlier` warnings before its own."""
    if not isinstance(design, Design):
        raise DataError(f"design returned a {type(design).__name__}. Return a bs.Design.")
    data = given if design.sample is None else design.sample
    boxes = data if design.boxes is None else design.boxes
    if not all(isinstance(each, Sample) and len(each) == len(given) for each in (data, boxes)):
        raise DataError(
            "A design's sample and boxes must be samples with a row for each given row."
        )
    if given.entry is not None and (data.entry is None or boxes.entry is None):
        raise DataError("A design's sample and boxes must keep the entry times of the given rows.")
    cells = design.cells
    if not isinstance(cells, CellKind):
        require_choice("cells", cells, ("plane", "covered", "all"))
        cells = Points(cells)
    lifetimes = given.right[:1] if given.kind == "covariate" else given.right
    warnings = [*([] if lifetimes.min() < float("inf") else [NO_EVENT]), *design.warnings]
    warnings += [] if cells.is_ordered else illness_warnings(given)
    warnings = [*earlier, *warnings, *risk_set_warnings(data, cells)]
    start = None if design.start is None else partial(_distribution, design.start)
    own, margins = dict(design.constraints), design.margins or margins_of(data)
    return Model.of(Block(data, boxes, cells, margins, own, start, warnings, design.remarks))


def _distribution(start: Callable[[], Estimate]) -> Distribution:
    return start().distribution
