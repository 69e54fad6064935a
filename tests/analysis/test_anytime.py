import numpy as np
import pandas as pd
import pytest

from heco.analysis.anytime import GAPS, runtimes
from heco.support.checkpoints import EVEN, checkpoints, evenly


def run(algorithm, trace, problem="P", **more):
    """`trace` is {evaluations: (objective, violation)}."""
    objective, violation = np.array(list(trace.values()), float).T
    arrays = {"trace_evaluations": np.array(list(trace)), "trace_objective": objective, "trace_violation": violation}
    return {"algorithm": algorithm, "problem": problem, "dimension": 2, "budget": max(trace), **arrays, **more}


def test_expected_running_times_worked_out_by_hand():
    runs = [
        run("A", {10: (-50, 1), 20: (6, 0), 100: (5, 0)}),
        run("A", {10: (500, 0), 20: (500, 0), 100: (5.5, 0)}),
        run("A", {10: (0, 3), 20: (0, 2), 100: (0, 2)}, evaluations=30),
    ]
    table = runtimes(pd.DataFrame(runs).assign(optimum=5.0)).expected().set_index("gap")
    assert table.loc[[np.inf, 100, 1, 0.1, 1e-8], ["successes", "ert"]].to_numpy().tolist() == [
        [2, (20 + 10 + 30) / 2],
        [2, (20 + 100 + 30) / 2],
        [2, (20 + 100 + 30) / 2],
        [1, 100 + 100 + 30],
        [1, 100 + 100 + 30],
    ]


def test_without_an_optimum_the_reference_is_the_best_feasible_objective_of_all():
    runs = [run("A", {1: (-99, 1), 9: (3, 0)}), run("B", {1: (4, 0), 9: (4, 0)})]
    runs += [run(name, {1: (0, 1), 9: (np.nan, 0)}, "Hopeless") for name in "AB"]
    table = runtimes(pd.DataFrame(runs)).expected().set_index(["problem", "algorithm", "gap"]).sort_index()
    assert set(table.loc["P", "reference"]) == {3}
    assert table.loc[("P", "B"), "ert"][[1, 0.1]].tolist() == [1, np.inf]
    assert table.loc["Hopeless", "successes"].sum() == 0


def test_exact_counts_sharpen_only_the_hits_that_they_prove():
    trace = {50: (1e-6, 0), 100: (0, 0)}
    runs = [
        run("A", trace, first_feasible=7, first_success=33, evaluations=80),
        run("A", {100: (0, 1)}, first_feasible=7),
    ]
    hits = runtimes(pd.DataFrame(runs).assign(optimum=0.0)).hits
    assert hits.tolist() == [[7, *[33] * 7, 50, 50, 80, 80], [np.inf] * 12]


@pytest.mark.parametrize("seed", range(5))
def test_no_hit_and_no_point_of_a_curve_is_earlier_than_the_truth(seed):
    random, budget, runs, truth = np.random.default_rng(seed), 3000, [], {}
    for name, counts in {"Fine": checkpoints(budget), "Coarse": evenly(budget, EVEN)}.items():
        for problem in ("P", "P", "P", "Q"):
            f = np.minimum.accumulate(10 ** random.uniform(3 - np.arange(budget) / random.uniform(20, 500), 4))
            v = np.arange(budget) < random.integers(200)
            runs.append(run(name, {count: (f[count - 1], v[count - 1]) for count in counts}, problem))
            first = [1 + np.append(np.flatnonzero(~v & (f <= gap)), np.inf)[0] for gap in GAPS]
            proven = [min((count for count in counts if count >= hit), default=np.inf) for hit in first]
            truth.setdefault(name, {}).setdefault(problem, []).append(proven)
    found = runtimes(pd.DataFrame(runs).assign(optimum=0.0))
    assert found.hits.tolist() == [hits for own in truth.values() for cell in own.values() for hits in cell]
    for name, time, share in found.ecdf().itertuples(index=False):
        assert share == pytest.approx(np.mean([(np.array(cell) <= 2 * time).mean() for cell in truth[name].values()]))
    assert set(found.ecdf().groupby("algorithm")["evaluations_per_variable"].max()) == {1500}
    assert "Coarse: every 2% of the budget; Fine: every 2% of the budget, and ten a decade early on" in found.caveat


def test_only_shared_problems_count_and_equal_traces_need_no_caveat():
    trace = {1: (1, 0), 2: (0, 0)}
    runs = pd.DataFrame([run("A", trace), run("A", trace, "Q"), run("B", trace), {"algorithm": "C", "problem": "Q"}])
    found = runtimes(runs)
    assert found.runs[["algorithm", "problem"]].to_numpy().tolist() == [["A", "P"], ["B", "P"]]
    assert found.caveat == ""
    assert runtimes(runs.iloc[1:]) is None
    assert runtimes(runs.drop(columns="trace_objective")) is None
