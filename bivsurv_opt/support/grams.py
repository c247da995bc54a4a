"""The Gram matrices of boxes on a grid, formed without writing the boxes out."""

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel, plain_kernel


class CellGram:
    """From the rows' curvature to the lower triangle of Aᵀ diag(curvature) A, for single boxes."""

    def __init__(self, boxes: Ints, entry: Ints, index: Ints) -> None:
        order = np.argsort(-boxes[:, 1])
        self.spans, self.rows, self.line = boxes[order].T.copy(), entry[order], index[0]
        columns, self.column = np.unique(index[1], return_inverse=True)
        self.spans[2:], self.width = columns.searchsorted(self.spans[2:]), len(columns)

    def __call__(self, curvature: Floats) -> Floats:
        lower, paint = np.zeros((len(self.line), len(self.line))), np.empty(self.width)
        lists = np.empty((2, len(self.rows) + 1), np.int64)
        _paint(self.spans, curvature[self.rows], self.line, self.column, lists, paint, lower)
        return lower


@plain_kernel
def _paint(
    spans: Ints,
    curvature: Floats,
    line: Ints,
    column: Ints,
    lists: Ints,
    paint: Floats,
    gram: Floats,
) -> None:
    """The lower triangle of Aᵀ diag(curvature) A, for boxes in falling order of their last line.

    For each cell, the boxes over it are painted on one line as a sweep comes down to it.
    """
    size, on_line, over, count = len(line), lists[0], lists[1], 0
    for cell in range(size):
        if cell == 0 or line[cell] != line[cell - 1]:
            count = 0
            for box in range(len(curvature)):
                on_line[count] = box
                count += (spans[0, box] <= line[cell]) & (line[cell] < spans[1, box])
        found = 0
        for k in range(count):
            over[found] = box = on_line[k]
            found += (spans[2, box] <= column[cell]) & (column[cell] < spans[3, box])
        for k in range(len(paint)):
            paint[k] = 0.0
        painted = 0
        for other in range(size - 1, cell - 1, -1):
            while painted < found and spans[1, over[painted]] > line[other]:
                box = over[painted]
                amount = curvature[box]
                for place in range(np.uint64(spans[2, box]), np.uint64(spans[3, box])):
                    paint[place] += amount
                painted += 1
            gram[other, cell] = paint[column[other]]


@kernel
def coarsened(boxes: Ints, index: Ints, lines: int, width: int) -> tuple[Ints, Ints]:
    """The boxes and cells on the coarser grid that the boxes' edges make."""
    boxes, index = boxes.copy(), index.copy()
    for axis in range(2):
        edges = np.zeros((width if axis else lines) + 1, np.int32)
        for box in range(len(boxes)):
            edges[boxes[box, 2 * axis]] = edges[boxes[box, 2 * axis + 1]] = 1
        rank = edges.cumsum()
        for box in range(len(boxes)):
            for end in range(2 * axis, 2 * axis + 2):
                boxes[box, end] = rank[boxes[box, end]]
        for cell in range(index.shape[1]):
            index[axis, cell] = rank[index[axis, cell]]
    return boxes, index


@kernel
def row_gram(
    boxes: Ints, entry: Ints, scale: Floats, index: Ints, theta: Floats, size: int
) -> Floats:
    """The lower triangle of M θ Mᵀ."""
    lines = width = 0
    for box in range(len(boxes)):
        lines, width = max(lines, boxes[box, 1]), max(width, boxes[box, 3])
    # Summed from the far corner, so that a quadrant is one entry and nothing cancels.
    table = np.zeros((lines + 1, width + 1))
    for cell in range(len(theta)):
        if index[0, cell] < lines and index[1, cell] < width:
            table[index[0, cell], index[1, cell]] += theta[cell]
    for i in range(lines - 1, -1, -1):
        run = 0.0
        for j in range(width - 1, -1, -1):
            run += table[i, j]
            table[i, j] = run + table[i + 1, j]
    gram = np.zeros((size, size))
    for one in range(len(boxes)):
        for other in range(one + 1):
            a, b = max(boxes[one, 0], boxes[other, 0]), min(boxes[one, 1], boxes[other, 1])
            c, d = max(boxes[one, 2], boxes[other, 2]), min(boxes[one, 3], boxes[other, 3])
            if a < b and c < d:
                shared = (table[a, c] - table[b, c]) - (table[a, d] - table[b, d])
                both_ways = 2 if one != other and entry[one] == entry[other] else 1
                high, low = max(entry[one], entry[other]), min(entry[one], entry[other])
                gram[high, low] += both_ways * scale[one] * scale[other] * shared
    return gram
