import contextlib

import numpy as np
import pytest

from heco import InputError, get_problem
from heco.solvers import function_algorithm, solve

G24 = get_problem("cec2006/g24")


def run(function, budget=100, seed=1, **parameters):
    return solve(G24, function_algorithm(function, "mine", "Mine"), parameters, budget, seed)


def random_search(task, batch=7):
    while True:
        with contextlib.suppress(Exception):
            task.evaluate(task.rng.uniform(*task.bounds.T, (batch, task.dimension)))


def test_the_budget_ends_an_algorithm_that_would_not_stop():
    assert run(random_search).evaluations == 100
    assert run(random_search).objective == run(random_search, batch=1).objective != run(random_search, seed=2).objective


def test_the_result_is_the_best_point_evaluated_whatever_the_algorithm_claims():
    def boastful(task):
        f, g, h = task.evaluate([[3, 4], [0.5, 1], [0, 0]])
        assert (f.tolist(), g.shape, h.shape, task.remaining) == ([-7, -1.5, 0], (3, 2), (3, 0), 97)
        f[:], g[:] = -99, -1
        return -99

    outcome = run(boastful)
    assert (outcome.x.tolist(), outcome.objective, outcome.evaluations, outcome.first_feasible) == (
        [0.5, 1],
        -1.5,
        3,
        2,
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda task: task.evaluate([1, 5]), r"x\[1\] = 5.0 is outside"),
        (lambda task: task.evaluate([np.nan, 1]), r"x\[0\] = nan is outside"),
        (lambda task: task.evaluate([1, 1, 1]), r"not \(3,\)"),
        (lambda task: None, "without evaluating"),
        (lambda task, size: None, "needs a value for its parameter 'size'"),
    ],
)
def test_misuse_is_named(function, message):
    with pytest.raises(InputError, match=message):
        run(function)
