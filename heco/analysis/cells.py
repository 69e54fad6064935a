"""The competition's statistics of a cell: one algorithm on one problem and dimension."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from heco.analysis.identity import BLOCK as BLOCK
from heco.analysis.identity import CELL, mixed_conditions, on_equal_terms, told_apart

RANKING_FIELDS = ["feasibility_rate", "mean_violation", "mean", "median_violation", "median"]
STATISTICS = ["runs", "best", "median", "c", "median_violation", "mean", "worst", "std", *RANKING_FIELDS[:2]]
SUCCESS_STATISTICS = ["success_rate", "evaluations_to_success"]
SUCCESS_GAP = 1e-4


def by_label(runs: pd.DataFrame) -> pd.DataFrame:
    """A store's runs under names by which they can be ranked: see `told_apart` and `on_equal_terms`."""
    return on_equal_terms(told_apart(runs))


def best_first(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of each cell together, ordered by violation and then objective.

    Sums taken in this order do not depend on the order in which the runs came.
    """
    objective, violation = worst_if_not_finite(runs["objective"].to_numpy(float), runs["violation"].to_numpy(float))
    runs = runs.assign(objective=objective, violation=violation)
    last_resort = [column for column in ("seed", "run") if column in runs]
    return runs.sort_values([*CELL, "violation", "objective", *last_resort], ignore_index=True)


def worst_if_not_finite(objective: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An infeasible point with no objective keeps its violation: the competitions' traces record no more of it."""
    finite = np.isfinite(objective) & np.isfinite(violation)
    is_measured = finite | (np.isnan(objective) & (violation > 0))
    return np.where(finite, objective, np.inf), np.where(is_measured, violation, np.inf)


def each_cell(runs: pd.DataFrame, *columns: str) -> Iterator[tuple[tuple, list[np.ndarray]]]:
    """Every cell's key, and the given columns of its runs, best run first."""
    runs = best_first(runs[runs.columns.intersection([*CELL, "objective", "violation", "seed", "run", *columns])])
    arrays = [runs[column].array for column in columns]  # as NumPy, a column of lists is an object for every run
    for key, rows in runs.groupby(CELL).indices.items():
        yield tuple(key), [array[rows].to_numpy() for array in arrays]  # type: ignore[arg-type]


def ranking_fields(objective: np.ndarray, violation: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """RANKING_FIELDS (first axis) of the runs that the last axis of `picks` takes from a cell sorted best first."""
    middle = picks.shape[-1] // 2  # of an even count, the worse of the two
    median = np.sort(picks.astype(np.int32))[..., middle]  # NumPy sorts these fastest
    violations = violation[picks]
    with np.errstate(over="ignore", invalid="ignore"):
        means = 100 * (violations == 0).mean(-1), violations.mean(-1), objective[picks].mean(-1)
    return np.array([*means, violation[median], objective[median]])


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """One row of statistics for each cell.

    `runs` has the columns algorithm, problem, dimension, objective and violation. With g, h and tolerance the result
    has `c`; with optimum, the success rate; with first_success, the mean evaluations that the successful runs needed.

    With the columns that `heco.load_runs` gives, nothing is pooled that should not be. `label` is used in place of
    `algorithm`. Several versions of an algorithm or a problem are named apart, as in `mine@1a2b3c4d`. A problem that
    was run under several budgets, instances or tolerances has rows for each, and the result has that column.
    """
    runs = told_apart(runs)
    if not (mixed := mixed_conditions(runs)):
        return _summarise(runs)
    groups: Iterable[tuple] = runs.groupby(mixed, dropna=False)
    tables = [_summarise(own).assign(**dict(zip(mixed, key, strict=True))) for key, own in groups]
    return pd.concat(tables).sort_values([*CELL, *mixed], ignore_index=True)


def _summarise(runs: pd.DataFrame) -> pd.DataFrame:
    optional = ["g", "h", "tolerance", "optimum", "first_success"]
    runs = runs.assign(**{column: np.nan for column in optional if column not in runs})
    rows = [
        {
            **dict(zip(CELL, key, strict=True)),
            **_statistics(objective, violation),
            "c": _violated_counts(*(column[len(objective) // 2] for column in (g, h, tolerance))),
            **_success(objective, violation, optimum.astype(float), first_success.astype(float)),
        }
        for key, (objective, violation, g, h, tolerance, optimum, first_success) in each_cell(
            runs, "objective", "violation", *optional
        )
    ]
    return pd.DataFrame(rows, columns=[*CELL, *STATISTICS, *SUCCESS_STATISTICS])


def _statistics(objective: np.ndarray, violation: np.ndarray) -> dict[str, float]:
    objective = np.where(np.isinf(objective) & np.isfinite(violation), np.nan, objective)  # unknown, not infinite
    fields = ranking_fields(objective, violation, np.arange(len(objective)))
    with np.errstate(over="ignore", invalid="ignore"):
        spread = {"runs": len(objective), "best": objective[0], "worst": objective[-1], "std": objective.std()}
    return spread | dict(zip(RANKING_FIELDS, fields, strict=True))


def _violated_counts(g: np.ndarray, h: np.ndarray, tolerance: float) -> str | None:
    """How many constraints are violated by more than 1, by 0.01 to 1, and by 0.0001 to 0.01."""
    if np.ndim(g) == 0:  # a compare file does not have them
        return None
    amounts = np.nan_to_num(np.concatenate([g, np.where(np.abs(h) <= tolerance, 0, np.abs(h))]), nan=np.inf)
    above = [(amounts > 1).sum(), (amounts >= 0.01).sum(), (amounts >= 0.0001).sum()]
    return " ".join(map(str, np.diff(above, prepend=0)))


def _success(objective: np.ndarray, violation: np.ndarray, optimum: np.ndarray, first: np.ndarray) -> dict[str, float]:
    if np.isnan(optimum).any():
        return {}
    succeeded = (violation == 0) & (objective - optimum <= SUCCESS_GAP)
    needed = first[succeeded].mean() if succeeded.any() else np.nan
    return {"success_rate": 100 * succeeded.mean(), "evaluations_to_success": needed}
