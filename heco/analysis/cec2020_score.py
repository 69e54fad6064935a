"""The score of the CEC 2020 competition on real-world problems (A. Kumar and others, guidelines of July 2020)."""

import numpy as np
import pandas as pd

SHARES = {"best": 0.5, "mean": 0.3, "median": 0.2}
DIGITS = 7  # the fewest that an entrant stored
_LARGEST_DIMENSIONS = (10, 30, 50, 150)  # of the problems that weigh 1, 2, 3 and 4


def weight(dimension: int) -> int:
    return 1 + int(np.searchsorted(_LARGEST_DIMENSIONS, dimension))


def cec2020_points(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's marks on one problem, from 0 for the best to 1 for the worst. All have equally many runs."""
    runs = runs.sort_values("algorithm", kind="stable")
    names = runs["algorithm"].unique()
    results = runs[["objective", "violation"]].to_numpy(float).T.reshape(2, len(names), -1)
    marks = pd.DataFrame(_marks(results), names)
    rounded = np.vectorize(lambda value: float(f"{value:.{DIGITS}g}"))(results)
    return marks.assign(**{f"score_at_{DIGITS}_digits": _marks(rounded)["score"]})


def _marks(results: np.ndarray) -> dict[str, np.ndarray]:
    """Of f and v (first axis) of each algorithm (second) and run (third)."""
    ordered = np.take_along_axis(results, np.lexsort(results)[None], axis=2)
    with np.errstate(over="ignore", invalid="ignore"):
        means = ordered.cumsum(axis=2)[..., -1] / ordered.shape[2]  # one by one: the last bit counts
        pairs = {"best": ordered[..., 0], "mean": means, "median": ordered[..., ordered.shape[2] // 2]}
        marks = {name: _normalised(*pair) for name, pair in pairs.items()}
    return marks | {"score": np.sum([share * marks[name] for name, share in SHARES.items()], axis=0)}


def _normalised(objective: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """An infeasible result lies its violation beyond the worst feasible one. What is not finite gets 1."""
    feasible = objective[(violation == 0) & np.isfinite(objective)]
    values = np.where(violation == 0, objective, violation + (feasible.max() if len(feasible) else 0.0))
    finite = np.isfinite(values)
    low, high = values.min(initial=np.inf, where=finite), values.max(initial=-np.inf, where=finite)
    return np.where(finite, (values - low) / (high - low or 1), 1.0)
