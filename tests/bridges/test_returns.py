"""What a user's function returns is judged alike by `minimize` and in a study."""

import numba
import numpy as np
import pytest

import heco
from heco.bridges.python.problem import function_problem

BOX = [(-2, 2)] * 2


def through_minimize(f, g):
    constraint = {"type": "ineq", "fun": g}
    return heco.minimize(f, BOX, constraints=constraint, max_evaluations=60, seed=1).fun


def through_a_problem(f, g):
    problem = function_problem(lambda x: (f(x), g(x), []), BOX, inequalities=np.size(g(np.ones(2))))
    return heco.minimize(problem, max_evaluations=60, seed=1).fun


@pytest.fixture(params=[through_minimize, through_a_problem])
def solve(request):
    return request.param


@pytest.mark.parametrize("g", [lambda x: x[0] >= 1, lambda x: x >= 1, lambda x: [x[0], x[1] > 0], lambda x: True])
def test_a_truth_value_is_refused(solve, g):
    with pytest.raises(heco.InputError, match="must return a number that says by how much"):
        solve(lambda x: x @ x, g)


@pytest.mark.parametrize("value", [None, "1.5", 1j, [1.0, 2.0], False])
def test_an_objective_that_is_not_one_real_number_is_refused(solve, value):
    with pytest.raises(heco.InputError, match="must return"):
        solve(lambda x: value, lambda x: 0.0)


def test_what_is_masked_is_undefined(solve):
    assert solve(lambda x: 1 + np.ma.sqrt(x).sum(), lambda x: 0.0) >= 1


@pytest.mark.parametrize("shape", [(2,), (2, 1), (1, 2)])
def test_axes_of_length_one_do_not_matter(solve, shape):
    assert solve(lambda x: np.array([x @ x]), lambda x: x.reshape(shape)) == solve(lambda x: x @ x, lambda x: x)


def test_compiled_code_is_held_to_the_same():
    problem = function_problem(numba.njit(lambda x: (x[0], x[0] >= 1, None)), BOX, inequalities=1)
    with pytest.raises(heco.InputError, match="not True or False"):
        problem.evaluate([0, 0])
