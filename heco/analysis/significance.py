"""Tests of whether algorithms differ: over all problems (Friedman), and on each problem (rank sums)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.analysis.cells import at_precision, each_cell
from heco.analysis.identity import CASE
from heco.analysis.ranking import lowest_ranks

ALPHA = 0.05


@dataclass(frozen=True)
class Friedman:
    """`table` has each algorithm's mean rank, best first, and its p against `control`, before and after Holm."""

    statistic: float
    p: float
    blocks: int
    critical_difference: float
    table: pd.DataFrame
    control: str

    @property
    def has_post_hoc(self) -> bool:
        """Pairs are told apart only once the test has found a difference, and of two it has said all."""
        return self.p < ALPHA and len(self.table) > 2

    def as_frame(self) -> pd.DataFrame:
        return self.table.assign(friedman_p=self.p, critical_difference=self.critical_difference).reset_index()

    def cliques(self) -> list[tuple[int, int]]:
        """The longest stretches of `table`, as first and last position, that cannot be told apart."""
        if not self.has_post_hoc:
            return [(0, len(self.table) - 1)] * (self.p >= ALPHA)
        ranks = self.table["mean_rank"].to_numpy()
        ends = np.searchsorted(ranks, ranks + self.critical_difference, side="right") - 1
        return [(start, end) for start, end in enumerate(ends) if end > max([start, *ends[:start]])]


def friedman(ranks: pd.DataFrame, control: str | None = None) -> Friedman:
    """Friedman's test on the ranks of two or more algorithms (columns) in each block (row).

    Each is then compared with `control`, or else with the best.
    """
    from scipy import stats  # slow to import, and a plain ranking does without it

    blocks, count = ranks.shape
    shared = pd.DataFrame(stats.rankdata(ranks, axis=1), columns=ranks.columns)  # ties get their average
    mean_ranks = shared.mean().sort_values(kind="stable")
    if mean_ranks.nunique() == 1:
        statistic, p = 0.0, 1.0
    elif count == 2:  # SciPy wants three; for two, the test is the sign test
        first, second = (shared == 1).sum()
        statistic, p = (first - second) ** 2 / (first + second), stats.binomtest(first, first + second).pvalue
    else:
        statistic, p = stats.friedmanchisquare(*shared.to_numpy().T)
    error = np.sqrt(count * (count + 1) / (6 * blocks))
    control = mean_ranks.index[0] if control is None else control
    gaps = (mean_ranks.drop(control) - mean_ranks[control]).abs()
    raw = 2 * stats.norm.sf(gaps / error) if count > 2 else np.array([p])
    table = mean_ranks.to_frame("mean_rank").join(pd.DataFrame({"p": raw, "p_holm": holm(raw)}, gaps.index))
    return Friedman(float(statistic), float(p), blocks, nemenyi_q(count) * error, table, control)


def nemenyi_q(algorithms: int) -> float:
    from scipy import stats

    return float(stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf) / np.sqrt(2))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment, which SciPy lacks."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def rank_sum_tests(runs: pd.DataFrame, pairs: Sequence[tuple[str, str]], blocks: pd.MultiIndex) -> pd.DataFrame:
    """For each pair and block, the two-sided p, and whether `algorithm` wins (1), ties (0) or loses (-1)."""
    from scipy import stats

    cells = {
        key: np.array([violation > 0, at_precision(violation, "paper"), at_precision(objective, "paper")])
        for key, (objective, violation) in each_cell(runs, "objective", "violation")
    }
    tests = [(*pair, *block) for pair in pairs for block in blocks]
    by_size = defaultdict(list)  # tests of one size are done in one call
    for number, (first, second, *block) in enumerate(tests):
        samples = cells[first, *block], cells[second, *block]
        by_size[samples[0].shape[1], samples[1].shape[1]].append((number, np.hstack(samples)))

    p, lead = np.ones(len(tests)), np.zeros(len(tests))
    for (size, other_size), batch in by_size.items():
        numbers, pooled = map(np.array, zip(*batch, strict=True))
        order = lowest_ranks(*pooled.swapaxes(0, 1))
        u, p[numbers] = stats.mannwhitneyu(order[:, :size], order[:, size:], axis=1, method="asymptotic")
        p[numbers] = np.maximum(p[numbers], least_p(size, other_size))  # with ties, the approximation goes below it
        lead[numbers] = np.sign(size * other_size / 2 - u)
    p = np.nan_to_num(p, nan=1.0)  # all runs equal
    result = pd.DataFrame(tests, columns=["algorithm", "opponent", *CASE])
    return result.assign(p=p, outcome=(lead * (p < ALPHA)).astype(int))


def least_p(size: int, other_size: int) -> float:
    """What a two-sided rank-sum test gives when every run of one algorithm beats every run of the other."""
    return min(1.0, 2 / math.comb(size + other_size, size))


def tally(tests: pd.DataFrame) -> pd.DataFrame:
    """The wins, ties and losses of each pair in the result of `rank_sum_tests`."""
    outcomes = {name: tests["outcome"] == sign for name, sign in (("wins", 1), ("ties", 0), ("losses", -1))}
    return tests.assign(**outcomes).groupby(["algorithm", "opponent"], sort=False)[list(outcomes)].sum().reset_index()
