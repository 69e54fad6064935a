import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import heco
from heco.optimize import calls

pytestmark = [pytest.mark.launch, pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")]


@numba.njit
def distance(x, centre, power):
    result = abs(x[0] - centre[0]) ** power + abs(x[1] - centre[1]) ** power
    x[0] = 99  # which nobody else may see
    return result


@numba.njit
def limits(x):
    return x[0] + x[1], 1


@pytest.fixture
def python_calls(monkeypatch):
    """The points for which the interpreter called the functions."""
    points, call = [], calls._call
    monkeypatch.setattr(calls, "_call", lambda terms, x: points.append(x) or call(terms, x))
    return points


def test_compiled_mixed_and_plain_functions_give_one_result(python_calls):
    def solve(fun, constraint):
        python_calls.clear()
        constraints = [NonlinearConstraint(constraint, [3, 1], [4, 1]), LinearConstraint([0, 1], ub=0.75)]
        result = heco.minimize(
            fun, [(-5, 5)] * 2, (centre, 2), constraints=constraints, integrality=[1, 0], max_evaluations=3000, seed=1
        )
        return result.x.tolist(), result.fun, result.nfev, len(python_calls)

    centre = np.array([0.2, 0.5])
    *compiled, interpreted_calls = solve(distance, limits)
    assert interpreted_calls == 1
    assert compiled[0] == [3, pytest.approx(0.5)]
    assert solve(distance, limits.py_func) == solve(distance.py_func, limits.py_func) == (*compiled, 3000)
    centre[1] = 0.25
    assert solve(distance, limits)[0] == [3, pytest.approx(0.25)]


def test_compiled_functions_are_called_once_a_point_and_their_exceptions_come_through(capfd, python_calls):
    @numba.njit
    def noisy(x):
        print(x[0])
        if x[0] < 1e-6:
            raise OverflowError("mine")
        return x[0]

    result = heco.minimize(noisy, [(0.1, 1)], max_evaluations=9, seed=1)
    assert len(capfd.readouterr().out.split()) == result.nfev == 9
    with pytest.raises(OverflowError, match="mine"):
        heco.minimize(noisy, [(0, 1)], seed=1)
    assert len(python_calls) == 2


def test_args_that_cannot_be_constants_still_work():
    @numba.njit
    def counting(x, count):
        count[0] += 1
        return x[0]

    count = np.zeros(1)
    assert heco.minimize(counting, [(0, 1)], (count,), max_evaluations=50).nfev == count[0] == 50
