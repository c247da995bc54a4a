"""The manual's own recipes, run once by the package and once on NumPy arrays by SciPy's SLSQP."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy import inf
from scipy.optimize import minimize

import bivsurv_opt as bs

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "cookbook.md").read_text("utf-8")
RECIPES = dict(re.findall(r"^### (.*?)\n.*?^```python\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE))
ARMS = ("Lev+5FU", "Obs")
TIMES = {"t": np.arange(5.0), "days": np.arange(1.0, 4), "np": np, "inf": inf}
POINTS = np.array(np.meshgrid(*[np.arange(1.0, 6)] * 2)).reshape(2, -1)  # 5 stands for the tail


def draw(generator, n):
    """Negatively dependent pairs with a two-humped margin, so that every recipe binds."""
    first = generator.choice(np.arange(1, 6), n, p=[0.3, 0.07, 0.3, 0.08, 0.25])
    second = np.where(generator.random(n) < 0.4, 6 - first, generator.integers(1, 6, n))
    times, limits = np.array([first, second]), np.minimum(generator.integers(1, 10, (2, n)), 4)
    return np.minimum(times, limits), times <= limits


class Values(np.ndarray):
    """A functional's values. Comparing them gives a constraint as SciPy wants it."""

    def __ge__(self, other):
        return "ineq", np.ravel(np.asarray(self - other))

    def __le__(self, other):
        return "ineq", np.ravel(np.asarray(other - self))

    def __eq__(self, other):
        return "eq", np.ravel(np.asarray(self - other))

    def within(self, label):
        return self.by_arm[ARMS.index(label)].view(Values)


def stated(code, masses):
    """The constraints that a recipe gives to `subject_to`, at these masses of each arm."""

    def probability(first=(-inf, inf), second=(-inf, inf)):
        a, b, c, d = (np.asarray(end)[..., None] for end in (*first, *second))
        inside = (a < POINTS[0]) & (POINTS[0] <= b) & (c < POINTS[1]) & (POINTS[1] <= d)
        values = np.asarray(inside @ masses[0]).view(Values)
        values.by_arm = [inside @ mass for mass in masses]
        return values

    def subject_to(**named):
        found.extend(named.values())
        return SimpleNamespace(solve=lambda: SimpleNamespace(log_likelihood=0))

    found, problem = [], SimpleNamespace(subject_to=subject_to)
    names = {"P": probability, "S": lambda s, t: probability((s, inf), (t, inf))}
    exec(code, TIMES | names | {"problem": problem, "arms": problem})
    return found


def by_slsqp(code, data):
    """The highest log-likelihood under any one of the constraints that a recipe states."""
    boxes = [
        np.where(e[..., None], POINTS[:, None] == x[..., None], POINTS[:, None] > x[..., None]).all(
            0
        )
        for x, e in data
    ]
    n, shape = sum(map(len, boxes)), (len(data), -1)

    def loss(p):
        each = [(a, a @ mass) for a, mass in zip(boxes, p.reshape(shape), strict=True)]
        slope = np.concatenate([(1 / q) @ a for a, q in each])
        return -sum(np.log(q).sum() for _, q in each) / n, -slope / n

    start, best = np.full(len(data) * POINTS.shape[1], 1 / POINTS.shape[1]), -inf
    for k, (kind, _) in enumerate(stated(code, start.reshape(shape))):
        constraints = [
            {"type": kind, "fun": lambda p, k=k: stated(code, p.reshape(shape))[k][1]},
            {"type": "eq", "fun": lambda p: p.reshape(shape).sum(axis=1) - 1},
        ]
        options = {"bounds": [(1e-9, 1)] * len(start), "options": {"ftol": 1e-11, "maxiter": 300}}
        result = minimize(loss, start, jac=True, method="SLSQP", constraints=constraints, **options)
        assert result.success
        best = max(best, -n * result.fun)
    return best


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_is_short_and_agrees_with_a_general_optimiser(title):
    code, generator = compile(RECIPES[title], title, "exec"), np.random.default_rng(1)
    data = [draw(generator, 150) for _ in range(2 if "arms" in title else 1)]
    times, events = (np.hstack(each) for each in zip(*data, strict=True))
    group = np.repeat(ARMS, 150) if "arms" in title else None
    sample = bs.Sample.right_censored(times[0], events[0], times[1], events[1], group=group)
    problem = bs.Campbell(sample)
    names = TIMES | {"S": bs.Survival, "P": bs.Probability, "problem": problem, "arms": problem}
    exec(code, names)
    fit = names["fit"]
    assert len(RECIPES[title].splitlines()) <= 5
    assert fit.status == ("optimal" if "density" in title else "stationary")
    assert fit.log_likelihood < problem.solve().log_likelihood - 0.01
    assert fit.log_likelihood == pytest.approx(by_slsqp(code, data), abs=1e-5)
