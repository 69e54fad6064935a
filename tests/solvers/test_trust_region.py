"""`auto` at small budgets."""

import zlib

import numpy as np
import pytest

import heco
from heco.solvers import ALGORITHMS, solve
from heco.solvers.auto.surrogate import Surrogate


def test_a_surrogate_finds_a_quadratic_and_its_slopes():
    rng = np.random.default_rng(0)
    offsets = np.vstack((np.zeros(3), rng.normal(size=(15, 3))))
    offsets = offsets[np.argsort(np.linalg.norm(offsets, axis=1))]
    matrix = rng.normal(size=(3, 3))
    values = np.array([[5 + x @ matrix @ x, x[0] - 2 * x[2]] for x in offsets])
    surrogate = Surrogate(offsets, values)
    x = rng.normal(size=3)
    assert surrogate.values(x) == pytest.approx([5 + x @ matrix @ x, x[0] - 2 * x[2]], abs=1e-3)
    assert surrogate.slopes(x) == pytest.approx(np.array([(matrix + matrix.T) @ x, [1, 0, -2]]), abs=1e-3)


@pytest.mark.parametrize("name", ["g04", "g05", "g06", "g15"])
def test_a_study_solves_these_in_12_evaluations_per_variable(name):
    problem = heco.get_problem(f"cec2006/{name}")
    outcome = solve(problem, ALGORITHMS["auto"], {}, 12 * problem.dimension, 1)
    assert outcome.violation == 0 and outcome.objective == pytest.approx(problem.optimum, rel=1e-3)


@pytest.mark.parametrize("name", ["g04", "g06"])
def test_five_digits_and_failures_do_not_stop_it(name):
    problem = heco.get_problem(f"cec2006/{name}")

    def rough(x):
        f, g, _ = problem.evaluate(x)
        printed = np.array([float(f"{value:.5g}") for value in (f, *g)])
        if zlib.crc32(x.tobytes()) % 10 == 0:
            printed[:] = np.nan
        return printed[0], printed[1:], ()

    budget = 15 * problem.dimension
    result = heco.minimize(rough, problem.bounds, inequalities=problem.inequalities, max_evaluations=budget, seed=1)
    assert result.feasible and result.fun == pytest.approx(problem.optimum, rel=1e-3)


def test_whole_numbers_and_fixed_variables():
    def simulate(x):
        return (x[0] - 7.4) ** 2 + (x[1] - x[0] / 3) ** 2 + x[2], [x[1] - 2], ()

    bounds = [(0, 30), (-5, 5), (1, 1), (4, 4)]
    result = heco.minimize(simulate, bounds, inequalities=1, integrality=[1, 0, 0, 1], max_evaluations=40, seed=1)
    assert result.x == pytest.approx([7, 2, 1, 4], abs=1e-5)


def test_only_the_runs_that_use_it_get_a_new_identity():
    problem = heco.get_problem("cec2006/g06")
    derive = ALGORITHMS["auto"].derive
    assert derive(problem, {}, 199) and not derive(problem, {}, 200)
