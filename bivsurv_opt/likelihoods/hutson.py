"""Hutson's estimator."""

from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.empty_rays import bias_remarks
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.modeling.margins import KaplanMeierMargins
from bivsurv_opt.modeling.raw import Raw
from bivsurv_opt.modeling.rows import Constraint
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.layout import Layout

MANY_REWRITTEN = 0.02  # of the sample, and more than two observations


class WithMargins(Problem):
    """A problem whose margins are Kaplan–Meier's, by the constraints margin1 and margin2."""

    def _own_constraints(self) -> dict[str, Constraint | Raw]:
        return {"margin1": KaplanMeierMargins(1), "margin2": KaplanMeierMargins(2)}

    def _lines(self, axis: int) -> Margin:
        return self._margin(axis)


class Hutson(WithMargins):
    """Maximum likelihood with Kaplan–Meier margins (Hutson 2016, eq. 18–22).

    The cells are the pairs of event times that some observation covers (eq. 16). For
    interval-censored data the margins are Turnbull's, and `tail` has no effect.

    Args:
        sample: Right- or interval-censored pairs.
        tail: ``"event"`` counts the last time of each axis as an event, as the paper does.
            ``"open"`` leaves Kaplan–Meier's remaining mass beyond it.

    >>> import bivsurv_opt as bs
    >>> fit = Hutson(bs.datasets.load_hutson_example1()).solve()
    >>> (12 * fit.mass["mass"]).round(6).tolist()
    [2.0, 2.0, 2.0, 3.0, 2.0, 1.0]
    """

    method = "hutson"

    def __init__(self, sample: Sample, tail: Literal["event", "open"] = "event") -> None:
        if tail not in ("event", "open"):
            raise DataError(f"tail is {tail!r}. Use 'event', the paper's rule, or 'open'.")
        super().__init__(sample, tail=tail)

    @cached_property
    def _rewritten(self) -> Bools:
        sample = self.sample
        applies = sample.kind == "right" and self._options["tail"] == "event"
        is_last = sample.left == sample.left.max(axis=1, keepdims=True)
        return is_last & ~sample.exact & np.isfinite(sample.left) & applies

    @cached_property
    def _data(self) -> Sample:
        return replace(
            self.sample, right=np.where(self._rewritten, self.sample.left, self.sample.right)
        )

    def _cells(self, layout: Layout, own_boxes: Ints) -> Cells:
        return Cells.covered(layout.shape, own_boxes)

    def _warnings(self) -> list[str]:
        rewritten = (self._rewritten @ self.sample.weights).max()
        if rewritten <= max(2, MANY_REWRITTEN * self.sample.n):
            return super()._warnings()
        return [
            f"{rewritten:,.0f} observations are censored at the last time, and Hutson's rule "
            'counts them all as events. Use tail="open" (--tail open) to leave them censored.'
        ]

    def _remarks(self) -> list[str]:
        return bias_remarks(self.sample)
