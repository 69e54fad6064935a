"""`minimize` with an algorithm of the user's."""

import numpy as np
import pytest

import heco


def test_it_gets_true_values_and_its_best_point_is_the_result():
    seen = []

    def search(task, points):
        seen.extend(task.evaluate(point)[:2] for point in points)

    above = {"type": "ineq", "fun": lambda x: x[0] - 1}
    given = {"points": [[3, 0], [0, 0], [2, 0]]}
    result = heco.minimize(lambda x: x @ x, [(-5, 5)] * 2, constraints=above, algorithm=search, parameters=given)
    assert [(f, *g) for f, g in seen] == [(9, -2), (0, 1), (4, -1)]
    assert (list(result.x), result.fun, result.nfev) == ([2, 0], 4, 3)


def test_the_budget_ends_it_and_the_seed_reaches_numpys_global_generator():
    def search(task):
        while True:
            task.evaluate(np.random.uniform(*task.bounds.T))

    problem = heco.get_problem("cec2006/g06")
    results = [heco.minimize(problem, algorithm=search, max_evaluations=30, seed=seed) for seed in (1, 1, 2)]
    assert results[0].nfev == 30 and results[0].fun == results[1].fun != results[2].fun


def test_what_it_cannot_honour_is_refused():
    with pytest.raises(heco.InputError, match="x0 goes with a built-in algorithm"):
        heco.minimize(sum, [(0, 1)], algorithm=lambda task: None, x0=[0])
