"""The score of the CEC 2020 competition on real-world problems (A. Kumar and others, guidelines of July 2020)."""

import numpy as np
import pandas as pd

SHARES = {"best": 0.5, "mean": 0.3, "median": 0.2}
DIGITS = 7  # the fewest that an entrant stored
_LARGEST_DIMENSIONS = (10, 30, 50, 150)  # of the problems that weigh 1, 2, 3 and 4


def weight(dimension: int) -> int:
    return 1 + int(np.searchsorted(_LARGEST_DIMENSIONS, dimension))


def cec2020_points(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's marks on one problem, from 0 for the best to 1 for the worst."""
    names = []
    results = []
    for name, group in runs.groupby("algorithm"):
        names.append(name)
        results.append(group[["objective", "violation"]].to_numpy(float))
    rounded = [_rounded(values) for values in results]
    marks = pd.DataFrame(_marks(results), names)
    marks[f"score_at_{DIGITS}_digits"] = _marks(rounded)["score"]
    return marks


@np.vectorize
def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _marks(results: list[np.ndarray]) -> dict[str, np.ndarray]:
    marks = {}
    with np.errstate(over="ignore", invalid="ignore"):
        pairs = np.array([_best_mean_and_median(values) for values in results])
        for place, statistic in enumerate(SHARES):
            objective, violation = pairs[:, place].T
            marks[statistic] = _normalised(objective, violation)
    weighted = [share * marks[statistic] for statistic, share in SHARES.items()]
    marks["score"] = np.sum(weighted, axis=0)
    return marks


def _best_mean_and_median(results: np.ndarray) -> list[np.ndarray]:
    """Each is a pair of f and v, as each row of `results` is."""
    ordered = results[np.lexsort(results.T)]
    count = len(ordered)
    mean = ordered.cumsum(axis=0)[-1] / count  # added one by one: the last bit counts
    return [ordered[0], mean, ordered[count // 2]]


def _normalised(objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """An infeasible result lies its violation beyond the worst feasible one. What is not finite gets 1."""
    feasible = objective[(violation == 0) & np.isfinite(objective)]
    worst_feasible = feasible.max() if len(feasible) else 0.0
    values = np.where(violation == 0, objective, violation + worst_feasible)
    is_finite = np.isfinite(values)
    low = values.min(initial=np.inf, where=is_finite)
    high = values.max(initial=-np.inf, where=is_finite)
    span = high - low or 1
    return np.where(is_finite, (values - low) / span, 1.0)
