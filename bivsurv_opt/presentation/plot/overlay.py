"""The margins of several fits, with the times at which their constraints are active."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bivsurv_opt.arrays import Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.comparing import Fits, named_fits
from bivsurv_opt.modeling.forms import Form, taken
from bivsurv_opt.modeling.margins import marginal
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.marginals import lifetimes_of
from bivsurv_opt.presentation.plot.panels import MOST_PANELS, divided, titled
from bivsurv_opt.presentation.plot.steps import MOST_STEPS, draw_steps, finish, step_times
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.support.terms import POOLED

MOST_BOXES = 16  # in a row that has times of its own. A sum over the whole grid has none.


def compare(fits: Fits, ax: Axes | None = None, *, axis: int | None = None) -> Axes:
    """Overlay the margins of several fits, and mark the times of their active rows.

    Each lifetime has a panel, and so has each group if all fits have the same groups. A circle
    marks each time of that lifetime that an active row of an added constraint mentions. Rows with
    no times of their own are not marked, such as those of a mean, `Ordered` or `Exchangeable`.

    Parameters
    ----------
    fits : dict or list of Fit
        The fits, as for `bs.compare`. They may be of different estimators.
    ax : Axes, optional
        Where to draw. The default is a new figure.
    axis : int, optional
        The one lifetime to draw, counted from 1. By default all are drawn.

    Returns
    -------
    Axes
        The axes that were drawn on, or that the panels replace.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> problem = bs.Campbell(bs.datasets.load_kidney())
    >>> fits = [problem.solve(), problem.subject_to(bs.StochasticOrder(2)).solve()]
    >>> bs.plot.compare(fits, Figure().add_subplot(), axis=1).get_xlabel()
    'first infection'
    """
    named = named_fits(fits, "plot.compare")
    sample = next(iter(named.values())).sample
    lifetimes = lifetimes_of(sample)
    if any(lifetimes_of(fit.sample) != lifetimes for fit in named.values()):
        raise DataError("The fits have different numbers of lifetimes. Draw them apart.")
    if axis is not None:
        if axis_index(axis, sample.lifetimes) not in lifetimes:
            raise DataError("The second axis is a covariate. Give axis=1.")
        lifetimes = (axis_index(axis),)
    groups = sample.groups if len({fit.sample.groups for fit in named.values()}) == 1 else ()
    shown = list(product(lifetimes, groups or [POOLED]))
    if len(groups) <= MOST_PANELS < len(shown):
        raise DataError(f"This plot has room for {MOST_PANELS} panels. Choose a lifetime by axis=.")
    ax, panels = titled([label for _, label in shown], ax) if groups else divided(ax, len(shown))
    forms = {name: list(_active_forms(fit)) for name, fit in named.items()}
    for (k, label), panel in zip(shown, panels, strict=True):
        entries: list[tuple[Any, str]] = []
        for (name, fit), line in zip(named.items(), style.line_styles(), strict=False):
            estimate = fit[label] if groups else fit
            times = step_times(estimate, k, MOST_STEPS)
            curve = draw_steps(panel, times, estimate.value(marginal(k + 1, times)), **line)
            entries.append((curve, str(name)))
            if len(active := _times(fit, forms[name], k, label)):
                size = float(np.clip(25 / len(active) ** 0.5, 3, 7))
                marks: dict[str, Any] = {"color": line["color"], "ms": size, "mfc": "none"}
                panel.plot(active, estimate.value(marginal(k + 1, active)), "o", **marks)
        if len(panel.lines) > len(named):
            entries.append(
                (Line2D([], [], c=style.GREY, marker="o", mfc="none", ls=""), "active row")
            )
        finish(panel, sample, sample.names[k], "survival", entries)
    return ax


def _active_forms(fit: Fit) -> Iterator[Form]:
    """The functionals in the active rows of the added constraints."""
    optimum = fit.optimum
    for name in fit.problem.model.added:
        if not (active := optimum.active(optimum.activities[name])).any():
            continue
        rows = None
        with suppress(DataError):  # a loaded fit that had code no longer knows its rows
            rows = optimum.rows(name)
        if rows is not None and len(rows) == len(active):
            is_local = np.bincount(rows.form.terms.entry, minlength=len(rows)) <= MOST_BOXES
            yield taken(rows.form, (active & is_local).nonzero()[0])
        for component in optimum.holding(name).values():
            yield from (f for _, f in getattr(component.model.added[name], "functionals", ()))


def _times(fit: Fit, forms: list[Form], axis: int, label: str) -> Floats:
    """The finite times of one lifetime that the forms mention, in one group or in any."""
    found = [np.empty(0)]
    for form in forms:
        parts = fit.problem.model.split(form)
        for part in (each for group, each in parts.items() if label in (group, POOLED)):
            found += [ends[axis] for ends in part.terms.ends(fit.sample.lifetimes)]
    times = np.unique(np.concatenate(found))
    return times[np.isfinite(times)]
