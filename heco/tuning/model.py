"""Estimates of how good any setting is, from the losses of the runs so far."""

import warnings
from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from threadpoolctl import threadpool_limits

from heco.tuning.history import History
from heco.tuning.space import Choice, Space, Values

MOST_SETTINGS = 200  # fitting takes time as the cube of this
CHOICE_WEIGHT = 0.7  # so that two choices are as far apart as the two ends of a range
IMPORTANCE_SAMPLES = 256
LEAST_SETTINGS = 15  # for an estimate of importance,
LEAST_EXPLAINED = 0.2  # and its R² on settings that it was not fitted to


class Model:
    """A Gaussian process."""

    def __init__(self, space: Space, history: History) -> None:
        self._space = space
        losses = history.losses()
        settings = _spread_over(sorted(losses), MOST_SETTINGS)
        means = np.array([np.mean(losses[setting]) for setting in settings])
        counts = np.array([len(losses[setting]) for setting in settings])
        squares = np.array([np.var(losses[setting]) for setting in settings]) * counts
        noise = squares.sum() / max((counts - 1).sum(), 1)  # the variance of one run's loss

        features = _features(space, [history.settings[setting] for setting in settings])
        scales = np.full(features.shape[1], 0.7)
        kernel = ConstantKernel(0.05, (1e-3, 1)) * Matern(scales, (0.1, 10), nu=2.5)
        self._process = GaussianProcessRegressor(kernel, alpha=noise / counts + 1e-4)
        with threadpool_limits(1), warnings.catch_warnings():  # the number of threads could change the last digits
            warnings.simplefilter("ignore", ConvergenceWarning)  # it says that a parameter does not matter
            self._process.fit(features, means - means.mean())

    def predict(self, settings: Sequence[Values]) -> tuple[np.ndarray, np.ndarray]:
        """The loss of each, less a constant, and its standard deviation."""
        with threadpool_limits(1):
            return self._process.predict(_features(self._space, settings), return_std=True)


def _features(space: Space, settings: Sequence[Values]) -> np.ndarray:
    """A column for each number, and one for each value of a choice."""
    positions = np.array([space.positions_of(values) for values in settings])
    columns = []
    for parameter, column in zip(space.parameters, positions.T, strict=True):
        if isinstance(parameter, Choice):
            for choice in parameter.choices:
                columns.append(CHOICE_WEIGHT * (column == parameter.position_of(choice)))
        else:
            columns.append(np.nan_to_num(column, nan=0.5))
    return np.column_stack(columns)


def importance(space: Space, history: History) -> dict[str, float]:
    """Each parameter's share of the changes in loss over the whole space: Sobol's total effects, summing to 1.

    They are NaN if the runs are too few or too noisy to tell.
    """
    # A forest, because a Gaussian process blames innocent parameters for a cliff, such as where runs begin to fail.
    losses = history.losses(first_race_only=True)
    features = _features(space, [history.settings[setting] for setting in losses])
    unknown = dict.fromkeys(space.names, np.nan)
    if len(losses) < LEAST_SETTINGS:
        return unknown
    forest = ExtraTreesRegressor(bootstrap=True, oob_score=True, random_state=0)
    forest.fit(features, [np.mean(own) for own in losses.values()])
    if forest.oob_score_ < LEAST_EXPLAINED:
        return unknown

    def loss_at(points: np.ndarray) -> np.ndarray:
        return forest.predict(_features(space, [space.setting_at(point) for point in points]))

    rng = np.random.default_rng(0)
    points = rng.random((IMPORTANCE_SAMPLES, len(space.names)))
    before = loss_at(points)
    effects = {}
    for column, name in enumerate(space.names):
        moved = points.copy()
        moved[:, column] = rng.random(IMPORTANCE_SAMPLES)
        effects[name] = float(np.mean((loss_at(moved) - before) ** 2))
    total = sum(effects.values()) or 1
    return {name: effect / total for name, effect in effects.items()}


def _spread_over(settings: list[int], most: int) -> list[int]:
    """All of them, or so many at even steps."""
    steps = np.linspace(0, len(settings) - 1, min(len(settings), most))
    return [settings[round(step)] for step in steps]
