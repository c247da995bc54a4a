"""A factor of the segments' graph that is sparse at the fringe and dense at the core.

Where each segment crosses several others at random, a sparse factor fills in completely on its
last third or so, and nearly all of its work is there. LAPACK does that part thirty times as fast.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.solvers.interior.newton.cholesky import RIDGES, Cholesky

CORE_DENSITY = 0.3  # the core begins once each segment meets this share of those that remain
MOST_SEGMENTS = 30_000  # the ordering keeps a bit for each pair

Bits = NDArray[np.uint64]


class CoredGraph:
    """An LDLᵀ factor in minimum-degree order, of the matrix that `segment_graph` describes.

    Segments are renumbered so that the last is eliminated first, and the core is the first `core`.
    """

    def __init__(self, crossings: Ints, follows: Ints) -> None:
        count, self.chained = len(follows), follows.nonzero()[0]
        edges = np.hstack(([self.chained - 1, self.chained], crossings))
        meets = np.zeros((count, count // 64 + 1), np.uint64)
        degree, self.place = np.zeros((2, count), np.int64)
        self.core = _order(edges, CORE_DENSITY, meets, degree, self.place)
        self.order = self.place.argsort()
        self.starts = np.append(0, (degree[self.order] * (np.arange(count) >= self.core)).cumsum())
        size = self.starts[-1]
        below = np.empty(size, np.int32)
        _list_neighbours(meets, self.order[self.core :], self.place, below)
        # Transposing sorts: once for each segment's entries, and once more to find them by row.
        fringe = sparse.csr_array((np.ones(size, bool), below, self.starts), (count, count))
        self.below = fringe.tocsc().tocsr().indices.astype(np.uint32)
        above = sparse.csr_array((np.arange(size), self.below, self.starts), (count, count)).tocsc()
        self.above = above.indptr.astype(np.int64), above.indices.astype(np.int64), above.data
        ends = self.place[edges]
        high, low = ends.max(axis=0), ends.min(axis=0)
        keys = np.repeat(np.arange(count) * count, np.diff(self.starts)) + self.below
        self.slot = size + high * self.core + low
        outer = high >= self.core
        self.slot[outer] = keys.searchsorted(high[outer] * count + low[outer])

    @staticmethod
    def cost(segments: int, crossings: int) -> float:
        """Nanoseconds for one ordering and factor, roughly."""
        if segments > MOST_SEGMENTS:
            return np.inf
        return 400_000 + 0.1 * segments**2 + 300 * segments + 300 * crossings

    def factor(self, diagonal: Floats, link: Floats, theta: Floats) -> None:
        size, core = len(self.below), self.core
        entries = np.zeros(size + core**2)
        np.add.at(entries, self.slot, np.concatenate((-link[self.chained], theta)))
        self.values, dense = entries[:size].copy(), entries[size:].reshape(core, core)
        padded = diagonal[self.order] * (1 + RIDGES[0]) + RIDGES[0]
        self.pivots = padded.copy()
        _eliminate(self.starts, self.below, *self.above, self.values, self.pivots, dense)
        self.cholesky = Cholesky(dense, self.pivots[:core], scale=padded[:core])

    def solve(self, rhs: Floats) -> Floats:
        x, fringe = rhs[self.order], (self.starts, self.below, self.values, self.pivots, self.core)
        _inwards(*fringe, x)
        x[: self.core] = self.cholesky.solve(x[: self.core])
        _outwards(*fringe, x)
        return x[self.place]


@kernel
def _ones(word: np.uint64) -> np.uint64:
    """The number of set bits, in the form that the compiler turns into one instruction."""
    pairs, nibbles = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word -= word >> np.uint64(1) & pairs
    word = (word & nibbles) + (word >> np.uint64(2) & nibbles)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return word * np.uint64(0x0101010101010101) >> np.uint64(56)


@kernel
def _members(bits: Bits, found: Ints) -> int:
    """Write the positions of the set bits, and count them."""
    count = 0
    for k in range(len(bits)):
        word = bits[k]
        while word:
            rest = word & (word - np.uint64(1))
            found[count] = 64 * k + np.int64(_ones((word ^ rest) - np.uint64(1)))
            word, count = rest, count + 1
    return count


@kernel
def _order(edges: Ints, density: float, meets: Bits, degree: Ints, place: Ints) -> int:
    """Number the segments, and give the size of the core.

    Each row of `meets` is a set of bits, and ends as its segment's neighbours when eliminated.
    """
    count, one = len(degree), np.uint64(1)
    for edge in range(edges.shape[1]):
        for end in range(2):
            own, other = edges[end, edge], edges[1 - end, edge]
            bit = one << np.uint64(other & 63)
            degree[own] += meets[own, other >> 6] & bit == 0
            meets[own, other >> 6] |= bit
    left, most, neighbours = count, 0, np.empty(count, np.int32)
    while most < density * left:
        most, before = most + 1 + most // 16, left
        for own in range(count):
            if place[own] == 0 and degree[own] <= most and left > 1:
                left -= 1
                place[own] = left
                for k in range(_members(meets[own], neighbours)):
                    other, total = neighbours[k], np.uint64(0)
                    meets[other, own >> 6] ^= one << np.uint64(own & 63)
                    for word in range(np.uint64(meets.shape[1])):
                        joined = meets[other, word] | meets[own, word]
                        meets[other, word] = joined
                        total += _ones(joined)
                    meets[other, other >> 6] ^= one << np.uint64(other & 63)
                    degree[other] = total - one
        if before - left > 0.02 * before:  # others may have fallen as low meanwhile
            most -= 1 + most // 17
    inner = 0
    for own in range(count):
        if place[own] == 0:
            place[own], inner = inner, inner + 1
    return left


@kernel
def _list_neighbours(meets: Bits, fringe: Ints, place: Ints, below: Ints) -> None:
    filled = 0
    for own in fringe:
        filled += _members(meets[own], below[filled:])
    for k in range(filled):
        below[k] = place[below[k]]


@kernel
def _eliminate(
    starts: Ints,
    below: Ints,
    heads: Ints,
    sources: Ints,
    slots: Ints,
    values: Floats,
    pivots: Floats,
    dense: Floats,
) -> None:
    """Turn the entries into L D on the fringe, and into the lower triangle left on the core."""
    regulariser = np.zeros(len(pivots))
    for own in range(len(pivots) - 1, -1, -1):
        row, least = dense[own] if own < len(dense) else regulariser, RIDGES[0] * pivots[own]
        for k in range(heads[own], heads[own + 1]):
            source, slot = sources[k], slots[k]
            share = values[slot] / pivots[source]
            pivots[own] -= share * values[slot]
            for entry in range(np.uint64(starts[source]), np.uint64(slot)):
                row[below[entry]] -= share * values[entry]
        for entry in range(starts[own], starts[own + 1]):
            values[entry] += regulariser[below[entry]]
            regulariser[below[entry]] = 0.0
            least += abs(values[entry])
        if own >= len(dense):  # the diagonal dominates, unless rounding has cancelled it
            pivots[own] = max(pivots[own], least)


@kernel
def _inwards(
    starts: Ints, below: Ints, values: Floats, pivots: Floats, core: int, x: Floats
) -> None:
    for own in range(len(x) - 1, core - 1, -1):
        share = x[own] / pivots[own]
        for entry in range(np.uint64(starts[own]), np.uint64(starts[own + 1])):
            x[below[entry]] -= share * values[entry]


@kernel
def _outwards(
    starts: Ints, below: Ints, values: Floats, pivots: Floats, core: int, x: Floats
) -> None:
    for own in range(core, len(x)):
        total = x[own]
        for entry in range(np.uint64(starts[own]), np.uint64(starts[own + 1])):
            total -= values[entry] * x[below[entry]]
        x[own] = total / pivots[own]
