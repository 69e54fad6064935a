"""The CEC 2017 competition's ranking (the paper's equation 39), and how it moves when the runs are resampled."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from zlib import crc32

import numpy as np
import pandas as pd

from heco.analysis.cells import BLOCK, CELL, RANKING_FIELDS, by_label, each_cell, ranking_fields
from heco.analysis.precision import PRECISIONS, at_precision
from heco.errors import InputError, unknown

RESAMPLES = 1000
# A 95% interval reaches 1.96 standard deviations to each side. Resampling finds too small a one: of two equal
# algorithms it puts one in front with a chance p that is uniform over studies, so it sees a variance of p(1 - p), on
# average 1/6, where new runs have 1/4.
REACH = 1.96 * (6 / 4) ** 0.5


@dataclass(frozen=True)
class Ranking:
    """The ranks of several algorithms, lower being better. Made by `rank`.

    Attributes:
        by_mean: the rank by mean of each algorithm (column) on each problem and dimension (row).
        by_median: the same by median.
        resampled: the rank value of each algorithm (column) in each dimension and bootstrap resample (row).
            It has no rows when no cell has two runs.
        unsampled: the algorithms that are known only by summaries or single runs. They have no intervals.
    """

    by_mean: pd.DataFrame
    by_median: pd.DataFrame
    resampled: pd.DataFrame
    unsampled: tuple[str, ...] = ()

    def totals(self) -> pd.DataFrame:
        """For each algorithm, its rank value in each dimension (`10D`, …) and their `total`."""
        return self._totals.copy()

    @cached_property
    def _totals(self) -> pd.DataFrame:
        values = (self.by_mean + self.by_median).groupby("dimension").sum().T.rename(columns="{}D".format)
        return values.assign(total=values.sum(axis=1)).rename_axis(index="algorithm", columns=None)

    def intervals(self, dimension: int | None = None) -> pd.DataFrame:
        """For each algorithm, its `total` in one dimension or all, and that total's 95% interval, `low` to `high`.

        The interval is for the mean total of many such studies. It has whole ends, within what a total can be.
        """
        return self.contrasts(self._each_alone(), dimension)

    def differences(self, reference: str, dimension: int | None = None) -> pd.DataFrame:
        """As `intervals`, for each algorithm's total minus that of `reference`."""
        weights = self._each_alone()
        if reference not in weights:
            raise unknown("algorithm", reference, weights.columns)
        weights[reference] -= 1
        return self.contrasts(weights, dimension).rename(columns={"total": "difference"})

    def contrasts(self, weights: pd.DataFrame, dimension: int | None = None) -> pd.DataFrame:
        """As `intervals`, for weighted sums of totals: `weights` has a row for each sum and algorithms as columns."""
        totals, column = self.totals(), "total" if dimension is None else f"{dimension}D"
        if column not in totals:
            raise unknown("dimension", column, totals.columns[:-1])
        result = (weights @ totals.loc[weights.columns, column]).to_frame("total")
        if self.resampled.empty:
            return result.assign(low=np.nan, high=np.nan)
        chosen = self.resampled if dimension is None else self.resampled.loc[[dimension]]
        draws = chosen.groupby("resample").sum()[weights.columns] @ weights.T
        involved = weights.ne(0)
        is_fixed = involved.any(axis=1) & ~involved.loc[:, ~weights.columns.isin(self.unsampled)].any(axis=1)
        # Resampling shifts ranks as well as spreading them (it can drop a cell's one bad run, but never add one),
        # so the spread alone is taken, and laid around the observed total.
        reach = (REACH * draws.std(ddof=0)).mask(is_fixed)
        least = 2 * len(self.by_mean if dimension is None else self.by_mean.xs(dimension, level="dimension"))
        up, down, most = weights.clip(lower=0).sum(axis=1), weights.clip(upper=0).sum(axis=1), least * len(totals)
        low = np.maximum(np.floor((result["total"] - reach).round(6)), (up * least + down * most).round(6))
        high = np.minimum(np.ceil((result["total"] + reach).round(6)), (up * most + down * least).round(6))
        return result.assign(low=low, high=high)

    def _each_alone(self) -> pd.DataFrame:
        algorithms = self.by_mean.columns
        return pd.DataFrame(np.eye(len(algorithms), dtype=int), index=algorithms, columns=algorithms)


def rank(
    runs: pd.DataFrame, summaries: pd.DataFrame | None = None, *, precision: str = "paper", resamples: int = RESAMPLES
) -> Ranking:
    """Rank algorithms by the rules of the CEC 2017 competition, on the problems and dimensions that all of them have.

    Args:
        runs: a row for each run, with the columns algorithm, problem, dimension, objective and violation. Give runs of
            one suite and instance. With the columns of `heco.load_runs`, `label` is used in place of `algorithm`,
            versions are named apart, and a run is ranked only against those with its own budget.
        summaries: algorithms known only by their summaries: a row for each algorithm, problem and dimension, with
            feasibility_rate (per cent), mean_violation, mean, median_violation and median. They are not resampled.
        precision: "paper" rounds the summaries of runs to 8 decimals and takes `summaries` as given; "equal" rounds
            all values to 8 decimals and then to 4 significant digits.
        resamples: how often the runs of each cell are resampled for the intervals. The same runs give the same
            intervals, in whatever order they come.
    """
    if precision not in PRECISIONS:
        raise unknown("precision", precision, PRECISIONS)
    if not isinstance(resamples, Integral) or resamples < 0:
        raise InputError(f"resamples must be a whole number from 0, not {resamples!r}")
    _refuse_pooling(runs)
    runs = _columns(by_label(runs), ["objective", "violation"])
    return rankings(runs, _columns(summaries, RANKING_FIELDS), [precision], resamples)[precision]


