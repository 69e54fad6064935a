import numpy as np
import pandas as pd
import pytest

from heco.analysis import rank, summarise
from heco.analysis.cells import at_precision
from heco.errors import InputError

PROBLEMS = [f"C{number:02}" for number in range(1, 29)]


def summary(algorithm, value):
    fields = {"feasibility_rate": 100, "mean_violation": 0, "mean": value, "median_violation": 0, "median": value}
    return pd.DataFrame([{"algorithm": algorithm, "problem": "C01", "dimension": 10, **fields}])


def noisy_study(random, runs=25):
    """B is a little worse than A. Runs tie often and are now and then infeasible, as real ones are."""
    index = pd.MultiIndex.from_product([["A", "B", "C"], PROBLEMS, [10], range(runs)])
    study = index.to_frame(index=False, name=["algorithm", "problem", "dimension", "run"])
    objective = np.maximum(0, random.normal(size=len(study)) + 0.2 * (study["algorithm"] == "B"))
    return study.assign(objective=objective, violation=1.0 * (random.random(len(study)) < 0.03))


def test_ties_share_the_lowest_rank_and_feasibility_comes_first(runs_of):
    ranking = rank(runs_of({"A": [(5, 0)], "B": [(5 + 1e-10, 0)], "C": [(-10, 15)], "D": [(np.nan, 0)], "E": [(6, 0)]}))
    assert ranking.by_mean.iloc[0].to_dict() == {"A": 1, "B": 1, "C": 4, "D": 5, "E": 3}
    assert ranking.totals().loc["C"].to_dict() == {"10D": 8, "total": 8}


def test_the_mean_looks_at_the_feasibility_rate_and_the_median_does_not(runs_of):
    ranking = rank(runs_of({"A": [(1, 0), (1, 0), (1, 1e-3)], "B": [(2, 0), (2, 0), (2, 0)]}))
    assert (list(ranking.by_mean.iloc[0]), list(ranking.by_median.iloc[0])) == ([2, 1], [1, 2])


def test_printing_decides_at_paper_precision_only(runs_of):
    runs, printed = runs_of({"A": [(6633.59216, 0)]}), summary("B", 6633.6)
    assert rank(runs, printed).totals()["total"].to_dict() == {"A": 2, "B": 4}
    assert rank(runs, printed, precision="equal").totals()["total"].to_dict() == {"A": 2, "B": 2}


def test_summaries_are_not_rounded_at_paper_precision(runs_of):
    assert rank(runs_of({"A": [(1e-9, 0)]}), summary("B", 1e-20)).totals()["total"].to_dict() == {"A": 2, "B": 4}


def test_rounding_is_pythons():
    random = np.random.default_rng(0)
    halves = [float(f"{digits}5e{power}") for digits in range(1000, 9999, 97) for power in range(-9, 9)]
    anything = random.normal(size=5000) * 10.0 ** random.integers(-12, 18, 5000)
    values = [*halves, *anything.tolist(), 0.0, 1e308, np.inf, 9999.6]
    assert at_precision(np.array(values), "paper").tolist() == [round(value, 8) for value in values]
    expected = [float(f"{round(value, 8):.3e}") for value in values]
    assert at_precision(np.array(values), "equal").tolist() == pytest.approx(expected, rel=1e-15, abs=0)


def test_only_what_every_algorithm_has_is_ranked(runs_of):
    runs = pd.concat([runs_of({"A": [(1, 0)]}, ["C01", "C02"]), runs_of({"B": [(2, 0)]}, ["C02", "C03"])])
    assert list(rank(runs).by_mean.index) == [("C02", 10)]


def test_intervals_do_not_depend_on_the_order_of_rows():
    runs = noisy_study(np.random.default_rng(0))
    shuffled = runs.sample(frac=1, random_state=1)
    pd.testing.assert_frame_equal(rank(runs).intervals().sort_index(), rank(shuffled).intervals().sort_index())


def test_intervals_stay_within_what_is_possible_and_cover_the_truth():
    """Two equal algorithms on four problems: a total lies in 8 to 16, with a mean of 12, and the gap's mean is 0."""
    random, covered = np.random.default_rng(0), []
    index = pd.MultiIndex.from_product([["A", "B"], PROBLEMS[:4], range(1, 101), range(9)])
    study = index.to_frame(index=False, name=["algorithm", "problem", "dimension", "run"]).assign(violation=0.0)
    ranking = rank(study.assign(objective=random.normal(size=len(study))), resamples=200)
    for repeat in range(1, 101):  # each dimension is a study of its own
        _, low, high = ranking.intervals(repeat).loc["A"]
        assert 8 <= low <= high <= 16
        covered.append(low <= 12 <= high)
    assert np.mean(covered) >= 0.95


def test_the_interval_of_a_gap_is_as_wide_as_repeated_studies_show():
    random = np.random.default_rng(0)
    gaps = [rank(noisy_study(random, 9), resamples=100).differences("A").loc["B"] for _ in range(30)]
    value, low, high = np.array(gaps).T
    assert ((low <= value.mean()) & (value.mean() <= high)).mean() >= 0.9
    assert (high - low).mean() == pytest.approx(2 * 1.96 * value.std(), rel=0.3)


def test_two_budgets_are_ranked_apart(runs_of):
    short, long = runs_of({"A": [(9, 0)], "B": [(8, 0)]}), runs_of({"A": [(1, 0)], "B": [(5, 0)]})
    assert sorted(rank(pd.concat([short.assign(budget=1), long.assign(budget=2)])).by_mean["A"]) == [1, 2]


def test_runs_that_agree_leave_no_doubt_and_one_run_gives_no_interval(runs_of):
    certain = rank(runs_of({"A": [(1, 0)] * 3, "B": [(2, 0)] * 3})).differences("A", dimension=10)
    assert certain.loc["B"].to_dict() == {"difference": 2, "low": 2, "high": 2}
    assert rank(runs_of({"A": [(1, 0)], "B": [(2, 0)]})).intervals()[["low", "high"]].isna().all(axis=None)


def test_a_stores_runs_are_ranked_by_label(runs_of):
    runs = runs_of({"A": [(1, 0)], "B": [(2, 0)]})
    stored = runs.assign(label=runs["algorithm"], algorithm="heco_de")
    assert list(rank(stored).totals().index) == list(summarise(stored)["algorithm"]) == ["A", "B"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda runs: rank(runs.drop(columns="violation")), "no column 'violation'"),
        (lambda runs: rank(runs, summary("A", 1)), "both runs and summaries"),
        (lambda runs: rank(runs, summary("B", 1).assign(dimension=30)), "no problem and dimension"),
        (lambda runs: rank(runs, precision="papr"), "'paper'"),
        (lambda runs: rank(runs, resamples=-1), "resamples"),
        (lambda runs: rank(runs).differences("a"), "'A'"),
        (lambda runs: rank(runs).intervals(30), "'10D'"),
        (
            lambda runs: rank(pd.concat([runs.assign(instance="1"), runs.assign(instance="2", problem="C02")])),
            "instance",
        ),
    ],
)
def test_bad_input_is_named(runs_of, call, message):
    with pytest.raises(InputError, match=message):
        call(runs_of({"A": [(1, 0)]}))
