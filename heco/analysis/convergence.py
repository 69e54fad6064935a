"""The course of the median run, and traces at chosen evaluation counts."""

import numpy as np
import pandas as pd

from heco.analysis.cells import CELL, each_cell, worst_if_not_finite
from heco.support.checkpoints import EVEN, evenly

TRACE = ["trace_evaluations", "trace_objective", "trace_violation"]


def traced(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that have a trace."""
    if not set(TRACE) <= set(runs.columns):
        return runs.iloc[:0].reindex(columns=list(dict.fromkeys([*runs.columns, "budget", *TRACE])))
    return runs[runs["trace_evaluations"].map(np.size, na_action="ignore") > 0]


def median_traces(runs: pd.DataFrame, quantile: float = 0.5) -> pd.DataFrame:
    """For each cell with traces, arrays of the `share` of the budget spent, and the `objective` and `violation`.

    At each checkpoint the runs are ordered anew, feasibility first, so the two values are those of one real point:
    the one at `quantile` of that order. Fine traces are read at the even checkpoints, which every stored run has.
    """
    rows = []
    for key, (budget, evaluations, *values) in each_cell(traced(runs), "budget", *TRACE):
        few = max(map(len, evaluations)) < EVEN
        end = max(own[-1] for own in evaluations)
        counts = np.unique(np.concatenate(evaluations) if few else evenly(int(end), EVEN))
        objective, violation = worst_if_not_finite(*values_at(counts, evaluations, *values))
        place = min(int(quantile * len(evaluations)), len(evaluations) - 1)
        chosen = np.lexsort((objective, violation), axis=0)[place], np.arange(len(counts))
        rows.append((*key, counts / np.fmax(budget[0], end), objective[chosen], violation[chosen]))
    return pd.DataFrame(rows, columns=[*CELL, "share", "objective", "violation"])


def values_at(counts: np.ndarray, evaluations: np.ndarray, *traces: np.ndarray) -> list[np.ndarray]:
    """For each kind of trace, a row for each run: its last value up to each count, and NaN before its first."""
    places = [own.searchsorted(counts, side="right") for own in evaluations]
    starts = np.cumsum([0, *map(len, evaluations[:-1])])
    flat = np.where(places, np.add(places, starts[:, None]), 0)
    return [np.concatenate([[np.nan], *trace])[flat] for trace in traces]
