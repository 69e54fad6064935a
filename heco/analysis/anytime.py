"""Anytime performance: how many evaluations runs take to reach targets.

A problem has twelve targets: to be feasible, and to be feasible within each of GAPS of a reference objective. That is
its best known objective or, where there is none, the least that any of the given runs reached. So only a feasible
point reaches a target. COCO's rule differs: it adds the violations to the error, and an infeasible point can count.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.analysis.cells import SUCCESS_GAP
from heco.analysis.convergence import TRACE, traced
from heco.analysis.identity import CASE, CELL, by_label
from heco.support.phrases import listing

GAPS = np.array([np.inf, 1e2, 1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8])  # ∞ is any feasible point
_STEPS_PER_DECADE = 40  # of a curve, at most
_OPTIONAL = ["budget", "evaluations", "optimum", "first_feasible", "first_success"]


@dataclass(frozen=True)
class Runtimes:
    """Of the problems on which every algorithm with traces has some."""

    runs: pd.DataFrame  # each run's cell, `reference`, `optimum_known`, `budget`, `spent`, `checkpoints`, `resolution`
    hits: np.ndarray  # for each run and target, the evaluations by which it is proven to be reached; ∞ if never

    def at(self, dimension: int) -> "Runtimes":
        chosen = (self.runs["dimension"] == dimension).to_numpy()
        return Runtimes(self.runs[chosen].reset_index(drop=True), self.hits[chosen])

    def ecdf(self, targets: int = len(GAPS)) -> pd.DataFrame:
        """The `share` of its (run, target) pairs that an algorithm has reached by `evaluations_per_variable`.

        Each row is a point of the exact step curve, which ends at the budget. All problems weigh the same.
        Only so many of the easiest `targets` count: 1 is feasibility alone.
        """
        runs = self.runs
        cell_sizes = runs.groupby(CELL)["spent"].transform("size").to_numpy()
        weights = 1 / (cell_sizes * runs.groupby(CASE).ngroups)
        times = self.hits[:, :targets] / runs[["dimension"]].to_numpy()
        ends = (runs["budget"] / runs["dimension"]).to_numpy()
        curves = {}
        for name in runs["algorithm"].unique():
            own = (runs["algorithm"] == name).to_numpy()
            pair_weights = np.repeat(weights[own] / targets, targets)
            curves[name] = _curve(times[own].ravel(), pair_weights, ends[own].max())
        table = pd.concat(curves, names=["algorithm", None])
        return table.reset_index(level=0).reset_index(drop=True)

    def expected(self) -> pd.DataFrame:
        """For each cell and `gap`: the evaluations of all runs until they reached it or ended, over the `successes`."""
        cells = self.runs.groupby(CELL, sort=False)
        cell_numbers = cells.ngroup().to_numpy()

        def sums(values: np.ndarray) -> np.ndarray:
            return pd.DataFrame(values).groupby(cell_numbers).sum().to_numpy().ravel()

        reached = np.isfinite(self.hits)
        cost = np.where(reached, self.hits, self.runs[["spent"]].to_numpy())
        successes = sums(reached)
        facts = cells.agg(reference=("reference", "first"), runs=("spent", "size")).reset_index()
        table = facts.merge(pd.DataFrame({"gap": GAPS}), how="cross")
        with np.errstate(divide="ignore"):
            return table.assign(successes=successes, ert=sums(cost) / successes)

    def resolutions(self) -> dict[str, list[str]]:
        """The algorithms by where their traces have checkpoints, if that differs on some problem; else nothing."""
        algorithms = {}
        for resolution, names in self.runs[self._is_mixed].groupby("resolution")["algorithm"]:
            algorithms[str(resolution)] = list(names.unique())
        return algorithms

    @property
    def coarser(self) -> list[str]:
        """The algorithms that have, on some problem, a run with fewer checkpoints than another run there."""
        runs = self.runs
        finest = runs.groupby(CASE)["checkpoints"].transform("max")
        is_coarser = self._is_mixed & (runs["checkpoints"] < finest)
        return list(runs["algorithm"][is_coarser].unique())

    @property
    def caveat(self) -> str:
        kinds = []
        for resolution, names in self.resolutions().items():
            kinds.append(f"{listing(names)}: {resolution}")
        if not kinds:
            return ""
        return f"Runtimes are of mixed resolution, and a coarser trace counts a hit later ({'; '.join(kinds)})."

    @property
    def _is_mixed(self) -> pd.Series:
        return self.runs.groupby(CASE)["resolution"].transform("nunique") > 1


def runtimes(runs: pd.DataFrame) -> Runtimes | None:
    """When each of `runs`, as `heco.load_runs` gives them, reached each target. None if no problem is shared."""
    runs = traced(by_label(runs))
    runs = runs.reindex(columns=[*CELL, *TRACE, *_OPTIONAL])
    runs[_OPTIONAL] = runs[_OPTIONAL].astype(float)
    present = runs.groupby(CASE)["algorithm"].transform("nunique")
    runs = runs[present == runs["algorithm"].nunique()].reset_index(drop=True)
    if runs.empty:
        return None
    facts = []
    hits = np.empty((len(runs), len(GAPS)))
    for _, group in runs.groupby(CASE):
        group_facts, group_hits = _of_one_problem(group)
        facts.append(group_facts)
        hits[group.index] = group_hits
    return Runtimes(runs[CELL].join(pd.concat(facts)), hits)


def _of_one_problem(runs: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """All traces are laid end to end, since a study can have 300,000 of them."""
    counts, objective, violation = (np.concatenate(runs[column].to_numpy()) for column in TRACE)
    lengths = np.array([len(trace) for trace in runs["trace_evaluations"]])
    ends = lengths.cumsum()
    feasible = (violation == 0) & np.isfinite(objective)
    optimum = runs["optimum"].min()
    reference = optimum
    if np.isnan(optimum) and feasible.any():
        reference = objective[feasible].min()

    targets_within = (-GAPS).searchsorted(reference - objective, side="right")
    hits = _first_hits(counts, np.where(feasible, targets_within, 0), lengths)

    last_counts = pd.Series(counts[ends - 1], runs.index)
    budget = runs["budget"].fillna(last_counts).to_numpy()
    spent = np.fmin(runs["evaluations"].to_numpy(), budget)
    # The first feasible point and the first success are known exactly, and may lie before their checkpoint.
    by_success = np.where(GAPS >= SUCCESS_GAP, runs[["first_success"]], np.inf)
    proven = np.fmin(spent[:, None], by_success)
    proven[:, 0] = np.fmin(proven[:, 0], runs["first_feasible"])
    hits = np.where(hits < np.inf, np.minimum(hits, proven), np.inf)

    facts = {
        "reference": reference,
        "optimum_known": not np.isnan(optimum),
        "budget": budget,
        "spent": spent,
        "checkpoints": lengths,
        "resolution": _resolutions(counts, ends - lengths, budget),
    }
    return pd.DataFrame(facts, runs.index), hits


def _first_hits(counts: np.ndarray, reached: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each run and target, its first checkpoint at which so many targets are `reached`."""
    # Each run is lifted above all before it, so that one sorted array serves them all.
    floors = np.arange(len(lengths)) * (len(GAPS) + 1)
    levels = np.maximum.accumulate(reached + np.repeat(floors, lengths))
    wanted = floors[:, None] + np.arange(1, len(GAPS) + 1)
    places = levels.searchsorted(wanted)
    is_in_own_run = places < lengths.cumsum()[:, None]
    return np.where(is_in_own_run, counts.take(places, mode="clip"), np.inf)


