"""The central path under a penalty that ties cells to each other."""

from __future__ import annotations

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.solvers.interior.central_path import CentralPath
from bivsurv_opt.solvers.interior.newton.penalised import Penalised


class SpreadPath(CentralPath):
    """Takes the slope of the program's `Spread`, if it has one, off each cell's price."""

    @property
    def is_coupled(self) -> bool:
        return super().is_coupled or self.program.spread is not None

    def _use(self, working: Ints) -> None:
        super()._use(working)
        if (spread := self.program.spread) is not None:
            self.spread = spread if len(working) == self.program.count else spread.columns(working)
            scale = 1 / (self.program.total * self.size)
            self.equations = Penalised(self.matrix, self.boxes, self.spread, self.size, scale)  # type: ignore[assignment]

    def _measure(self) -> None:
        super()._measure()
        if self.program.spread is not None:
            self.price[: self.count] -= (
                self.spread.on_cells(self.lump_slopes()) / self.program.total
            )

    def lump_slopes(self) -> Floats:
        spread, mass = self.spread, self.x[: self.count] / self.size
        return spread.tension(mass) @ spread.steps + spread.entropy_slope(mass)