def rankings(
    runs: pd.DataFrame, summaries: pd.DataFrame, precisions: Iterable[str], resamples: int = RESAMPLES
) -> dict[str, Ranking]:
    """The ranking at each precision, from the same resamples."""
    algorithms, blocks = _line_up(runs, summaries)
    summarised, sampled = np.split(algorithms.to_numpy(), [summaries["algorithm"].nunique()])
    cells = dict(each_cell(runs, "objective", "violation"))
    given = dict(zip(_keys(summaries), summaries[RANKING_FIELDS].to_numpy(float), strict=True))
    draws = 1 + resamples * any(len(objective) > 1 for objective, _ in cells.values())

    ranks: dict[str, list[np.ndarray]] = {precision: [] for precision in precisions}
    for block in blocks:
        # Both are indexed by ranking field, draw and algorithm. Draw 0 is what was observed.
        fixed = np.array([given[name, *block] for name in summarised]).reshape(-1, 1, len(RANKING_FIELDS)).T
        drawn = np.empty((len(RANKING_FIELDS), draws, len(sampled)))
        for column, name in enumerate(sampled):
            drawn[..., column] = _resample((name, *block), cells[name, *block], draws)
        for precision in ranks:
            theirs = fixed if precision == "paper" else at_precision(fixed, precision)
            fields = np.concatenate([theirs.repeat(draws, axis=1), at_precision(drawn, precision)], axis=2)
            ranks[precision].append(_ranks_by_mean_and_median(fields))
    repeated = {key[0] for key, (objective, _) in cells.items() if len(objective) > 1}
    unsampled = tuple(name for name in algorithms if name not in repeated)
    return {precision: _ranking(np.array(found), blocks, algorithms, unsampled) for precision, found in ranks.items()}


def _ranking(ranks: np.ndarray, blocks: pd.MultiIndex, algorithms: pd.Index, unsampled: tuple[str, ...]) -> Ranking:
    """`ranks` is indexed by block, rule, draw and algorithm."""
    by_mean, by_median = (pd.DataFrame(ranks[:, rule, 0].astype(int), blocks, algorithms) for rule in (0, 1))
    dimensions = blocks.get_level_values("dimension")
    values = {
        dimension: pd.DataFrame(ranks[dimensions == dimension, :, 1:].sum(axis=(0, 1)), columns=algorithms)
        for dimension in dimensions.unique()
    }
    return Ranking(by_mean, by_median, pd.concat(values, names=["dimension", "resample"]), unsampled)


def common_blocks(*frames: pd.DataFrame) -> pd.MultiIndex:
    """The problems and dimensions that every algorithm in `frames` has."""
    cells = pd.DataFrame([key for frame in frames for key in _keys(frame)], columns=CELL)
    counts = cells.groupby(BLOCK).size()
    return pd.MultiIndex.from_frame(counts[counts == cells["algorithm"].nunique()].reset_index()[BLOCK])


def lowest_ranks(*keys: np.ndarray) -> np.ndarray:
    """Ranks along the last axis by the first key, then the second, and so on. Ties share the lowest (1, 1, 3)."""
    order = np.lexsort(keys[::-1])
    differs = np.zeros(order.shape, bool)
    for key in keys:
        ordered = np.take_along_axis(key, order, -1)
        differs[..., 1:] |= ordered[..., 1:] != ordered[..., :-1]
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, 1 + np.maximum.accumulate(differs * np.arange(order.shape[-1]), axis=-1), -1)
    return ranks


def _ranks_by_mean_and_median(fields: np.ndarray) -> np.ndarray:
    fields[0] *= -1  # a higher feasibility rate is better
    fields[~np.isfinite(fields)] = np.inf
    return np.array([lowest_ranks(*fields[:3]), lowest_ranks(*fields[3:])], np.int16)


def _resample(key: tuple, cell: list[np.ndarray], draws: int) -> np.ndarray:
    objective, violation = cell
    random = np.random.default_rng(crc32("/".join(map(str, key)).encode()))
    picks = random.integers(len(objective), size=(draws, len(objective)))
    picks[0] = np.arange(len(objective))
    return ranking_fields(objective, violation, picks)


def _keys(frame: pd.DataFrame) -> list[tuple]:
    return list(frame[CELL].drop_duplicates().itertuples(index=False, name=None))


def _columns(frame: pd.DataFrame | None, values: list[str]) -> pd.DataFrame:
    needed = [*CELL, *values]
    if frame is None or frame.empty:
        return pd.DataFrame(columns=needed)
    if missing := [column for column in needed if column not in frame]:
        raise InputError(f"the results to rank have no column {missing[0]!r}")
    if frame[CELL].isna().any(axis=None):
        raise InputError("every result to rank needs an algorithm, a problem and a dimension")
    return frame[needed]


def _refuse_pooling(runs: pd.DataFrame) -> None:
    kinds = runs.reindex(columns=["suite", "instance"]).nunique()
    if mixed := [column for column, count in kinds.items() if count > 1]:
        raise InputError(f"these runs have more than one {mixed[0]}, so they cannot be ranked together")


def _line_up(runs: pd.DataFrame, summaries: pd.DataFrame) -> tuple[pd.Index, pd.MultiIndex]:
    algorithms = pd.Index([*summaries["algorithm"].unique(), *runs["algorithm"].unique()], name="algorithm")
    if repeated := [*algorithms[algorithms.duplicated()], *summaries["algorithm"][summaries.duplicated(CELL)]]:
        raise InputError(f"{repeated[0]!r} has both runs and summaries, or two summaries of one cell")
    blocks = common_blocks(runs, summaries)
    if blocks.empty:
        raise InputError("there is no problem and dimension that every algorithm has")
    return algorithms, blocks
