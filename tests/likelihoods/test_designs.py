"""Estimators that users define, and cells that are not points."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.registry import estimators
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution
from bivsurv_opt.support.kinds import CellKind, Support
from bivsurv_opt.support.matrix import Matrix, SparseMatrix
from tests.material import SOLVERS, named_sample

KIDNEY = named_sample("kidney")


class Symmetric(bs.Problem):
    method = "symmetric"

    def _own_constraints(self):
        return {"symmetry": bs.Exchangeable()}


class Banded(bs.Problem):
    method = "banded"

    def __init__(self, sample, band=0.01):
        super().__init__(sample, band=band)

    def design(self):
        return bs.Design(
            constraints={"near": bs.KaplanMeierMargins(band=self.options["band"])},
            start=lambda: bs.dabrowska(self.sample),
        )


TWINS = [
    (Symmetric(KIDNEY), bs.Exchangeable()),
    (Banded(KIDNEY, band=0.005), bs.KaplanMeierMargins(band=0.005)),
]


@pytest.mark.parametrize(("own", "constraint"), TWINS)
def test_an_estimator_of_ones_own_is_solved_resampled_and_saved(own, constraint, tmp_path):
    fit, twin = own.solve(), bs.Campbell(KIDNEY).subject_to(constraint)
    assert fit.log_likelihood == pytest.approx(twin.solve().log_likelihood, abs=1e-6)
    mine, theirs = (
        bs.bootstrap(each, None, 4, 0).values(lambda e: e.log_likelihood) for each in (own, twin)
    )
    assert mine == pytest.approx(theirs, abs=1e-6)
    fit.save(tmp_path / "a.fit")
    loaded = bs.load(tmp_path / "a.fit")
    assert (type(loaded.problem), loaded.problem.options) == (type(own), own.options)
    assert loaded.mass.equals(fit.mass)
    assert bs.verify(tmp_path / "a.fit").holds


def test_opening_a_fit_of_an_undefined_estimator_says_to_define_it(tmp_path, monkeypatch):
    Banded(KIDNEY).solve().save(tmp_path / "a.fit")
    monkeypatch.delitem(estimators(), "banded")
    with pytest.raises(bs.DataError, match=r"'banded'.*import its class"):
        bs.load(tmp_path / "a.fit")


def test_no_class_displaces_a_built_in_estimator(tmp_path):
    class Impostor(bs.Problem):
        method = "campbell"

    assert estimators()["campbell"] is bs.Campbell
    with pytest.raises(bs.DataError, match="your own class"):
        Impostor(KIDNEY).solve().save(tmp_path / "a.fit")


@pytest.mark.parametrize(
    "design", [None, bs.Design(cells="some"), bs.Design(boxes=named_sample("skin_grafts"))]
)
def test_a_faulty_design_is_refused(design):
    with pytest.raises(bs.DataError):
        type("Faulty", (bs.Problem,), {"design": lambda _: design})(KIDNEY).solve()


@dataclass
class Bare(Matrix):
    """The least that the interface asks of a matrix."""

    entries: np.ndarray
    size = property(lambda self: len(self.entries))
    count = property(lambda self: self.entries.shape[1])

    def forward(self, mass):
        return self.entries @ mass

    def adjoint(self, values):
        return values @ self.entries

    def columns(self, chosen):
        return Bare(self.entries[:, chosen])


class Blobs(Support):
    """Each cell is a product of two bumps on the whole numbers up to 7."""

    POINTS = np.indices((8, 8), float).reshape(2, -1)

    def __init__(self, sample, side):
        bumps = np.exp(-((np.arange(8.0)[:, None] - np.linspace(0, 7, side)) ** 2))
        self.shapes = np.kron(*[bumps / bumps.sum(axis=0)] * 2)
        self.observed = Bare(self._inside(sample.left - 0.5 * sample.exact, sample.right))
        self.weights, self.box_of = sample.weights, np.arange(len(sample))

    def _inside(self, lower, upper):
        points = self.POINTS[:, None]
        return ((lower[..., None] < points) & (points <= upper[..., None])).all(0) @ self.shapes

    def sums(self, terms, size):
        weights = sparse.csr_array(
            (terms.scale, (terms.entry, np.arange(len(terms.entry)))), (size, len(terms.entry))
        )
        return SparseMatrix(weights @ self._inside(terms.lower, terms.upper))

    def means(self, g):
        return g(*self.POINTS) @ self.shapes

    def regions(self):
        return np.zeros((2, len(self))), np.full((2, len(self)), 7.0)

    def distribution(self, mass):
        return DiscreteDistribution(Atoms(self.POINTS, self.POINTS, self.shapes @ mass))


class Mixture(bs.Problem):
    method = "mixture"

    def design(self):
        side = self.options["side"]
        kind = type("Kind", (CellKind,), {"lay": lambda _, sample, __: Blobs(sample, side)})
        return bs.Design(cells=kind())


def _whole_numbers():
    generator = np.random.default_rng(0)
    times, events = generator.integers(0, 7, (2, 60)), generator.random((2, 60)) < 0.7
    return bs.Sample.right_censored(times[0], events[0], times[1], events[1])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("side", [4, 41])
def test_cells_that_are_not_points_share_the_solvers_and_duals(side, solver, tmp_path):
    sample, level, mean = _whole_numbers(), bs.Survival(3, 3), bs.RestrictedMean(5, 1)
    problem = Mixture(sample, side=side).subject_to(level=level == 0.45, mean=mean <= 3.3)
    fit, blobs = problem.solve(solver), Blobs(sample, side)
    mass = cp.Variable(side**2, nonneg=True)
    rows = [
        blobs.means(lambda s, t: (s > 3) & (t > 3)) @ mass == 0.45,
        blobs.means(lambda s, t: np.minimum(s, 5)) @ mass <= 3.3,
        cp.sum(mass) == 1,
    ]
    twin = cp.Problem(cp.Maximize(cp.sum(cp.log(blobs.observed.entries @ mass))), rows)
    assert fit.log_likelihood == pytest.approx(twin.solve("CLARABEL"), abs=1e-3)
    assert fit.duals["level"] == pytest.approx(rows[0].dual_value, rel=1e-2)
    assert fit.value(level) == pytest.approx(0.45, abs=1e-5)
    fit.save(tmp_path / "a.fit")
    assert bs.verify(tmp_path / "a.fit").holds


def test_cells_that_are_not_points_have_bounds_and_conflicts():
    problem, level = Mixture(_whole_numbers(), side=4), bs.Survival(3, 3)
    fit = problem.solve()
    assert problem.solve("em").log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert fit.bounds(level) == pytest.approx([fit.value(level)] * 2, abs=1e-6)
    with pytest.raises(bs.InfeasibleError) as caught:
        problem.subject_to(low=level <= 0.2, high=level >= 0.3).solve()
    assert caught.value.relaxation == pytest.approx({"low": 0.1, "high": 0.1})
