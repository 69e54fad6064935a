"""CMA-ES from the cma package, with its augmented Lagrangian, restarted with ever larger populations (IPOP)."""

import warnings
from unittest.mock import patch

import numpy as np
from distinct_points import DistinctPoints

from heco.errors import InputError
from heco.solvers.functions import Task

try:
    with warnings.catch_warnings(action="ignore"):
        import cma
except ModuleNotFoundError:
    raise InputError("the algorithm cma needs the package cma: pip install cma") from None


def search(task: Task, sigma: float = 0.25, popsize: int | None = None, growth: float = 2.0) -> None:
    """It searches the box as a unit cube, so `sigma` is a share of each side."""
    points = DistinctPoints(task)
    first_size = popsize or 4 + int(3 * np.log(task.dimension))
    for restart in points.restarts():
        # Its own way to keep the Lagrangian from making a folder of logs.
        with warnings.catch_warnings(action="ignore"), patch("cma.constraints_handler._Logger", cma.logger.LoggerDummy):
            _descend(task, points, sigma, max(2, min(int(first_size * growth**restart), task.remaining)))


def _descend(task: Task, points: DistinctPoints, sigma: float, size: int) -> None:
    lower, upper = task.bounds.T
    dimension = max(2, task.dimension)  # cma needs two variables
    options = {
        "bounds": [0, 1],
        "popsize": size,
        "randn": lambda *shape: task.rng.standard_normal(shape),
        "seed": np.nan,
        "tolstagnation": 0,  # as in cma.fmin_con2, since the fitness changes as its multipliers do
        "tolx": 1e-15,
        "verbose": -9,
        "signals_filename": "",
    }
    strategy = cma.CMAEvolutionStrategy(task.rng.random(dimension), sigma, options)
    known: dict[bytes, np.ndarray] = {}
    lagrangian = cma.ConstrainedFitnessAL(
        lambda x: known[x.tobytes()][0], lambda x: known[x.tobytes()][1:], dimension, logging=0, archives=False
    )
    fitness = lagrangian if points.constraints else lagrangian.fun
    while not strategy.stop():
        before, sample = task.remaining, strategy.ask()
        if not np.isfinite(sample).all():
            return
        values = points.values(lower + np.array(sample)[:, : task.dimension] * (upper - lower))
        known.clear()
        known.update((x.tobytes(), row) for x, row in zip(sample, values, strict=True) if np.isfinite(row).all())
        scores = np.array([fitness(x) if x.tobytes() in known else np.nan for x in sample])
        if task.remaining == before or not (defined := np.isfinite(scores)).any():
            return
        worst = scores[defined].max()
        strategy.tell(sample, np.where(defined, scores, worst + abs(worst) + 1).tolist())
        if points.constraints:
            lagrangian.update(strategy)
