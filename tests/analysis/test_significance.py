import numpy as np
import pandas as pd
import pytest
from scipy import stats

from heco.analysis.significance import friedman, holm, nemenyi_q, rank_sum_tests

BLOCK = pd.MultiIndex.from_tuples([("C01", 10)])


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
    tests = rank_sum_tests(runs_of(results | flat), pairs, BLOCK)
    assert list(tests["outcome"]) == [1, -1, 0, 0]
    p = stats.mannwhitneyu(range(8), range(8, 14), method="asymptotic").pvalue
    assert list(tests["p"]) == pytest.approx([p, p, 1, 1])


def test_three_runs_each_cannot_be_significant_however_they_tie(runs_of):
    tests = rank_sum_tests(runs_of({"A": [(1, 0)] * 3, "B": [(2, 0)] * 3}), [("A", "B")], BLOCK)
    assert (tests["p"][0], tests["outcome"][0]) == (0.1, 0)


def test_no_pair_is_told_apart_where_the_test_finds_no_difference():
    test = friedman(pd.DataFrame([[1, 2]] * 5))  # Nemenyi's difference alone would part them
    assert (test.p, test.table["p"].iloc[1], test.cliques()) == (2 / 2**5, 2 / 2**5, [(0, 1)])
