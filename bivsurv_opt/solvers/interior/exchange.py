"""Changing the working cells of the interior-point method as the prices move."""

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, kernel
from bivsurv_opt.solvers.interior.central_path import CentralPath
from bivsurv_opt.solvers.working_set import Chooser

NEGLIGIBLE = 0.05  # of a typical cell's mass: a cell may leave below this
ENTRY_MASS = 0.5  # and enters with no more than this
MOST_EXITS = 2  # a cell that has left this often stays, or it might come and go for ever


class Exchange:
    """Column generation inside the interior-point iteration, with no restart.

    A cell that enters far from dual feasibility jams the next steps. So the dual step stops before
    any outside cell's price has risen much, and the cells that stopped it enter.
    """

    def __init__(self, path: CentralPath, chooser: Chooser, goal: float, may_drop: bool) -> None:
        self.path, self.chooser, self.goal, self.may_drop = path, chooser, goal, may_drop
        self.gain = None if (gain := path.program.gain) is None else gain / path.program.total
        self.exits = np.zeros(path.program.count, np.int8)
        self.prices = self._outside(path.v)
        self.ahead = self.prices
        self.highest = self.prices.max()

    def _outside(self, v: Floats) -> Floats:
        prices = self.path.program.matrix.adjoint(v)
        if self.gain is not None:
            prices += self.gain
        prices[self.path.working] = -np.inf
        return prices

    def error(self) -> float:
        return max(self.highest, 0) + self.path.error()

    def step(self) -> None:
        path, mu = self.path, self.path.mu
        typical = path.size / path.count
        entering = self.chooser.best(self.ahead, 0.1 * self.goal + mu / typical)
        leaving = self._leaving(typical)
        price = self.prices[entering]
        if len(entering) or leaving.sum() > 0.1 * path.count:
            self.prices[path.working[leaving]] = path.price[: path.count][leaving]
            self.prices[entering] = -np.inf
            self.exits[path.working[leaving]] += 1
            cost = np.maximum(np.maximum(0.3 * price, -price), mu / (ENTRY_MASS * typical))
            path.exchange((~leaving).nonzero()[0], entering, mu / cost, cost)
        # While cells are still priced in, a smaller μ would only have to be undone.
        path.step(min(mu, 0.1 * typical * np.maximum(price, 0).sum() / path.count), self._restrain)

    def _leaving(self, typical: float) -> Bools:
        path = self.path
        x, z, price = (values[: path.count] for values in (path.x, path.z, path.price))
        leaving = (x < NEGLIGIBLE * typical) & (x < z) & (price < -0.5 * z) & self.may_drop
        leaving &= self.exits[path.working] < MOST_EXITS
        if leaving.any():
            leaving[self.chooser.protected(x, path.working)] = False
            drained = path.matrix.forward(x * leaving)[: path.boxes] > 0.1 * path.u
            if drained.any():
                leaving &= path.program.observed.columns(path.working).adjoint(1.0 * drained) < 0.5
        return leaving

    def _restrain(self, dv: Floats, length: float) -> float:
        self.ahead = self._outside(self.path.v + length * dv)
        allowed = max(self.path.mu**0.5, 1.5 * self.highest)
        if (highest := self.ahead.max()) <= allowed:
            self.prices, self.highest = self.ahead, highest
            return length
        share, self.highest = _towards(self.prices, self.ahead, allowed)
        return share * length


@kernel
def _towards(prices: Floats, ahead: Floats, allowed: float) -> tuple[float, float]:
    """Move the prices towards `ahead` until one is at `allowed`: that share, and the highest."""
    share, highest = 1.0, -np.inf
    for cell in range(len(prices)):
        if ahead[cell] > allowed:
            share = min(share, max(allowed - prices[cell], 0.0) / (ahead[cell] - prices[cell]))
    for cell in range(len(prices)):
        if ahead[cell] > -np.inf:
            prices[cell] += share * (ahead[cell] - prices[cell])
            if prices[cell] > highest:
                highest = prices[cell]
    return share, highest
