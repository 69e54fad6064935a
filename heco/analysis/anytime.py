"""Anytime performance in COCO's manner: how many evaluations runs take to reach targets.

A problem has twelve targets: to be feasible, and to be feasible within each of GAPS of a reference objective. That is
its best known objective or, where there is none, the least that any of the given runs reached.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.analysis.cells import BLOCK, CELL, SUCCESS_GAP, by_label
from heco.analysis.convergence import TRACE, traced
from heco.support.phrases import listing

GAPS = np.array([np.inf, *(float(f"1e{power}") for power in range(2, -9, -1))])  # ∞ is any feasible point
_STEPS_PER_DECADE = 40  # of a curve, at most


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
        runs, curves = self.runs, {}
        weights = 1 / (runs.groupby(CELL)["spent"].transform("size").to_numpy() * runs.groupby(BLOCK).ngroups)
        times = self.hits[:, :targets] / runs[["dimension"]].to_numpy()
        ends = (runs["budget"] / runs["dimension"]).to_numpy()
        for name in runs["algorithm"].unique():
            own = (runs["algorithm"] == name).to_numpy()
            curves[name] = _curve(times[own].ravel(), np.repeat(weights[own] / targets, targets), ends[own].max())
        return pd.concat(curves, names=["algorithm", None]).reset_index(level=0).reset_index(drop=True)

    def expected(self) -> pd.DataFrame:
        """For each cell and `gap`: the evaluations of all runs until they reached it or ended, over the `successes`."""
        cells = self.runs.groupby(CELL, sort=False)
        cell, reached = cells.ngroup().to_numpy(), np.isfinite(self.hits)
        cost = np.where(reached, self.hits, self.runs[["spent"]].to_numpy())
        total, successes = (pd.DataFrame(each).groupby(cell).sum().to_numpy().ravel() for each in (cost, reached))
        facts = cells.agg(reference=("reference", "first"), runs=("spent", "size")).reset_index()
        table = facts.merge(pd.DataFrame({"gap": GAPS}), how="cross")
        with np.errstate(divide="ignore"):
            return table.assign(successes=successes, ert=total / successes)

    def resolutions(self) -> dict[str, list[str]]:
        """The algorithms by where their traces have checkpoints, if that differs on some problem; else nothing."""
        differing = self.runs[self.runs.groupby(BLOCK)["resolution"].transform("nunique") > 1]
        return {str(words): list(own.unique()) for words, own in differing.groupby("resolution")["algorithm"]}

    @property
    def coarser(self) -> list[str]:
        """The algorithms that have, on some problem, a run with fewer checkpoints than another run there."""
        runs = self.runs
        finest = runs.groupby(BLOCK)["checkpoints"].transform("max")
        differs = runs.groupby(BLOCK)["resolution"].transform("nunique") > 1
        return list(runs["algorithm"][differs & (runs["checkpoints"] < finest)].unique())

    @property
    def caveat(self) -> str:
        kinds = "; ".join(f"{listing(names)}: {words}" for words, names in self.resolutions().items())
        return kinds and f"Runtimes are of mixed resolution, and a coarser trace counts a hit later ({kinds})."


def runtimes(runs: pd.DataFrame) -> Runtimes | None:
    """When each of `runs`, as `heco.load_runs` gives them, reached each target. None if no problem is shared."""
    runs = traced(by_label(runs))
    optional = ["budget", "evaluations", "optimum", "first_feasible", "first_success"]
    runs = runs.reindex(columns=[*CELL, *TRACE, *optional]).astype(dict.fromkeys(optional, float))
    runs = runs[runs.groupby(BLOCK)["algorithm"].transform("nunique") == runs["algorithm"].nunique()]
    if runs.empty:
        return None
    runs = runs.reset_index(drop=True)
    facts, hits = [], np.empty((len(runs), len(GAPS)))
    for _, own in runs.groupby(BLOCK):
        found, hits[own.index] = _of_one_problem(own)
        facts.append(pd.DataFrame(found, own.index))
    return Runtimes(runs[CELL].join(pd.concat(facts)), hits)


def _of_one_problem(runs: pd.DataFrame) -> tuple[dict[str, object], np.ndarray]:
    """All traces are laid end to end, since a study can have 300,000 of them."""
    counts, objective, violation = (np.concatenate(runs[column].to_numpy()) for column in TRACE)
    lengths = np.array([len(own) for own in runs["trace_evaluations"]])
    ends, feasible = lengths.cumsum(), (violation == 0) & np.isfinite(objective)
    optimum = runs["optimum"].min()
    reference = objective[feasible].min() if np.isnan(optimum) and feasible.any() else optimum

    # The number of targets reached never falls within a run, and each run starts above all before it.
    floors = np.arange(len(runs)) * (len(GAPS) + 1)
    levels = np.where(feasible, (-GAPS).searchsorted(reference - objective, side="right"), 0)
    climb = np.maximum.accumulate(levels + np.repeat(floors, lengths))
    places = climb.searchsorted(floors[:, None] + np.arange(1, len(GAPS) + 1))
    hits = np.where(places < ends[:, None], counts.take(places, mode="clip"), np.inf)

    budget = runs["budget"].fillna(pd.Series(counts[ends - 1], runs.index)).to_numpy()
    spent = np.fmin(runs["evaluations"].to_numpy(), budget)
    proven = np.fmin(spent[:, None], np.where(GAPS >= SUCCESS_GAP, runs[["first_success"]], np.inf))
    proven[:, 0] = np.fmin(proven[:, 0], runs["first_feasible"])
    facts = {"reference": reference, "optimum_known": not np.isnan(optimum), "budget": budget, "spent": spent}
    facts |= {"checkpoints": lengths, "resolution": list(_resolutions(counts, ends - lengths, budget))}
    return facts, np.where(hits < np.inf, np.minimum(hits, proven), np.inf)


def _resolutions(counts: np.ndarray, starts: np.ndarray, budget: np.ndarray) -> Iterator[str]:
    steps = np.diff(counts, prepend=0)
    steps[starts] = counts[starts]
    widest, dense_start = np.maximum.reduceat(steps, starts), counts.take(starts + 1, mode="clip") == 2
    for share, dense in zip((100 * widest / budget).tolist(), dense_start.tolist(), strict=True):
        yield f"every {share:.2g}% of the budget" + ", and ten a decade early on" * dense


def _curve(times: np.ndarray, weights: np.ndarray, end: float) -> pd.DataFrame:
    """Of steps too close to tell apart the last is kept, so that nothing is drawn before it happened."""
    reached = times < np.inf
    steps, step = np.unique(np.append(times[reached], end), return_inverse=True)
    share = np.bincount(step, np.append(weights[reached], 0)).cumsum()
    kept = np.diff(np.ceil(_STEPS_PER_DECADE * np.log10(steps)), append=np.inf) > 0
    return pd.DataFrame({"evaluations_per_variable": steps[kept], "share": np.minimum(share[kept], 1)})
