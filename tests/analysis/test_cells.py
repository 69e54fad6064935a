import numpy as np
import pandas as pd
import pytest

from heco.analysis import summarise
from heco.analysis.cells import SUCCESS_GAP, always_solved
from heco.analysis.convergence import median_traces
from heco.problems import SUITES
from heco.solvers import tracker as tracker


def test_runs_are_ordered_feasibility_first(runs_of):
    cell = summarise(runs_of({"A": [(-10, 15), (5, 0), (7, 0), (-20, 1)]})).iloc[0]
    assert (cell["best"], cell["median"], cell["median_violation"], cell["worst"]) == (5, -20, 1, -10)
    assert (cell["mean"], cell["mean_violation"], cell["feasibility_rate"], cell["runs"]) == (-4.5, 4, 50, 4)
    assert cell["std"] == pytest.approx(123.25**0.5)


@pytest.mark.parametrize("bad", [(np.nan, 0), (-np.inf, 0), (0, np.nan), (0, np.inf)])
def test_a_run_that_is_not_finite_is_the_worst(runs_of, bad):
    cell = summarise(runs_of({"A": [bad, (1, 1e9), (2, 0)]})).iloc[0]
    assert (cell["best"], cell["median"], cell["worst"], cell["mean_violation"]) == (2, 1, np.inf, np.inf)
    assert cell["feasibility_rate"] == pytest.approx(100 / 3)


def test_sums_do_not_depend_on_the_order_of_rows(runs_of):
    random = np.random.default_rng(0)
    runs = runs_of({"A": [(value, 0) for value in random.normal(size=25) * 10.0 ** random.integers(-8, 9, 25)]})
    assert len({summarise(runs.sample(frac=1, random_state=seed))["mean"].item() for seed in range(10)}) == 1


def test_c_counts_the_constraints_that_the_median_run_violates(runs_of):
    runs = runs_of({"A": [(0, 0), (0, 1), (0, 2)]}).assign(tolerance=1e-4)
    runs["g"] = [np.zeros(5), np.array([-3, 2, 1, 0.01, 0.005]), np.full(5, 9.0)]
    runs["h"] = [np.zeros(2), np.array([-7, 1e-4]), np.zeros(2)]
    assert summarise(runs)["c"].item() == "2 2 1"


def test_success_is_feasible_and_near_the_optimum(runs_of):
    runs = runs_of({"A": [(1.00005, 0), (1, 0), (1.0002, 0), (0.5, 0.1)]})
    cell = summarise(runs.assign(optimum=1.0, first_success=[100, 300, None, None])).iloc[0]
    assert (cell["success_rate"], cell["evaluations_to_success"]) == (50, 200)


def test_published_success_counts_are_those_of_table_vi():
    successes = SUITES["cec2006"].successes
    misses = pd.DataFrame({name: [p not in own for p in successes.problems] for name, own in successes.misses.items()})
    cells = pd.DataFrame({"algorithm": "DeCODE", "problem": [*successes.problems, "g22"], "success_rate": 96})
    counts = always_solved(cells, misses.set_axis(successes.problems).astype(float)).sum().to_dict()
    assert counts == {"CMODE": 21, "NSES": 22, "DW": 21, "FROFI": 22, "DeCODE [published]": 22, "DeCODE": 0}


def test_the_median_trace_is_a_real_point_and_a_run_that_stopped_keeps_its_last(runs_of):
    runs = runs_of({"A": [(0, 0)] * 3}).assign(budget=20)
    runs["trace_evaluations"] = [np.array([10, 20]), np.array([10, 20]), np.array([10])]
    runs["trace_objective"] = [np.array([-10.0, 1]), np.array([5.0, 4]), np.array([-3.0])]
    runs["trace_violation"] = [np.array([15.0, 0]), np.array([0.0, 0]), np.array([2.0])]
    trace = median_traces(runs).iloc[0]
    assert [list(trace[name]) for name in ("share", "objective", "violation")] == [[0.5, 1], [-3, 4], [2, 0]]


def test_the_tables_and_the_solvers_mean_the_same_by_success():
    """Each has the constant, because neither may import the other."""
    assert SUCCESS_GAP == tracker.SUCCESS_GAP == 1e-4


def test_an_infeasible_run_without_an_objective_keeps_its_violation(runs_of):
    cell = summarise(runs_of({"A": [(np.nan, 3), (1, 0), (2, 0)]})).iloc[0]
    assert (cell["mean_violation"], cell["median"], cell["best"]) == (1, 2, 1)
    assert cell[["mean", "worst"]].isna().all()
