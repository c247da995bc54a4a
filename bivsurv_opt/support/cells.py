"""Sets of cells of a grid.

A box on the grid is a row (a, b, c, d) of indices: lines a ≤ i < b of the first axis and
c ≤ j < d of the second.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

import numpy as np

from bivsurv_opt.arrays import Bools, Ints, kernel
from bivsurv_opt.support.limits import require_cells, require_grid
from bivsurv_opt.support.search import count_at_most, in_order_of


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of a grid, in order of the first index and then the second. `index` is axes × k."""

    shape: tuple[int, ...]
    index: Ints

    @classmethod
    def all(cls, shape: tuple[int, ...]) -> Cells:
        """Every cell of the grid."""
        require_cells(prod(shape))
        return cls(shape, np.indices(shape, dtype=np.int32).reshape(len(shape), -1))

    @classmethod
    def covered(cls, shape: tuple[int, int], boxes: Ints) -> Cells:
        """The cells that some box covers: Hutson's eq. 16."""
        require_grid(shape)
        by_start, by_stop = (in_order_of(boxes, end, shape[0]) for end in (0, 1))
        count = _covered(by_start, by_stop, *shape, np.empty((2, 0), np.int32))
        require_cells(count)
        index = np.empty((2, count), np.int32)
        _covered(by_start, by_stop, *shape, index)
        return cls(shape, index)

    def __len__(self) -> int:
        return self.index.shape[1]

    def take(self, chosen: Ints) -> Cells:
        """The cells at these positions, which must ascend."""
        return Cells(self.shape, self.index.take(chosen, axis=1))

    def find(self, index: Ints) -> tuple[Ints, Bools]:
        """The positions of these cells, and whether each is in the set."""
        keys, wanted, room = self.index[0], index[0], self.shape[0]
        for axis, lines in enumerate(self.shape[1:], 1):
            if room * lines >= 2**53:  # too many for floats, so number the keys that occur
                seen, ranks = np.unique(np.r_[keys, wanted], return_inverse=True)
                (keys, wanted), room = np.split(ranks, [len(keys)]), len(seen)
            keys, wanted = (
                keys * float(lines) + self.index[axis],
                wanted * float(lines) + index[axis],
            )
            room *= lines
        position = np.maximum(count_at_most(keys, wanted) - 1, 0)
        return position, np.append(keys, -1)[position] == wanted


@kernel
def _covered(by_start: Ints, by_stop: Ints, lines: int, width: int, index: Ints) -> int:
    """Count the covered cells, and write as many of them as `index` has room for."""
    steps = np.zeros(width + 1, np.int32)
    started = stopped = count = 0
    for line in range(lines):
        while started < len(by_start) and by_start[started, 0] <= line:
            steps[by_start[started, 2]] += 1
            steps[by_start[started, 3]] -= 1
            started += 1
        while stopped < len(by_stop) and by_stop[stopped, 1] <= line:
            steps[by_stop[stopped, 2]] -= 1
            steps[by_stop[stopped, 3]] += 1
            stopped += 1
        depth = 0
        for column in range(width):
            depth += steps[column]
            if depth > 0:
                if count < index.shape[1]:
                    index[0, count], index[1, count] = line, column
                count += 1
    return count
