"""The trace and the samples, against a log of every evaluation."""

import numpy as np
import pytest

from heco.problems import function_problem
from heco.solvers import ALGORITHMS, function_algorithm, solve
from heco.support.checkpoints import EVEN, checkpoints, evenly, initial


def random_search(task):
    while True:
        task.evaluate(task.rng.uniform(*task.bounds.T, (7, task.dimension)))


# Between them: two measures, an incumbent that misses points, uncounted probes, and a user's function.
SEARCHES = [ALGORITHMS["heco_de"], ALGORITHMS["eps_mag_es"], function_algorithm(random_search, "random", "Random")]


def logged_problem():
    """With a wide tolerance, so that the measures of violation disagree, and a part where it is undefined."""
    log = []

    def function(x):
        f, g, h = x @ x if x[2] < 0.6 else np.nan, 0.8 - x[0], (x[1] - 0.5, x[2] + x[1])
        violation = max(g, 0) + sum(abs(value) for value in h if abs(value) > 0.1)
        log.append((violation, f) if np.isfinite(f) else (np.inf, np.inf))
        return f, [g], h

    return function_problem(function, [(-1, 1)] * 3, inequalities=1, equalities=2, tolerance=0.1), log


@pytest.mark.parametrize("algorithm", SEARCHES, ids=lambda algorithm: algorithm.name)
def test_samples_are_the_best_of_all_evaluated_points_and_change_no_result(algorithm):
    problem, log = logged_problem()
    sampled = solve(problem, algorithm, {}, 3000, 1, samples=1000)
    assert set(range(3, 3001, 3)) <= set(sampled.trace_evaluations)
    violations, objectives = np.array([min(log[:count]) for count in sampled.trace_evaluations]).T
    assert violations[-1] == 0 < violations[0]
    np.testing.assert_allclose(3 * sampled.trace_violation, violations, rtol=1e-15)
    np.testing.assert_array_equal(sampled.trace_objective, np.where(violations < np.inf, objectives, np.nan))

    plain = solve(problem, algorithm, {}, 3000, 1)
    for field in ("x", "objective", "violation", "evaluations", "first_feasible"):
        np.testing.assert_array_equal(getattr(sampled, field), getattr(plain, field))


@pytest.mark.parametrize("budget", [1, 7, 49, 50, 51, 193, 1103, 600_000, 10**14])
def test_no_checkpoint_is_much_later_than_the_one_before(budget):
    counts = np.array(checkpoints(budget))
    assert (counts[0], counts[-1]) == (1, budget)
    assert set(evenly(budget, EVEN)) <= set(counts)
    assert (counts[1:] <= 1.26 * (counts[:-1] + 1)).all()


def test_the_protocols_counts():
    assert evenly(600_000, 2000) == list(range(300, 600_001, 300))
    assert [initial(600_000, 2000, size) for size in (120, 540, None, "many")] == [120, 300, 1, 1]
    assert 120 in checkpoints(600_000, 2000, 120)
    assert len(checkpoints(600_000)) < 100
