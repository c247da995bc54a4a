from itertools import product

import numpy as np
import pytest

from bivsurv_opt.closed_forms.interactions import interaction


def by_definition(reach, weights, lines):
    total = 1.0
    for cell in product(*(range(1, line + 1) for line in lines)):
        counts = {
            passed: weights @ (2 * np.array(cell) - 1 + passed <= reach.T).all(axis=1)
            for passed in product((0, 1), repeat=len(lines))
        }
        if all(count > 0 for passed, count in counts.items() if not all(passed)):
            total *= np.prod([n ** (-1) ** passed.count(0) for passed, n in counts.items()])
    return total


@pytest.mark.parametrize("axes", [2, 3, 4])
def test_the_sweep_gives_the_product_that_the_definition_does(axes):
    generator = np.random.default_rng(axes)
    reach, weights = generator.integers(0, 9, (axes, 60)), generator.integers(1, 4, 60) * 1.0
    lines = generator.integers(0, 5, (axes, 25))
    expected = [by_definition(reach, weights, each) for each in lines.T]
    assert len(set(np.round(expected, 9))) > 4
    assert interaction(reach, weights, lines) == pytest.approx(expected)
