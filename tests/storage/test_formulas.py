import numpy as np
import pytest
from numpy import inf

import bivsurv_opt as bs
from bivsurv_opt.storage.archive import read_archive, write_archive
from tests.material import with_groups

KIDNEY = bs.datasets.load_kidney()
A, B, BOTH = bs.Survival(30, -inf), bs.Survival(-inf, 30), bs.Survival(30, 30)
ARMS = with_groups(KIDNEY, "AB")


class Discordant(bs.Constraint):
    def rows(self, grid):
        times = grid.times(1)[[4, 9]]
        return bs.Survival(times, 30) <= bs.Survival(times, -inf) * B - 0.01


PROBLEMS = {
    "product": bs.Campbell(KIDNEY).subject_to(c=A * B == BOTH),
    "met unasked": bs.Campbell(KIDNEY).subject_to(c=np.log(A) <= 0),
    "soft": bs.Campbell(KIDNEY).subject_to(c=(np.log(A) / np.log(B) == 0.5).soft(1)),
    "joined": bs.Campbell(KIDNEY).subject_to(c=[A**2 >= 0.5, B == 0.5]),
    "mean": bs.Campbell(KIDNEY).subject_to(c=np.sqrt(bs.RestrictedMean(60, 1)) * A == 3),
    "differences": bs.Campbell(KIDNEY).subject_to(
        c=np.diff(np.log(bs.Survival([0, 15, 30, 45], -inf)), 2) <= 0
    ),
    "tau": bs.Sieve(KIDNEY, size=4).subject_to(c=bs.KendallTau() == 0.3),
    "linear after all": bs.Sieve(KIDNEY, size=4).subject_to(c=BOTH / A / B == 1),
    "groups": bs.Campbell(ARMS).subject_to(c=A.within("A") == A.within("B") ** 2),
    "own class": bs.Campbell(KIDNEY).subject_to(c=Discordant()),
    "own class in groups": bs.Campbell(ARMS).subject_to(c=Discordant()),
}


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_a_smooth_constraint_is_saved_as_its_formula_and_verifies(problem, tmp_path):
    fit = problem.solve()
    fit.save(path := tmp_path / "smooth.fit")
    loaded, certificate = bs.load(path), bs.verify(path)
    assert certificate.holds and certificate.is_local == fit.certificate.is_local
    assert loaded.status == fit.status
    assert np.ravel(loaded.duals["c"]) == pytest.approx(np.ravel(fit.duals["c"]))
    # Only the formula, and not its last tangent, gives the same answer on other data.
    other = problem.sample.taken(np.arange(30), np.ones(30))
    first, second = (each.with_sample(other).solve() for each in (fit.problem, loaded.problem))
    if not isinstance(problem.constraints["c"], Discordant):  # whose times were the first sample's
        assert second.objective == pytest.approx(first.objective, abs=1e-6)


def test_a_stationary_fit_that_is_altered_to_claim_a_global_optimum_is_refused(tmp_path):
    PROBLEMS["product"].solve().save(path := tmp_path / "smooth.fit")
    record = read_archive(path)
    record["components"][0]["certificate"]["is_local"] = False
    write_archive(record, path)
    with pytest.raises(bs.DataError, match="altered"):
        bs.verify(path)


def test_a_smooth_function_of_the_users_own_code_is_kept_by_name(tmp_path):
    earlier = bs.Expectation(lambda s, t: s < t)
    fit = bs.Campbell(KIDNEY).subject_to(c=earlier**2 == 0.2).solve()
    fit.save(path := tmp_path / "smooth.fit")
    assert bs.load(path).duals["c"] == fit.duals["c"]
    with pytest.raises(bs.DataError, match="code"):
        bs.verify(path)
