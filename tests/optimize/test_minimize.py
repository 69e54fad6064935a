import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import heco
from heco.solvers import ALGORITHMS

BOX = [(-2, 2)] * 2
INF = np.inf


def sphere(x):
    return x[0] * x[0] + x[1] * x[1]


def total(x):
    return x[0] + x[1]


def solve(fun=sphere, bounds=BOX, **options):
    return heco.minimize(fun, bounds, **{"max_evaluations": 4000, "seed": 1} | options)


def recording(function):
    def recorded(x):
        recorded.points.append(x.copy())
        return function(x)

    recorded.points = []
    return recorded


@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(total, 1, INF),
        NonlinearConstraint(total, 1, 3),
        NonlinearConstraint(total, 1, 1),
        NonlinearConstraint(lambda x: -total(x), [-3], [-1]),
        NonlinearConstraint(lambda x: x, 0.5, INF),
        NonlinearConstraint(lambda x: (total(x), x[0] - x[1], 7), [1, 0, -INF], [2, 0, INF]),
        LinearConstraint([1, 1], 1),
        LinearConstraint(csr_array([[1, 1], [1, 0]]), [1, -1], 5),
        Bounds(0.5, 1),
        {"type": "ineq", "fun": lambda x: total(x) - 1},
        {"type": "EQ", "fun": lambda x, a, b: total(x) - a * b, "args": (2, 0.5), "jac": None},
        ({"type": "ineq", "fun": lambda x, least: x[0] - least, "args": [0.5]}, LinearConstraint([[0, 1]], 0.5)),
    ],
)
def test_every_form_of_constraint(constraints):
    result = solve(constraints=constraints, max_evaluations=6000)
    assert result.success is result.feasible is True
    assert result.violation == 0
    assert result.fun == sphere(result.x) == pytest.approx(0.5, abs=2e-4)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("budget", [1, 2, 7, 1001])
def test_each_point_is_paid_for_once_and_lies_in_the_box(algorithm, budget):
    fun, constraint = recording(sphere), recording(total)
    constraints = NonlinearConstraint(constraint, 1, INF)
    result = solve(fun, [(-2, 2), (1, 3)], constraints=constraints, algorithm=algorithm, max_evaluations=budget)
    points = np.array(fun.points)
    assert len(points) == result.nfev <= budget
    assert result.nfev == budget or algorithm in ("iude", "colshade")  # which do whole generations only
    assert np.array_equal(points, constraint.points)
    assert ((points >= [-2, 1]) & (points <= [2, 3])).all()
    assert len(np.unique(points[:6], axis=0)) == len(points[:6])
    assert result.x.tolist() in points.tolist()
    assert result.fun == sphere(result.x)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_x0_is_the_first_point(algorithm):
    fun = recording(sphere)
    result = solve(fun, x0=[0, 0], algorithm=algorithm, max_evaluations=300)
    assert fun.points[0].tolist() == result.x.tolist() == [0, 0]


def test_one_variable_fixed_variables_and_scalar_bounds():
    assert solve(lambda x: (x - 1) ** 2, [(-3, 3)]).x == pytest.approx([1])
    assert solve(bounds=Bounds([0.3, -1], [0.3, 1])).x.tolist() == [0.3, pytest.approx(0, abs=1e-6)]
    assert solve(bounds=[(1, 1), (2, 2)]).fun == 5
    assert solve(bounds=Bounds(1, 2), x0=[2, 2]).fun == pytest.approx(2)


@pytest.mark.parametrize("args", [(3,), [3], 3])
def test_args(args):
    assert solve(lambda x, a: sphere(x) + a, args=args).fun == pytest.approx(3)


@pytest.mark.parametrize("kind", [int, np.float32, Fraction, np.array, lambda f: [f], lambda f: np.array([[f]])])
def test_an_objective_may_return_any_one_real_number(kind):
    assert solve(lambda x: kind(3), max_evaluations=50).fun == 3


@pytest.mark.parametrize("vectorized", [False, True])
def test_functions_may_change_their_argument_and_reuse_their_result(vectorized):
    buffers = {}

    def careless(function):
        def call(x):
            result = buffers.setdefault(x.shape, np.empty(x.shape[1:]))
            result[...] = function(x)
            x[:] = 99
            return result

        return call

    clean = solve(constraints=NonlinearConstraint(total, 1, 2))
    result = solve(careless(sphere), constraints=NonlinearConstraint(careless(total), 1, 2), vectorized=vectorized)
    assert result.x.tolist() == clean.x.tolist()


