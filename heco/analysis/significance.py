"""Tests of whether algorithms differ: over all problems (Friedman), and on each problem (rank sums and effect sizes).

SciPy is imported only where it is used, since that is slow and a plain ranking does without it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.analysis.cells import at_precision, each_cell
from heco.analysis.identity import CASE
from heco.analysis.ranking import lowest_ranks
from heco.support.phrases import counted

ALPHA = 0.05
SMALL_SAMPLE = 12  # runs, up to which the normal approximation cannot reach every `alpha`


@dataclass(frozen=True)
class Friedman:
    """`table` has each algorithm's mean rank, best first, and its p against `control`, before and after Holm."""

    statistic: float
    p: float
    critical_difference: float
    table: pd.DataFrame
    control: str
    alpha: float

    @property
    def is_significant(self) -> bool:
        return self.p <= self.alpha

    @property
    def has_post_hoc(self) -> bool:
        """Pairs are told apart only once the test has found a difference, and of two it has said all."""
        return self.is_significant and len(self.table) > 2

    def as_frame(self) -> pd.DataFrame:
        return self.table.assign(friedman_p=self.p, critical_difference=self.critical_difference).reset_index()

    def cliques(self) -> list[tuple[int, int]]:
        """The longest stretches of `table`, as first and last position, that cannot be told apart."""
        if not self.is_significant:
            return [(0, len(self.table) - 1)]
        if not self.has_post_hoc:
            return []
        ranks = self.table["mean_rank"].to_numpy()
        lasts = np.searchsorted(ranks, ranks + self.critical_difference, side="right") - 1
        cliques = []
        covered = 0
        for first, last in enumerate(lasts):
            if last > max(first, covered):
                cliques.append((first, last))
                covered = last
        return cliques


def friedman(ranks: pd.DataFrame, control: str | None = None, alpha: float = ALPHA) -> Friedman:
    """Friedman's test on the ranks of two or more algorithms (columns) in each case (row).

    Each is then compared with `control`, or else with the best.
    """
    from scipy import stats

    cases, count = ranks.shape
    averaged = pd.DataFrame(stats.rankdata(ranks, axis=1), columns=ranks.columns)  # ties get their average
    mean_ranks = averaged.mean().sort_values(kind="stable")
    if mean_ranks.nunique() == 1:
        statistic = 0.0
        p = 1.0
    elif count == 2:  # SciPy wants three; for two, the test is the sign test
        wins, losses = (averaged == 1).sum()
        statistic = (wins - losses) ** 2 / (wins + losses)
        p = stats.binomtest(wins, wins + losses).pvalue
    else:
        statistic, p = stats.friedmanchisquare(*averaged.to_numpy().T)

    if control is None:
        control = mean_ranks.index[0]
    gaps = (mean_ranks.drop(control) - mean_ranks[control]).abs()
    standard_error = np.sqrt(count * (count + 1) / (6 * cases))
    if count == 2:
        pair_p = np.array([p])
    else:
        pair_p = 2 * stats.norm.sf(gaps / standard_error)
    pairs = pd.DataFrame({"p": pair_p, "p_holm": holm(pair_p)}, gaps.index)
    table = mean_ranks.to_frame("mean_rank").join(pairs)
    critical_difference = nemenyi_q(count, alpha) * standard_error
    return Friedman(float(statistic), float(p), critical_difference, table, control, alpha)


