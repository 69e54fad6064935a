"""The U-score of the CEC 2026 competition on constrained problems (X. Ban and others, technical report, 2025).

Every two runs on a problem meet once, also two of one algorithm, for one point on accuracy and one on speed.
"""

import numpy as np
import pandas as pd

from heco.analysis.convergence import TRACE, last_count, values_at
from heco.support.checkpoints import evenly

ZERO = 1e-8  # the protocol records a smaller objective as 0


def sample_counts(runs: pd.DataFrame, samples: int) -> np.ndarray:
    """The evaluation counts at which the runs of one problem are compared."""
    return np.array(evenly(last_count(runs["trace_evaluations"]), samples))


def has_counts(evaluations: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a trace has a checkpoint at each of `counts`. A value is never borrowed from a nearby one."""
    nearest = evaluations.take(evaluations.searchsorted(counts), mode="clip")
    return np.array_equal(nearest, counts)


def measures(runs: pd.DataFrame, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each run: the protocol's Min_EV, which is NaN while it is infeasible, and its violation."""
    traces = [runs[column].to_numpy() for column in TRACE]
    objective, violation = values_at(counts, *traces)
    lacks_objective = (violation == 0) & ~np.isfinite(objective)
    violation = np.where(np.isnan(violation) | lacks_objective, np.inf, violation)
    objective = np.where(np.abs(objective) < ZERO, 0.0, objective)
    return np.where(violation == 0, objective, np.nan), violation


def u_points(runs: pd.DataFrame, samples: int) -> pd.DataFrame:
    """Each algorithm's points on one problem."""
    objective, violation = measures(runs, sample_counts(runs, samples))
    feasible = violation[:, -1] == 0
    points = _meetings(violation, ~feasible)
    points[feasible] += _meetings(objective[feasible], np.ones(feasible.sum(), bool))
    by_run = pd.DataFrame(points, columns=["accuracy", "speed"])
    table = by_run.groupby(runs["algorithm"].to_numpy()).sum()
    return table.assign(score=table["accuracy"] + table["speed"])


def _meetings(measure: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """Each run's points from the pairs whose worse run is among the `judged`, and so sets the target to reach."""
    last = measure[:, -1]
    runs = np.arange(len(measure))
    best_so_far = np.fmin.accumulate(np.fmin(measure, np.inf), axis=1)  # NaN reaches nothing
    rising = -best_so_far  # so that it can be searched
    own_arrival = (best_so_far <= last[:, None]).argmax(axis=1)
    points = np.zeros((len(measure), 2))
    for run in runs:
        is_later_tie = (last == last[run]) & (runs > run)
        opponents = runs[judged & ((last > last[run]) | is_later_tie)]
        arrival = rising[run].searchsorted(-last[opponents])
        accuracy = last[opponents] > last[run]
        speed = np.sign(own_arrival[opponents] - arrival)
        won = 0.5 + 0.5 * np.column_stack([accuracy, speed])
        points[run] += won.sum(axis=0)
        points[opponents] += 1 - won
    return points
