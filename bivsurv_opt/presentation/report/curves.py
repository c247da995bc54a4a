"""The report's survival curves, with their numbers at risk."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bivsurv_opt.analysis.curves import Band
from bivsurv_opt.analysis.methods import level_text
from bivsurv_opt.analysis.names import curve_names
from bivsurv_opt.analysis.panels import Panels
from bivsurv_opt.analysis.risk_sets import Spells
from bivsurv_opt.analysis.times import span_of
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.curves import MOST_CURVES
from bivsurv_opt.presentation.plot.steps import draw_steps
from bivsurv_opt.presentation.report.figures import SIZE, Picture, picture
from bivsurv_opt.presentation.wording import printable
from bivsurv_opt.samples.sample import Sample

FEW = 10  # at risk, below which a curve fades; in a small sample, a fifth of it
ROW_HEIGHT = 0.22  # inches, in the table of numbers at risk
LONGEST_NAME = 16


class Shown(NamedTuple):
    """One lifetime of some rows: its standard curve, and any constrained one."""

    name: str
    rows: Sample
    axis: int
    band: Band
    constrained: Band | None


def survival_figures(panels: Panels, time: str) -> Iterator[tuple[Picture, str]]:
    """Pictures with their captions: all lifetimes in one, or else one for each with its groups."""
    names, bands = curve_names(panels.estimate), panels.answers.bands
    for strata in panels.asked.strata:
        by_axis: dict[int, list[Shown]] = {axis: [] for axis in panels.asked.axes}
        for label, part in strata.parts.items():
            for axis, own in by_axis.items():
                free, held = (bands.get((label, axis, each)) for each in (False, True))
                if band := free or held:
                    own.append(Shown(label or names[axis], part, axis, band, free and held))
        by = f"by {strata.by}" if strata.by else "in each group"
        sets = {f"{names[axis]}, {by}": own for axis, own in by_axis.items()}
        if None in strata.parts:
            sets = {"": [shown for own in by_axis.values() for shown in own]}
        for subject, curves in sets.items():
            rows = len(curves) + 1 if len(curves) <= MOST_CURVES else 0
            size = SIZE[0], SIZE[1] - 0.6 + ROW_HEIGHT * rows
            caption = _caption(subject, curves, panels.asked.alpha)
            yield picture(_draw, curves, time, subject, size=size), caption


def _caption(subject: str, curves: list[Shown], alpha: float) -> str:
    start = f"Survival curves{f' for {subject}' if subject else ''}"
    if len(curves) > MOST_CURVES:
        return f"{start}. There are too many for intervals or numbers at risk."
    has_limits = any(np.isfinite(each.band.survival.lower).any() for each in curves)
    limits = f", with pointwise {level_text(alpha)} intervals" if has_limits else ""
    return f"{start}{limits}. A curve fades where few are at risk, and stops with follow-up."


def _draw(curves: list[Shown], time: str, subject: str, ax: Axes) -> Axes:
    starts, ends = zip(*(span_of(each.rows, each.axis) for each in curves), strict=True)
    start, end = min(starts), max(ends)
    end = end if end - start > 1e-9 * abs(end) + 1e-300 else start + 1
    if len(curves) > MOST_CURVES:
        crowd: dict[str, Any] = {"color": style.BLUE, "lw": 0.8, "alpha": 0.4, "rasterized": True}
        for each in curves:
            draw_steps(ax, *_from(start, each.band)[:2], **crowd)
    else:
        colours = [line["color"] for line, _ in zip(style.line_styles(), curves, strict=False)]
        entries = [
            (_draw_curve(ax, each, start, line), each.name)
            for each, line in zip(curves, style.line_styles(), strict=False)
        ]
        if any(each.constrained for each in curves):
            entries.append((Line2D([], [], color=style.INK, lw=0.9), "constrained"))
        ax.set(xlim=(start, end), ylim=(0, 1))
        style.legend(ax, entries)
        _draw_at_risk(ax, curves, colours, start, end)
    ax.set(xlim=(start, end), ylim=(0, 1))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(style.wrapped(subject, style.LONGEST_LABEL), parse_math=False, fontsize="medium")
    style.label(ax, time, "survival")
    return ax


def _from(start: float, band: Band) -> list[Any]:
    """The times, the curve and its limits, from a start at which all are 1."""
    return [np.append(start, band.times), *(np.append(1.0, each) for each in band.survival)]


def _draw_curve(ax: Axes, shown: Shown, start: float, line: dict[str, Any]) -> Line2D:
    times, survival, lower, upper = _from(start, shown.band)
    at_risk = Spells.of(shown.rows, shown.axis).at_risk(times)
    many = np.flatnonzero(at_risk >= min(FEW, shown.rows.n / 5))
    first = many.min(initial=len(times) - 1) if shown.rows.entry is not None else 0
    firm = slice(first, many.max(initial=0) + 1)
    draw_steps(ax, times, survival, lw=1.8, alpha=0.3, clip_on=False, **line)
    band: dict[str, Any] = {"step": "post", "color": line["color"], "alpha": 0.14, "lw": 0}
    ax.fill_between(times[firm], lower[firm], upper[firm], **band)
    if shown.constrained:
        draw_steps(ax, *_from(start, shown.constrained)[:2], color=style.INK, lw=0.9, zorder=3)
    return draw_steps(ax, times[firm], survival[firm], lw=1.8, clip_on=False, **line)


def _draw_at_risk(
    ax: Axes, curves: list[Shown], colours: list[str], start: float, end: float
) -> None:
    """A row for each curve under the axes, with a number at each tick."""
    ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(start, end))
    ticks = ticks[(start <= ticks) & (ticks <= end)]
    ax.set_xticks(ticks)

    def write(text: str, row: int, x: float, left: float = 0, **look: Any) -> None:
        place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "annotation_clip": False}
        place |= {"xytext": (-left, -48 - 14 * row), "textcoords": "offset points"}
        ax.annotate(text, (x, 0), fontsize="small", parse_math=False, **place, **look)

    is_interval = curves[0].rows.kind == "interval"
    write("Known to be event-free" if is_interval else "At risk", 0, start, 18, fontweight="bold")
    for row, (each, colour) in enumerate(zip(curves, colours, strict=True), 1):
        counts = Spells.of(each.rows, each.axis).at_risk(ticks)
        if each.rows.entry is None:  # an interval that is open below has no time to be followed to
            counts[ticks <= start] = each.rows.n
        texts = [f"{count:,.0f}" for count in counts]
        name = printable(each.name)
        name = name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
        write(name, row, start, 10 + 2.7 * len(texts[0]) if texts else 0, ha="right", color=colour)
        for tick, text in zip(ticks, texts, strict=True):
            write(text, row, tick, ha="center")