def test_integrality():
    fun = recording(lambda x: sphere(x[:2] - [9, 0.3]) + (x[2] - 0.4) ** 2)
    result = solve(fun, [(-0.7, 3.9), (-1, 1), (-2, 2)], integrality=[True, False, True], x0=[3.8, 0, -0.2])
    assert result.x.tolist() == [3, pytest.approx(0.3), 0]
    assert fun.points[0].tolist() == [3, 0, 0]
    assert {x[0] for x in fun.points} == {0, 1, 2, 3}
    assert {x[2] for x in fun.points} == {-2, -1, 0, 1, 2}


@pytest.mark.parametrize("source", [int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence])
def test_one_seed_one_result(source):
    first, again, other = (
        heco.minimize(sphere, BOX, max_evaluations=5, **{name: source(seed)}).fun
        for name, seed in [("seed", 1), ("rng", 1), ("rng", 2)]
    )
    assert first == again != other


@pytest.mark.parametrize("budget", [20, 1100])
def test_the_way_of_calling_does_not_change_the_result(budget):
    constraints = [NonlinearConstraint(lambda x: [total(x), x[0]], [1, 0], 3), LinearConstraint([1, 0], ub=0.25)]
    with ThreadPoolExecutor(2) as pool:
        ways = [{}, {"vectorized": True}, {"workers": map}, {"workers": pool.map}]
        results = [solve(constraints=constraints, max_evaluations=budget, **way) for way in ways]
    assert len({(*result.x, result.nfev) for result in results}) == 1


@pytest.mark.parametrize(("algorithm", "batch"), [("heco_de", 4), ("auto", 1.5)])  # a line search has single points
def test_vectorized_functions_get_a_column_for_each_point(algorithm, batch):
    fun = recording(sphere)
    result = solve(fun, algorithm=algorithm, vectorized=True, max_evaluations=1500)
    assert {len(x) for x in fun.points} == {2}
    assert sum(x.shape[1] for x in fun.points) == result.nfev == 1500 > batch * len(fun.points)


def test_worker_processes(caplog):
    parent = os.getpid()
    result = solve(lambda x: sphere(x) + (os.getpid() == parent), workers=2, max_evaluations=20)
    assert result.fun == solve(max_evaluations=20).fun
    assert "first 20 points go to the workers one at a time" in caplog.text
    with pytest.raises(ZeroDivisionError):
        solve(lambda x: 1 / 0, workers=-1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vectorized": True, "updating": "immediate"}, "updating is 'deferred'"),
        ({"vectorized": True, "workers": map}, "workers overrides vectorized"),
    ],
)
def test_clashing_options_are_settled_as_scipy_settles_them(options, message):
    with pytest.warns(UserWarning, match=message):
        assert solve(max_evaluations=1100, **options).fun == solve(max_evaluations=1100).fun


def test_parameters_and_tolerance_take_effect():
    assert solve(algorithm="heco_de", parameters={"lambda": 10, "population": 100}, max_evaluations=200).nit == 10
    assert solve(updating="immediate", polish=False).fun != solve(updating="deferred").fun
    assert solve(constraints=LinearConstraint([1, 0], 1, 1), tolerance=0.5).x[0] == pytest.approx(0.5)


def raise_stop(intermediate_result):
    if intermediate_result.nit == 3:
        raise StopIteration


@pytest.mark.parametrize(
    "callback",
    [raise_stop, lambda *, intermediate_result: intermediate_result.nit == 3, lambda x, spent: spent > 0.012],
)
def test_a_callback_stops_the_run(callback):
    fun = recording(sphere)
    result = solve(fun, algorithm="heco_de", callback=callback, parameters={"lambda": 10, "population": 20})
    assert (result.nit, result.nfev, len(fun.points)) == (3, 50, 50)
    assert (result.success, result.feasible) == (False, True)
    assert "callback" in result.message


def test_a_callback_sees_the_best_point_of_each_generation():
    seen = []
    result = solve(callback=seen.append, max_evaluations=200, integrality=[1, 0])
    assert result.success
    assert len(seen) == result.nit
    assert seen[-1].tolist() == result.x.tolist()
    assert [sphere(x) for x in seen] == sorted(map(sphere, seen), reverse=True)


@pytest.mark.parametrize("error", [ValueError("mine"), TypeError(), StopIteration(), KeyboardInterrupt()])
@pytest.mark.parametrize("calls", [1, 60])
def test_exceptions_come_through_unchanged(error, calls):
    @recording
    def fun(x):
        if len(fun.points) == calls:
            raise error
        return 0.0

    with pytest.raises(type(error)) as caught:
        solve(fun, callback=lambda x: None)
    assert caught.value is error


