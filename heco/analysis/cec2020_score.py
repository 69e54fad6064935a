"""The score of the CEC 2020 competition on real-world problems (A. Kumar and others, guidelines of July 2020)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

SHARES = {"best": 0.5, "mean": 0.3, "median": 0.2}
DIGITS = 7  # the fewest that an entrant stored
_LARGEST_DIMENSIONS = (10, 30, 50, 150)  # of the problems that weigh 1, 2, 3 and 4


def weight(dimension: int) -> int:
    return 1 + int(np.searchsorted(_LARGEST_DIMENSIONS, dimension))


def cec2020_points(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's marks on one problem, from 0 for the best to 1 for the worst."""
    results = {name: own[["objective", "violation"]].to_numpy(float) for name, own in runs.groupby("algorithm")}
    rounded = np.vectorize(lambda value: float(f"{value:.{DIGITS}g}"))
    marks = pd.DataFrame(_marks(results.values()), list(results))
    return marks.assign(**{f"score_at_{DIGITS}_digits": _marks(map(rounded, results.values()))["score"]})


def _marks(results: Iterable[np.ndarray]) -> dict[str, np.ndarray]:
    with np.errstate(over="ignore", invalid="ignore"):
        pairs = np.array([_best_mean_and_median(own) for own in results])
        marks = {name: _normalised(*pairs[:, place].T) for place, name in enumerate(SHARES)}
    return marks | {"score": np.sum([share * marks[name] for name, share in SHARES.items()], axis=0)}


def _best_mean_and_median(results: np.ndarray) -> list[np.ndarray]:
    """Each is a pair of f and v, as each row of `results` is."""
    ordered = results[np.lexsort(results.T)]
    mean = ordered.cumsum(axis=0)[-1] / len(ordered)  # added one by one: the last bit counts
    return [ordered[0], mean, ordered[len(ordered) // 2]]


def _normalised(objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """An infeasible result lies its violation beyond the worst feasible one. What is not finite gets 1."""
    feasible = objective[(violation == 0) & np.isfinite(objective)]
    values = np.where(violation == 0, objective, violation + (feasible.max() if len(feasible) else 0.0))
    finite = np.isfinite(values)
    low, high = values.min(initial=np.inf, where=finite), values.max(initial=-np.inf, where=finite)
    return np.where(finite, (values - low) / (high - low or 1), 1.0)
