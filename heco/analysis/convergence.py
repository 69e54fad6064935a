"""The course of the median run."""

import numpy as np
import pandas as pd

from heco.analysis.cells import CELL, each_cell, worst_if_not_finite

TRACE = ["trace_evaluations", "trace_objective", "trace_violation"]


def median_traces(runs: pd.DataFrame) -> pd.DataFrame:
    """For each cell with traces, arrays of the `share` of the budget spent, and the `objective` and `violation`.

    At each checkpoint the runs are ordered anew, feasibility first, so the two values are those of one real point.
    """
    rows = []
    if set(TRACE) <= set(runs.columns):
        traced = runs[runs["trace_evaluations"].map(np.size, na_action="ignore") > 0]
        for key, (budget, evaluations, *values) in each_cell(traced, "budget", *TRACE):
            checkpoints = np.unique(np.concatenate(evaluations))
            objective, violation = worst_if_not_finite(*(_at(checkpoints, evaluations, value) for value in values))
            median = np.lexsort((objective, violation), axis=0)[len(evaluations) // 2], np.arange(len(checkpoints))
            rows.append((*key, checkpoints / budget[0], objective[median], violation[median]))
    return pd.DataFrame(rows, columns=[*CELL, "share", "objective", "violation"])


def _at(checkpoints: np.ndarray, evaluations: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each run's value at each checkpoint. A run that stopped early keeps its last."""
    if all(len(own) == len(checkpoints) for own in evaluations):
        return np.array(list(values))
    reached = (np.searchsorted(own, checkpoints, side="right") for own in evaluations)
    return np.array([np.append(np.nan, trace)[count] for trace, count in zip(values, reached, strict=True)])