def nemenyi_q(algorithms: int, alpha: float = ALPHA) -> float:
    from scipy import stats

    return float(stats.studentized_range.ppf(1 - alpha, algorithms, np.inf) / np.sqrt(2))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment, which SciPy lacks."""
    order = np.argsort(p)
    tests_left = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * tests_left)
    return np.minimum(adjusted, 1)


def rank_sum_tests(
    runs: pd.DataFrame, pairs: Sequence[tuple[str, str]], cases: pd.MultiIndex, alpha: float = ALPHA
) -> pd.DataFrame:
    """For each pair and case: the two-sided `p`, and as `outcome` whether `algorithm` wins (1), loses (-1) or neither.

    `can_decide` is false where there are too few runs for any result to be significant. `a12` is Vargha and Delaney's
    effect size: the share of pairs of runs in which that of `algorithm` is better, a tie counting half.
    """
    from scipy import stats

    keys = []
    for pair in pairs:
        keys += [(*pair, *case) for case in cases]
    tests = pd.DataFrame(keys, columns=["algorithm", "opponent", *CASE])
    p = np.ones(len(tests))
    least = np.ones(len(tests))
    a12 = np.zeros(len(tests))
    for rows, own_ranks, other_ranks in _batches(runs, keys):
        sizes = own_ranks.shape[1], other_ranks.shape[1]
        pairs_lost, approximate = stats.mannwhitneyu(own_ranks, other_ranks, axis=1, method="asymptotic")
        pair_count = math.prod(sizes)
        a12[rows] = (pair_count - pairs_lost) / pair_count
        least[rows] = least_p(*sizes)
        approximate = np.nan_to_num(approximate, nan=1.0)  # all runs are equal
        p[rows] = np.maximum(approximate, least[rows])  # with ties, the approximation goes below it
        if min(sizes) <= SMALL_SAMPLE:
            is_extreme = np.isin(a12[rows], (0, 1))
            p[rows[is_extreme]] = least_p(*sizes)
    side = np.sign(a12 - 0.5)
    outcome = np.where(p <= alpha, side, 0).astype(int)
    return tests.assign(p=p, outcome=outcome, a12=a12, can_decide=least <= alpha)


def least_p(size: int, other_size: int) -> float:
    """What a two-sided rank-sum test gives when every run of one algorithm beats every run of the other."""
    return min(1.0, 2 / math.comb(size + other_size, size))


def too_few_runs(runs: int, alpha: float) -> str:
    """The sentence for a cell of so few runs that a rank-sum test cannot find a difference."""
    needed = 1
    while least_p(needed, needed) > alpha:
        needed += 1
    return (
        f"{counted(runs, 'run')} in a cell cannot decide a rank-sum test at {alpha:g}: "
        f"it needs {needed} of each algorithm."
    )


def tally(tests: pd.DataFrame) -> pd.DataFrame:
    """The wins, ties and losses of each pair in the result of `rank_sum_tests`. Too few runs are `undecided`."""
    counts = tests[["algorithm", "opponent"]].assign(
        wins=tests["outcome"] == 1,
        ties=(tests["outcome"] == 0) & tests["can_decide"],
        losses=tests["outcome"] == -1,
        undecided=~tests["can_decide"],
    )
    return counts.groupby(["algorithm", "opponent"], sort=False).sum().reset_index()


def _batches(runs: pd.DataFrame, tests: Sequence[tuple]) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Tests with equally many runs, for one call: their places, and the joint ranks of each side's runs."""
    sort_keys = {}
    for cell, (objective, violation) in each_cell(runs, "objective", "violation"):
        is_infeasible = violation > 0  # however little
        rounded_violation = at_precision(violation, "paper")
        rounded_objective = at_precision(objective, "paper")
        sort_keys[cell] = np.array([is_infeasible, rounded_violation, rounded_objective])

    places = defaultdict(list)
    pooled = defaultdict(list)
    for place, (algorithm, opponent, *case) in enumerate(tests):
        own = sort_keys[algorithm, *case]
        other = sort_keys[opponent, *case]
        sizes = own.shape[1], other.shape[1]
        places[sizes].append(place)
        pooled[sizes].append(np.hstack([own, other]))
    for sizes, batch in pooled.items():
        ranks = lowest_ranks(*np.stack(batch, axis=1))
        own_ranks, other_ranks = np.hsplit(ranks, [sizes[0]])
        yield np.array(places[sizes]), own_ranks, other_ranks
