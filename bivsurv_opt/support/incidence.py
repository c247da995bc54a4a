"""Linear maps from the masses of cells, whose rows are sums of boxes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.support import sweeps
from bivsurv_opt.support.cells import Cells
from bivsurv_opt.support.limits import require_memory


@dataclass(frozen=True, eq=False)
class Incidence:
    """A matrix with a column for each cell. Box t adds `scale[t]` to row `entry[t]` on its cells.

    Coefficients that boxes cannot express go in `explicit`, a SciPy sparse array of full shape.
    """

    cells: Cells
    size: int
    boxes: Ints
    entry: Ints
    scale: Floats
    explicit: Any
    events: tuple[Ints, Floats]

    @classmethod
    def of(
        cls,
        cells: Cells,
        size: int,
        boxes: Ints,
        entry: Ints,
        scale: Floats,
        explicit: Any = None,
    ) -> Incidence:
        """The matrix of these terms."""
        events = sweeps.box_events(boxes, entry, scale, cells.shape[0])
        return cls(cells, size, boxes, entry, scale, explicit, events)

    @classmethod
    def of_boxes(cls, cells: Cells, boxes: Ints) -> Incidence:
        """The matrix with one row for each box."""
        return cls.of(cells, len(boxes), boxes, np.arange(len(boxes)), np.ones(len(boxes)))

    @classmethod
    def stacked(cls, *parts: Incidence) -> Incidence:
        """One matrix above the next."""
        offsets = np.cumsum([0, *(part.size for part in parts)])
        explicit = None
        if any(part.explicit is not None for part in parts):
            from scipy import sparse

            blocks = [(p.size, len(p.cells)) if p.explicit is None else p.explicit for p in parts]
            explicit = sparse.csc_array(sparse.vstack([sparse.csc_array(b) for b in blocks]))
        return cls.of(
            parts[0].cells,
            int(offsets[-1]),
            np.concatenate([part.boxes for part in parts]),
            np.concatenate(
                [part.entry + start for part, start in zip(parts, offsets, strict=False)]
            ),
            np.concatenate([part.scale for part in parts]),
            explicit,
        )

    def forward(self, mass: Floats) -> Floats:
        """The product with a vector of masses."""
        sums = sweeps.box_sums(*self.events, self.cells.index, self.cells.shape[1], mass, self.size)
        return sums if self.explicit is None else sums + self.explicit @ mass

    def adjoint(self, values: Floats) -> Floats:
        """The transpose's product with a vector of row values."""
        sums = sweeps.cell_sums(*self.events, self.cells.index, self.cells.shape[1], values)
        return sums if self.explicit is None else sums + values @ self.explicit

    def row(self, number: int) -> Floats:
        """One row, written out."""
        return self.adjoint(1.0 * (np.arange(self.size) == number))

    def is_one_box(self) -> Bools:
        """Which rows are the mass of a single box and nothing else."""
        terms = np.bincount(self.entry, minlength=self.size)
        simple = (terms == 1) & (np.bincount(self.entry, self.scale, self.size) == 1)
        if self.explicit is not None:
            simple[self.explicit.indices] = False
        return simple

    def lone_cells(self, among: Bools) -> tuple[Bools, Ints]:
        """Which of these one-box rows lie over a single cell, and that cell for each."""
        count = len(self.cells)
        lone = among & (self.forward(np.ones(count)) == 1)
        return lone, self.forward(np.arange(count, dtype=float))[lone].astype(np.int64)

    def columns(self, chosen: Ints) -> Incidence:
        """The matrix on these cells alone, whose positions must ascend."""
        explicit = None if self.explicit is None else self.explicit[:, chosen]
        cells = self.cells.take(chosen)
        return Incidence(
            cells, self.size, self.boxes, self.entry, self.scale, explicit, self.events
        )

    def rows(self, chosen: Ints) -> Incidence:
        """The matrix of these distinct rows alone."""
        renumbered = np.full(self.size, -1)
        renumbered[chosen] = np.arange(len(chosen))
        entry = renumbered[self.entry]
        kept = (entry >= 0).nonzero()[0]
        explicit = None if self.explicit is None else self.explicit[chosen]
        boxes = self.boxes.take(kept, axis=0)
        return Incidence.of(self.cells, len(chosen), boxes, entry[kept], self.scale[kept], explicit)

    def scaled(self, factors: Floats) -> Incidence:
        """Each row times its factor."""
        explicit = None if self.explicit is None else (self.explicit * factors[:, None]).tocsc()
        scale = self.scale * factors[self.entry]
        return Incidence.of(self.cells, self.size, self.boxes, self.entry, scale, explicit)

    def to_sparse(self) -> Any:
        """The matrix as a SciPy CSR array, for solvers that need to see it."""
        from scipy import sparse

        counts = Incidence.of_boxes(self.cells, self.boxes).forward(np.ones(len(self.cells)))
        starts = np.r_[0, counts.cumsum()].astype(np.int64)
        # A conic solver holds several copies of each entry, and a factor besides.
        require_memory(100 * starts[-1], "Writing the program out for CVXPY")
        found = sweeps.members(self.boxes, self.cells.index, starts)
        terms = np.arange(len(self.boxes))
        inside = sparse.csr_array(
            (np.ones(len(found)), found, starts), (len(terms), len(self.cells))
        )
        matrix = (
            sparse.csr_array((self.scale, (self.entry, terms)), (self.size, len(terms))) @ inside
        )
        return matrix if self.explicit is None else sparse.csr_array(matrix + self.explicit)

    def squared(self) -> Incidence:
        """The matrix with each term's scale squared: its own square where terms do not overlap."""
        explicit = None if self.explicit is None else self.explicit * self.explicit
        return Incidence.of(self.cells, self.size, self.boxes, self.entry, self.scale**2, explicit)
