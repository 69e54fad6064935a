import numpy as np
import pandas as pd
import pytest
from scipy import stats

from heco.analysis.over_problems import magnitudes, over_problems, signed_rank_test, too_few_cases
from heco.analysis.significance import friedman, holm, nemenyi_q, rank_sum_tests, too_few_runs

CASE = pd.MultiIndex.from_tuples([("C01", 10)])


@pytest.mark.parametrize("ranks", [[np.roll(range(1, 6), shift) for shift in range(5)], np.ones((4, 3)), [[1, 1]] * 2])
def test_a_balanced_table_gives_p_1(ranks):
    test = friedman(pd.DataFrame(ranks))
    assert (test.p, test.statistic, set(test.table["p_holm"].dropna())) == (1, 0, {1})
    assert test.cliques() == [(0, len(ranks[0]) - 1)]


def test_nemenyi_q_is_demsars():
    assert [round(nemenyi_q(count), 3) for count in (2, 5, 10)] == [1.960, 2.728, 3.164]


def test_a_constant_order():
    test = friedman(pd.DataFrame([[3, 1, 2]] * 8, columns=list("CAB")))
    assert (test.statistic, test.p) == pytest.approx((16, np.exp(-8)))
    assert test.table["mean_rank"].to_dict() == {"A": 1, "B": 2, "C": 3}
    assert list(test.table["p_holm"][1:]) == pytest.approx([2 * stats.norm.sf(2), 4 * stats.norm.sf(4)])
    assert test.critical_difference == pytest.approx(2.343 / 2, abs=1e-3)
    assert test.cliques() == [(0, 1), (1, 2)]


def test_ties_get_their_average_and_two_algorithms_a_sign_test():
    test = friedman(pd.DataFrame([[1, 2]] * 6 + [[1, 1]] * 2))
    assert (list(test.table["mean_rank"]), test.p) == ([1.125, 1.875], 2 / 2**6)


def test_holm():
    assert list(holm(np.array([0.04, 0.01, 0.03, 0.6]))) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_rank_sums_put_feasibility_first(runs_of):
    feasible = [(5 + run, 0) for run in range(8)]
    results = {"A": feasible, "barely": [(-10 - run, 1e-12) for run in range(6)], "same": feasible}
    flat = {"flat": [(1, 0)] * 5, "noise": [(1 + 1e-12, 0)] * 5}
    pairs = [("A", "barely"), ("barely", "A"), ("A", "same"), ("flat", "noise")]
    tests = rank_sum_tests(runs_of(results | flat), pairs, CASE)
    assert list(tests["outcome"]) == [1, -1, 0, 0]
    assert list(tests["a12"]) == [1, 0, 0.5, 0.5]
    p = stats.mannwhitneyu(range(8), range(8, 14), method="exact").pvalue
    assert list(tests["p"]) == pytest.approx([p, p, 1, 1])


def test_three_runs_each_cannot_be_significant_however_they_tie(runs_of):
    tests = rank_sum_tests(runs_of({"A": [(1, 0)] * 3, "B": [(2, 0)] * 3}), [("A", "B")], CASE)
    assert (tests["p"][0], tests["outcome"][0]) == (0.1, 0)


def test_no_pair_is_told_apart_where_the_test_finds_no_difference():
    test = friedman(pd.DataFrame([[1, 2]] * 5))  # Nemenyi's difference alone would part them
    assert (test.p, test.table["p"].iloc[1], test.cliques()) == (2 / 2**5, 2 / 2**5, [(0, 1)])


def test_p_and_a12_of_overlapping_runs(runs_of):
    ours, theirs = [1, 2, 2, 5, 7], [2, 3, 6, 8, 9, 9]
    tests = rank_sum_tests(runs_of({"A": [(f, 0) for f in ours], "B": [(f, 0) for f in theirs]}), [("A", "B")], CASE)
    assert tests["a12"].item() == np.mean([(a < b) + (a == b) / 2 for a in ours for b in theirs])
    assert tests["p"].item() == pytest.approx(stats.mannwhitneyu(ours, theirs, method="asymptotic").pvalue)


@pytest.mark.parametrize(("alpha", "needed"), [(0.1, 3), (0.05, 4), (0.01, 5), (0.001, 7), (0.0001, 9)])
def test_the_runs_that_a_test_is_said_to_need_are_enough_and_fewer_are_not(runs_of, alpha, needed):
    assert f"needs {needed} of each" in too_few_runs(2, alpha)
    for count in (needed - 1, needed):
        runs = runs_of({"A": [(f, 0) for f in range(count)], "B": [(99 + f, 0) for f in range(count)]})
        (test,) = rank_sum_tests(runs, [("A", "B")], CASE, alpha).itertuples()
        assert test.outcome == test.can_decide == (count == needed)


def effects(**a12):
    return pd.concat(pd.DataFrame({"algorithm": name, "a12": values}) for name, values in a12.items())


def test_wilcoxon_splits_the_ranks_of_ties_and_corrects_over_the_rivals():
    """Against B, abs(d) is 0, 0, 0.2, 0.2, 0.4, 0.5, with the ranks 1.5, 1.5, 3.5, 3.5, 5, 6."""
    table = over_problems(effects(B=[0.5, 0.5, 0.7, 0.3, 0.9, 1.0], C=[1.0] * 6, D=[0.5] * 6)).wilcoxon
    assert table.to_numpy().tolist() == [
        ["B", 16, 5, 0.375, 0.75],
        ["C", 21, 0, 1 / 32, 3 / 32],
        ["D", 10.5, 10.5, 1, 1],
    ]
    assert [bool(too_few_cases(cases, 1, 0.05)) for cases in (5, 6)] == [True, False]
    assert "needs 7" in too_few_cases(6, 3, 0.05)


@pytest.mark.parametrize("cases", [2, 7, 14, 60])
def test_wilcoxons_p_is_scipys(cases):
    differences = np.random.default_rng(cases).integers(-2, 5, cases) / 10
    assert signed_rank_test(differences)[2] == pytest.approx(stats.wilcoxon(differences, zero_method="zsplit").pvalue)


@pytest.mark.parametrize("shift", [-0.05, 0.07])
def test_the_bayesian_test_is_baycomps(shift):
    baycomp = pytest.importorskip("baycomp")
    a12 = np.random.default_rng(0).normal(0.5 + shift, 0.12, 15)
    ours = over_problems(effects(B=a12)).bayesian
    theirs = baycomp.SignedRankTest.probs(a12, np.full(15, 0.5), rope=0.06, nsamples=10_000, random_state=0)
    assert ours.iloc[0, 1:].tolist() == pytest.approx(theirs, abs=0.02) and max(theirs) < 0.95
    assert ours.equals(over_problems(effects(B=a12[::-1])).bayesian)


def test_the_words_for_an_effect():
    words = magnitudes(pd.Series([0.5, 0.559, 0.56, 0.44, 0.36, 0.709, 0.71, 0.0]))
    assert list(words) == ["negligible"] * 2 + ["small"] * 2 + ["medium"] * 2 + ["large"] * 2
