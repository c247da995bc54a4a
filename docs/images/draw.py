"""Draw the pictures of the README and the manual: python docs/images/draw.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bivsurv_opt as bs


def kidney(figure: Figure) -> None:
    """The data, the estimate, and the price of its constraints."""
    fit = bs.Hutson(bs.datasets.load_kidney()).solve()
    data, surface, prices = figure.subplots(1, 3)
    bs.plot.data(fit.sample, data)
    bs.plot.survival(fit, surface)
    bs.plot.duals(fit, ax=prices)


def gallery(figure: Figure) -> None:
    """Six of the other plots."""
    eyes = bs.datasets.load_diabetic()
    yearly = bs.Campbell(eyes.coarsen(12)).solve()
    axes = (figure.add_subplot(2, 3, k, projection="3d" if k == 1 else None) for k in range(1, 7))
    bs.plot.survival(yearly, next(axes), kind="steps")
    bs.plot.mass(bs.dabrowska(bs.datasets.load_kidney()), next(axes))
    bs.plot.margins(bs.Repaired(eyes).solve(), next(axes))
    bs.plot.conditional(bs.Ren(bs.datasets.load_colon_extent()).solve(), ax=next(axes))
    bs.plot.bounds(yearly, next(axes))
    bs.plot.profile(yearly, bs.Survival(30, 30), np.linspace(0.36, 0.66, 16), next(axes))


def arms(figure: Figure) -> None:
    """The states in each arm of a trial."""
    bs.plot.states(bs.IllnessDeath(bs.datasets.load_colon_arms()).solve(), figure.add_subplot())


if __name__ == "__main__":
    for draw, size in ((kidney, (14, 4.2)), (gallery, (12.5, 7.2)), (arms, (12.5, 3.8))):
        figure = Figure(size, layout="constrained")
        draw(figure)
        figure.savefig(Path(__file__).with_name(f"{draw.__name__}.png"), dpi=85)
