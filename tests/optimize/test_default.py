"""What `minimize` does for functions when no algorithm is named."""

import math
import multiprocessing
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import heco

BOX = [(-2, 2)] * 2
IN_DISC = {"type": "ineq", "fun": lambda x: 1 - x @ x}


def recording(function):
    def recorded(x):
        recorded.points.append(tuple(x))
        return function(x)

    recorded.points = []
    return recorded


def rastrigin(x):
    return np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10)


def test_without_a_budget_it_stops_soon_and_says_why():
    result = heco.minimize(np.sum, BOX, constraints=IN_DISC, seed=1)
    assert result.fun == pytest.approx(-math.sqrt(2), abs=1e-8)
    assert (result.status, result.local_optimum) == (0, True) and result.nfev < 1000
    assert "local searches ended at the same value" in result.message and "and a local optimum" in result.message


@pytest.mark.parametrize(
    ("fun", "bounds", "least"),
    [
        (lambda x: rastrigin(x - 1.3), [(-5, 5)] * 4, 0),
        (lambda x: -np.cos(x).prod() * np.exp(-np.sum((x - np.pi) ** 2)), [(-30, 30)] * 2, -1),
        (lambda x: np.sum(np.floor(x + 0.5) ** 2), [(-50, 50)] * 3, 0),
    ],
    ids=["rugged", "a well in a plain", "steps"],
)
def test_it_does_not_stop_at_what_a_local_search_finds(fun, bounds, least):
    assert heco.minimize(fun, bounds, seed=1).fun == pytest.approx(least, abs=1e-6)


def test_a_point_that_is_merely_feasible_is_called_so():
    result = heco.minimize(rosen, BOX, max_evaluations=20, seed=1)
    assert result.success and not result.local_optimum
    assert "budget of 20" in result.message and "not shown to be a local optimum" in result.message


@pytest.mark.parametrize("integrality", [[0, 0, 0], [1, 1, 0], [1, 1, 1]])
def test_no_point_is_paid_for_twice_and_the_budget_goes_to_new_ones(integrality):
    fun = recording(rastrigin)
    result = heco.minimize(fun, [(-40, 40)] * 3, integrality=integrality, max_evaluations=2000, seed=1)
    assert len(set(fun.points)) == len(fun.points) == result.nfev == 2000


@pytest.mark.parametrize("options", [{}, {"max_evaluations": 500}, {"max_evaluations": 500, "polish": False}])
def test_a_small_space_is_exhausted(options):
    fun = recording(rastrigin)
    result = heco.minimize(fun, BOX, integrality=True, seed=1, **options)
    assert len(set(fun.points)) == len(fun.points) == result.nfev <= 25
    assert result.x.tolist() == [0, 0] and result.success


def test_parameters_go_to_its_heco_de_stage():
    sizes = set()
    heco.minimize(
        lambda x: sizes.add(x.shape[1]) or np.sum(x * x - np.cos(9 * x), axis=0),
        BOX,
        vectorized=True,
        parameters={"population": 37, "lambda": 11},
        max_evaluations=1000,
        seed=1,
    )
    assert {2, 11, 37} <= sizes


@pytest.mark.parametrize("calls", [2, 30, 617])
@pytest.mark.parametrize("algorithm", ["auto", "heco_de"])
def test_ctrl_c_leaves_the_best_of_all_points(algorithm, calls):
    seen = []

    def fun(x):
        if len(seen) == calls:
            raise KeyboardInterrupt
        seen.append(rastrigin(x - 0.3) - len(seen))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt, match="exception's `result`") as caught:
        heco.minimize(fun, BOX, algorithm=algorithm, max_evaluations=1000, seed=1)
    result = caught.value.result
    assert (result.fun, result.nfev, result.status, result.success) == (min(seen), calls, 1, False)


def test_a_progress_bar_and_disp_change_nothing(capsys):
    plain = heco.minimize(rosen, BOX, max_evaluations=300, seed=1)
    shown = heco.minimize(rosen, BOX, max_evaluations=300, seed=1, progress=True, disp=True)
    out, err = capsys.readouterr()
    assert plain.x.tolist() == shown.x.tolist()
    assert "300/300" in err and f"best f = {plain.fun:.8g}" in err
    assert out.splitlines()[-1] == f"step {plain.nit}: f(x)= {plain.fun}"