@pytest.mark.launch
def test_ctrl_c_does_not_wait_for_workers(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import os, signal, time, heco\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits that it is ignored\n"
        "def slow(x):\n    print(os.getpid(), flush=True)\n    time.sleep(600)\n"
        "if __name__ == '__main__':\n    heco.minimize(slow, [(0, 1)], workers=2)\n"
    )
    with subprocess.Popen(
        [sys.executable, tmp_path / "slow.py"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        try:
            assert int(run.stdout.readline()) != run.pid
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=120)[1].strip().endswith(b"KeyboardInterrupt")
        finally:
            run.kill()


def test_as_a_method_of_scipy():
    seen, constraint = [], {"type": "ineq", "fun": lambda x: total(x) - 1}
    options = {"method": heco.minimize, "options": {"seed": 1, "max_evaluations": 6000}}
    result = scipy.optimize.minimize(
        lambda x, a: a * sphere(x), [9, 0], (4,), bounds=BOX, constraints=constraint, callback=seen.append, **options
    )
    assert result.fun == pytest.approx(2, abs=1e-3)
    assert len(seen) == result.nit
    with pytest.warns(RuntimeWarning, match="does not use jac"):
        result = scipy.optimize.minimize(lambda x: (sphere(x), 2 * x), [1, 1], jac=True, bounds=Bounds(1, 2), **options)
    assert result.fun == 2
    with pytest.raises(heco.InputError, match="bounds are needed"):
        scipy.optimize.minimize(sphere, [1, 1], **options)


def test_a_suite_problem_brings_its_budget_and_settings():
    problem = heco.get_problem("cec2006/g06")
    result = heco.minimize(problem, seed=1)
    assert (result.success, result.nfev, result.nit) == (True, 500_000, -(-(500_000 - 450) // 45))
    assert result.fun == problem.evaluate(result.x)[0] == pytest.approx(problem.optimum)
    assert heco.minimize(problem, x0=[20, 5], max_evaluations=1).x.tolist() == [20, 5]


@pytest.mark.parametrize("undefined", [np.nan, INF, -INF])
def test_an_undefined_region_does_not_win(undefined):
    """SciPy's 13784."""
    result = solve(lambda x: undefined if x[0] < 0 else sphere(x), x0=[-1, 1])
    assert result.success
    assert 0 <= result.fun < 1e-6


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "options", [{"fun": lambda x: np.nan}, {"constraints": {"type": "eq", "fun": lambda x: np.nan}}]
)
def test_a_function_that_is_always_nan(algorithm, options):
    """SciPy's 5161."""
    result = solve(algorithm=algorithm, max_evaluations=600, **options)
    assert not result.success
    assert not result.feasible
    assert "NaN" in result.message
    assert (abs(result.x) <= 2).all()


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(lambda x: 0.5 - np.sqrt(x), -INF, 0),
        {"type": "ineq", "fun": lambda x: np.sqrt(x) - 0.5},
        {"type": "eq", "fun": lambda x: np.sqrt(x) - 0.5},
    ],
)
def test_a_nan_constraint_is_violated(constraint):
    """Optuna's 3746."""
    assert solve(lambda x: x, [(-1, 1)], constraints=constraint).fun == pytest.approx(0.25, abs=1.1e-4)


def test_an_equality_between_variables():
    """pymoo's 318."""
    constraint = NonlinearConstraint(lambda x: x[0] - x[2], 0, 0)
    result = solve(lambda x: sphere(x) + (x[2] - 1) ** 2, [(-2, 2)] * 3, constraints=constraint, max_evaluations=10_000)
    assert abs(result.x[0] - result.x[2]) == result.maxcv <= 1e-4
    assert result.fun == pytest.approx(0.5, abs=1e-3)


def test_without_a_feasible_point_the_least_violating_is_returned():
    """pymoo's 643."""
    constraints = [NonlinearConstraint(lambda x: [x[0], x[0] ** 2 + 1], -INF, [9, 0]), Bounds(-5, 5)]
    result = solve(lambda x: x, [(-1, 2)], constraints=constraints)
    assert result.x == pytest.approx([0], abs=1e-4)
    assert (result.success, result.feasible) == (False, False)
    assert (result.maxcv, result.violation) == pytest.approx((1, 1 / 4))
    assert [each.round(6).tolist() for each in result.constr] == [[0, 1], [0]]
    assert "No feasible point" in result.message