def _resolutions(counts: np.ndarray, starts: np.ndarray, budget: np.ndarray) -> list[str]:
    steps = np.diff(counts, prepend=0)
    steps[starts] = counts[starts]
    widest_steps = 100 * np.maximum.reduceat(steps, starts) / budget
    second_counts = counts.take(starts + 1, mode="clip")
    resolutions = []
    for per_cent, second in zip(widest_steps.tolist(), second_counts.tolist(), strict=True):
        words = f"every {per_cent:.2g}% of the budget"
        if second == 2:
            words += ", and ten a decade early on"
        resolutions.append(words)
    return resolutions


def _curve(times: np.ndarray, weights: np.ndarray, end: float) -> pd.DataFrame:
    """Of steps too close to tell apart the last is kept, so that nothing is drawn before it happened."""
    reached = times < np.inf
    step_times = np.append(times[reached], end)
    step_weights = np.append(weights[reached], 0)
    steps, step_numbers = np.unique(step_times, return_inverse=True)
    share = np.bincount(step_numbers, step_weights).cumsum()
    bins = np.ceil(_STEPS_PER_DECADE * np.log10(steps))
    is_last_in_bin = np.diff(bins, append=np.inf) > 0
    share = np.minimum(share, 1)
    return pd.DataFrame({"evaluations_per_variable": steps[is_last_in_bin], "share": share[is_last_in_bin]})