def test_an_objective_that_is_undefined_wherever_a_constraint_fails():
    """GPflowOpt's 110."""

    def distance(x):
        return np.abs(x - 1).sum()

    def solve(most):
        near = NonlinearConstraint(distance, -np.inf, most)
        return heco.minimize(
            lambda x: x @ x if distance(x) <= most else np.nan, [(-5, 5)] * 5, constraints=near, seed=1
        )

    assert solve(0.2).fun == pytest.approx(4.608, abs=1e-4)


def test_an_undefined_objective_is_never_reported_as_a_number():
    result = heco.minimize(lambda x: np.nan, BOX, constraints=LinearConstraint([1, 1], 5), max_evaluations=300, seed=1)
    assert np.isnan(result.fun) and result.status == 2 and result.maxcv == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"algorithm": "heco_de", "max_evaluations": 3000}])
def test_the_objective_is_not_called_where_a_kept_constraint_fails(options):
    """pymoo's 447."""

    def fun(x):
        assert (x[0] - x[1] >= 0.01).all()
        return (x * x).sum(axis=0) - np.log(x[0] - x[1])

    kept = NonlinearConstraint(lambda x: x[0] - x[1], 0.01, np.inf, keep_feasible=True)
    assert heco.minimize(fun, BOX, constraints=kept, seed=1, **options).fun == pytest.approx(0.5, abs=1e-6)


def test_an_objective_may_raise_at_infeasible_points_only():
    def fun(x):
        return x @ x - math.log(x[0] - x[1])

    assert heco.minimize(fun, BOX, constraints=LinearConstraint([1, -1], 0.01), seed=1).fun == pytest.approx(0.5)
    with pytest.raises(ValueError, match=r"domain|positive"):
        heco.minimize(fun, BOX, constraints=LinearConstraint([1, -1], -3), x0=[0, 1])


@pytest.mark.parametrize("algorithm", ["auto", "heco_de", "iude"])
def test_a_callback_reads_the_population(algorithm):
    """SciPy's 18742."""
    sizes = []

    def callback(intermediate_result):
        points, energies = intermediate_result.population, intermediate_result.population_energies
        sizes.append(len(points))
        assert points[0].tolist() == intermediate_result.x.tolist()
        assert energies.tolist() == [rastrigin(x) if x @ x <= 1 else np.inf for x in points]

    options = {"constraints": IN_DISC, "callback": callback, "popsize": 10, "max_evaluations": 1000, "seed": 1}
    result = heco.minimize(rastrigin, BOX, algorithm=algorithm, **options)
    assert max(sizes) >= (1 if algorithm == "iude" else 19)
    assert (result.constr_violation, result.status) == (0, 0)


def test_numpys_global_seed_makes_it_repeatable():
    def solve(seed):
        np.random.seed(seed)
        return heco.minimize(func=rosen, bounds=BOX, max_evaluations=9).fun

    assert solve(0) == solve(0) != solve(1)


def test_lambdas_reach_spawned_processes():
    options = {"constraints": IN_DISC, "max_evaluations": 40, "seed": 1}
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        result = heco.minimize(lambda x: x[0], BOX, workers=pool.map, **options)
    assert result.fun == heco.minimize(lambda x: x[0], BOX, **options).fun


@pytest.mark.parametrize("algorithm", ["auto", "heco_de"])
def test_maxiter_and_popsize_limit_a_run_as_in_scipy(algorithm):
    seen = []
    result = heco.minimize(rosen, BOX * 2, algorithm=algorithm, maxiter=3, popsize=5, callback=seen.append, seed=1)
    assert result.nfev <= (3 + 1) * 5 * 4 and 2 <= len(seen) <= result.nit == 3
    assert result.status == (4 if algorithm == "auto" else 0)


def test_tol_init_and_polish_take_effect():
    loose, strict, never = (
        heco.minimize(rastrigin, BOX, max_evaluations=9000, tol=tol, seed=1) for tol in (9, 1e-9, 0)
    )
    assert loose.nfev <= strict.nfev < never.nfev == 9000
    assert heco.minimize(rastrigin, BOX, init=[[9, 9], [0, 0]], max_evaluations=3).fun == 0
    fun = recording(rosen)
    heco.minimize(fun, BOX, polish=False, max_evaluations=50, seed=1)
    assert np.abs(np.diff(fun.points, axis=0)).max(axis=1).min() > 1e-6


def test_options_without_a_meaning_get_one_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        heco.minimize(rosen, BOX, strategy="best1exp", mutation=0.5, init="sobol", maxiter=1)
    assert [(str(each.message).split(":")[0], each.filename) for each in caught] == [
        ("heco.minimize ignores strategy, mutation, init", __file__)
    ]
