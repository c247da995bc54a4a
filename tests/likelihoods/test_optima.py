"""The optima of the reference table, which an independent solver found."""

import pytest

import bivsurv_opt as bs
from bivsurv_opt.solvers.solving import METHODS
from tests.material import CONIC, named_sample

PAPERS = {
    "hutson_example1": (-9.364262, -9.651945),
    "hutson_example2": (-9.364262, -9.898805),
    "hutson_example3": (-5.205379, -5.475956),
    "skin_grafts": (-26.376848, -26.376848),
    "kidney": (-120.028734, -123.050591),
    "campbell_systems": (-1534.449171, -1452.912874),
}
BOTH = PAPERS | {
    "bmt": (-496.533377, -496.594392),
    "diabetic": (-672.063079, -672.068263),
    "colon": (-3778.264962, -3778.423939),
    "continuous 200": (-910.107086, -927.602941),
}
EVERY_SOLVER = [
    *((name, bs.Campbell, values[0]) for name, values in BOTH.items()),
    *((name, bs.Hutson, values[1]) for name, values in BOTH.items()),
    ("actg181", bs.Campbell, -293.738794),
    ("continuous 500", bs.Campbell, -2642.282773),
    ("lung_age", bs.Ren, -1132.619673),
]
COMPILED_ONLY = [
    ("colon_extent", bs.Ren, -3662.943944),
    ("areds", bs.Campbell, -2042.218358),
    ("menarche_twins", bs.Campbell, -6079.938374),
    ("loss_alae", bs.Campbell, -10965.671698),
    ("loss_alae", bs.Hutson, -10966.203279),
    ("teeth", bs.Campbell, -9496.555023),
    ("annuities", bs.Campbell, -18586.863655),
    ("annuities", bs.Hutson, -18530.589145),
    ("continuous 500", bs.Hutson, -2686.018592),
    ("continuous 1000", bs.Campbell, -5448.993675),
    ("common 2000", bs.Campbell, -11172.628397),
    ("interval 200", bs.Campbell, -424.039295),
    ("interval 500", bs.Campbell, -1176.619062),
    ("interval 1000", bs.Campbell, -2486.501177),
    ("grid 10000", bs.Campbell, -52363.870712),
    ("grid 10000", bs.Hutson, -52368.285396),
    ("danish_twins", bs.Campbell, -44313.056253),
]


@pytest.mark.parametrize(("name", "estimator", "optimum"), EVERY_SOLVER + COMPILED_ONLY)
def test_the_compiled_solver_reaches_the_reference_optimum(name, estimator, optimum):
    sample = named_sample(name)
    fit = estimator(sample).solve()
    assert fit.status == "optimal"
    assert abs(fit.certificate.gap) <= 1e-8 * sample.n
    assert fit.log_likelihood == pytest.approx(optimum, abs=1e-7 * sample.n)
    assert not any("entropy" in warning for warning in fit.warnings)


@pytest.mark.parametrize("solver", CONIC)
@pytest.mark.parametrize(("name", "estimator", "optimum"), EVERY_SOLVER)
def test_each_conic_solver_certifies_on_its_own(name, estimator, optimum, solver, monkeypatch):
    monkeypatch.delitem(METHODS, "auto")
    sample = named_sample(name)
    fit = estimator(sample).solve(solver)
    assert (fit.status, fit.solver) == ("optimal", solver)
    assert fit.log_likelihood == pytest.approx(optimum, abs=1e-5 * sample.n)


@pytest.mark.parametrize(
    ("name", "estimator", "optimum"), [case for case in EVERY_SOLVER if case[1] is not bs.Hutson]
)
def test_self_consistency_reaches_the_reference_optimum(name, estimator, optimum):
    sample = named_sample(name)
    fit = estimator(sample).solve("em", warm_start=False)
    assert fit.log_likelihood == pytest.approx(optimum, abs=1e-5 * sample.n)


@pytest.mark.parametrize("solver", CONIC)
@pytest.mark.parametrize(("estimator", "column"), [(bs.Campbell, 0), (bs.Hutson, 1)])
def test_a_user_can_solve_the_cvxpy_model_unaided(estimator, column, solver):
    model = estimator(named_sample("kidney")).to_cvxpy()
    assert model.solve(solver=solver.upper()) == pytest.approx(PAPERS["kidney"][column], abs=1e-2)
    assert model.var_dict["counts"].value.sum() == pytest.approx(38, abs=1e-2)
