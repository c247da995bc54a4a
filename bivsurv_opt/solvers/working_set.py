"""Choosing a few promising cells out of many."""

from __future__ import annotations

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints, kernel
from bivsurv_opt.modeling.program import Program
from bivsurv_opt.samples.sample import AXES
from bivsurv_opt.support.incidence import Incidence

PROTECTED = 3  # heaviest cells of each line, which bound its dual and so are never dropped
HEAVY = 0.7  # of a typical mass at the optimum: a first set takes every cell above this
FAINT = 0.01  # of a typical box's mass: and each group's best cell above this


def chooser_for(program: Program) -> Chooser:
    """The chooser that knows most about how this program's cells lie."""
    if (matrix := program.matrix.on_grid) is None:
        return Chooser(program)
    is_line = program.is_plain and min(matrix.cells.shape) == 1
    return (LineChooser if is_line else GridChooser)(program, matrix)


class Chooser:
    """Picks the best cells of each stretch of their order.

    Neighbouring cells have nearly the same price, so the best few overall would all be one peak.

    Attributes:
        need: About how many cells the optimum has, those of exact pairs apart.
        points: At most how many boxes are a single cell.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.points = len(program.weights)
        # As on two axes, boxes that are wide every way need only about the root of their count.
        boxes = min(self.points, self.points - program.observed.wide_rows() + 6 * self.points**0.5)
        self.need: float = min(program.count, boxes + len(program.linear))

    def best(self, score: Floats, threshold: float, depth: int = 1) -> Ints:
        """Positions, ascending, of the `depth` best scores above the threshold in each group."""
        left, found = np.where(score > threshold, score, -np.inf), [np.empty(0, np.int64)]
        stretches = min(max(int(self.need), 1), len(score))
        starts = -(-np.arange(stretches + 1) * len(score) // max(stretches, 1))
        for _ in range(depth if len(score) else 0):
            highest = np.maximum.reduceat(left, starts[:-1]).repeat(np.diff(starts))
            tied = ((left == highest) & (left > -np.inf)).nonzero()[0]
            found.append(tied[np.diff(starts.searchsorted(tied, "right"), prepend=0) > 0])
            left[found[-1]] = -np.inf
        return np.sort(np.concatenate(found))

    def protected(self, score: Floats, among: Ints) -> Ints:
        """Positions among these cells of those that must stay, however light."""
        return among[:0]

    def first(self, mass: Floats, draws: int) -> Ints:
        """The heavy cells of a start, a sample of the rest, and one at least in every row."""
        boxes = max(len(self.program.weights), 1)
        is_heavy = mass > HEAVY / min(boxes, self.need + self.points)
        chosen = is_heavy.copy()
        chosen[self.best(mass, FAINT / boxes)] = True
        if draws:
            # One draw from each equal share of the mass. The seed only has to be always the same.
            shares = (np.arange(draws) + np.random.default_rng(0).random(draws)) / draws
            running = np.where(is_heavy, 0, mass).cumsum()
            chosen[running.searchsorted(shares * running[-1])] = True
        rows = self.program.matrix.squared()
        if self.points > self.need:  # the loop below would find their cells only a few at a time
            chosen[self.program.observed.lone_cells(self.program.observed.is_indicator())[1]] = True
        while (empty := rows.forward(1.0 * chosen) <= 1e-9).any():
            wanted = self.best(rows.adjoint(1.0 * empty) * (1 + mass) * ~chosen, 1e-9)
            if not len(wanted):
                break
            chosen[wanted] = True
        return chosen.nonzero()[0]


class LineChooser(Chooser):
    """For one lifetime alone, as in Turnbull's margins. Intervals then need about the cube root
    of their count."""

    def __init__(self, program: Program, matrix: Incidence) -> None:
        widths = (matrix.boxes[:, 1::2] - matrix.boxes[:, ::2]).max(axis=1)
        self.program, self.points = program, int(np.count_nonzero(widths == 1))
        self.need = min(program.count, 5 * len(program.weights) ** (1 / 3))


class GridChooser(Chooser):
    """Its groups are the tiles of the grid, and the lines that have a row of their own."""

    def __init__(self, program: Program, matrix: Incidence) -> None:
        self.program, self.index, boxes = program, matrix.cells.index, matrix.boxes
        constraining = boxes[matrix.entry >= len(program.weights)]
        thin = boxes[:, 1::2] - boxes[:, ::2] == 1
        self.lines = []
        for axis in AXES:
            marked = np.zeros(matrix.cells.shape[axis], bool)
            marked[boxes[thin[:, axis] & ~thin[:, 1 - axis], 2 * axis]] = True
            # Nested constraints, such as an order of the margins, set lines apart as well.
            edges = constraining[:, 2 * axis]
            marked[edges[(edges > 0) & (edges < len(marked))]] = True
            self.lines.append(marked)
        # About how many cells the optimum needs, exact pairs apart: some for each line that has a
        # row, and for rectangles alone a number that grows only as the root of theirs.
        boxes_seen = max(len(program.weights), 1)
        self.need = min(
            boxes_seen, 3.5 * sum(map(np.count_nonzero, self.lines)) + 6 * boxes_seen**0.5
        )
        self.points = int(np.count_nonzero(thin[:, 0] & thin[:, 1]))
        self.tiles = max(4, int(self.need**0.5))

    def best(self, score: Floats, threshold: float, depth: int = 1) -> Ints:
        found = _best(self.index, score, threshold, self.lines[0], self.lines[1], self.tiles, depth)
        found = np.sort(found[found >= 0])
        return found[np.diff(found, prepend=-1) > 0]

    def protected(self, score: Floats, among: Ints) -> Ints:
        """The best few on each line that has a row of its own."""
        index, (rows, columns) = self.index.take(among, axis=1), self.lines
        found = _best(index, score, -np.inf, rows, columns, 1, PROTECTED)[:-1]
        return found[found >= 0]


@kernel
def _best(
    index: Ints,
    score: Floats,
    threshold: float,
    rows: Bools,
    columns: Bools,
    tiles: int,
    depth: int,
) -> Ints:
    """The best cells in each group, or −1. The groups are lines, then columns, then tiles."""
    height, width = len(rows) // tiles + 1, len(columns) // tiles + 1
    size = len(rows) + len(columns) + tiles * tiles
    found, scores = np.full((size, depth), -1), np.full((size, depth), threshold)
    for cell in range(len(score)):
        if score[cell] > threshold:
            i, j = index[0, cell], index[1, cell]
            tile = len(rows) + len(columns) + i // height * tiles + j // width
            for group in (i if rows[i] else -1, len(rows) + j if columns[j] else -1, tile):
                if group >= 0 and score[cell] > scores[group, 0]:
                    k = 0  # each group's scores ascend, so the worst is first
                    while k + 1 < depth and score[cell] > scores[group, k + 1]:
                        found[group, k] = found[group, k + 1]
                        scores[group, k] = scores[group, k + 1]
                        k += 1
                    found[group, k], scores[group, k] = cell, score[cell]
    return found
