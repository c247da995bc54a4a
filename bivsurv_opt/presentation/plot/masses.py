"""Where an estimate puts its mass."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bivsurv_opt.arrays import Floats
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.presentation.plot import style
from bivsurv_opt.presentation.plot.panels import panels
from bivsurv_opt.presentation.plot.window import MOST_LINES, Window
from bivsurv_opt.support.atoms import Atoms

MOST_MARKS = 1500
SQUARES = 40  # along each axis, where there are more masses than that
LARGEST_AREA, CORNER_AREA = 200, 50  # points²

_ZONES = [  # by the number of infinite ends
    ("mass", style.BLUE, "o"),
    ("tail mass", style.ORANGE, "s"),
    ("beyond both", style.INK, "D"),
]
_NEGATIVE = (style.VERMILION, "X")


def mass(estimate: Estimate, ax: Axes | None = None) -> Axes:
    """Draw a mark at the upper corner of each region, with an area proportional to its mass.

    Tail mass lies in the grey strip. It may dwarf the rest, so it has a scale of its own, and the
    mass beyond both axes is a diamond of fixed size. Negative masses are crosses. Past 1,500
    regions, neighbouring masses of one sign are pooled at their centre.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Any panels take their place, and are in ``ax.figure.axes``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> from matplotlib.figure import Figure
    >>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
    >>> ax = bs.plot.mass(fit, ax=Figure().add_subplot())
    """
    style.require(estimate, Estimate, "mass")
    style.require_plane(estimate.sample, "mass")
    (ax, parts), window = panels(estimate, ax), Window.of(estimate)
    for part, panel in parts:
        _draw(panel, window, part)
    return ax


def _draw(ax: Axes, window: Window, estimate: Estimate) -> None:
    atoms = estimate.distribution.sketch(MOST_LINES)
    open_ends, entries = np.isinf(atoms.right).sum(axis=0), []
    for count, (name, colour, marker) in enumerate(_ZONES):
        zone = atoms.where(open_ends == count)
        if len(zone.mass):
            places, masses = _marks(window, zone)
            largest = np.abs(masses).max()
            areas = (LARGEST_AREA if count < 2 else CORNER_AREA) * np.abs(masses) / largest
            for chosen, c, m in ((masses > 0, colour, marker), (masses < 0, *_NEGATIVE)):
                s, t = places[:, chosen]
                ax.scatter(s, t, areas[chosen], c, marker=m, alpha=0.7, lw=0)
            scale = f", largest {largest:.2g}" if len(masses) > 1 else ""
            entries.append((_key(colour, marker), f"{name} {zone.mass.sum():.3g}{scale}"))
    if estimate.negative_mass:
        entries.append((_key(*_NEGATIVE), f"negative mass {estimate.negative_mass:.3g}"))
    window.frame(ax, strips=bool(open_ends.any()))
    style.legend(ax, entries, above=True)


def _key(colour: str, marker: str) -> Line2D:
    return Line2D([], [], color=colour, marker=marker, linestyle="")


def _marks(window: Window, atoms: Atoms) -> tuple[Floats, Floats]:
    places = window.place(atoms.right)
    if len(atoms.mass) <= MOST_MARKS:
        return places, atoms.mass
    pools = 2 * window.bins(atoms.right, SQUARES) + (atoms.mass < 0)
    masses, *moments = (np.bincount(pools, atoms.mass * factor) for factor in (1, *places))
    held = masses != 0
    return np.array(moments)[:, held] / masses[held], masses[held]
