"""Proposing settings: at first from all over the space, and then near the elites, where a model expects most."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from scipy.stats import qmc

from heco.tuning.history import History
from heco.tuning.model import Model
from heco.tuning.space import Choice, Space, Values

DRAWS_PER_SETTING = 30  # of which the model picks one
MOST_DRAWS = 20_000
NEAREST = 0.03  # the range of the deviation from a parent, as a share of a parameter's range
FARTHEST = 0.6


class Sampler:
    """It adds its settings to the history, and returns their numbers. A small space may give fewer than asked."""

    def __init__(
        self, space: Space, history: History, rng: np.random.Generator, allows: Callable[[Values], bool]
    ) -> None:
        self._space = space
        self._history = history
        self._rng = rng
        self._allows = allows

    def everywhere(self, count: int) -> list[int]:
        sobol = qmc.Sobol(len(self._space.parameters), seed=self._rng)
        points = sobol.random_base2(math.ceil(math.log2(8 * count)))  # some may not be allowed
        return self._first_new(map(self._space.setting_at, points), count)

    def near(self, elites: list[int], count: int, boldness: float) -> list[int]:
        """`boldness` is how many standard deviations of the model's doubt count in a setting's favour."""
        draws = max(1, min(DRAWS_PER_SETTING, MOST_DRAWS // count))
        weights = np.arange(len(elites), 0, -1)  # the best is the likeliest parent
        parents = self._rng.choice(elites, size=count * draws, p=weights / weights.sum())
        children = [self._child_of(self._history.settings[parent]) for parent in parents]
        losses, doubts = Model(self._space, self._history).predict(children)
        hopes = losses - boldness * doubts

        # Taking the best of each group, and not the best of all, keeps the settings apart.
        chosen = []
        for start in range(0, len(children), draws):
            best_first = start + np.argsort(hopes[start : start + draws], kind="stable")
            chosen += self._first_new((children[child] for child in best_first), 1)
        return chosen

    def _child_of(self, parent: Values) -> Values:
        deviation = math.exp(self._rng.uniform(math.log(NEAREST), math.log(FARTHEST)))
        positions = self._space.positions_of(parent)
        for column, parameter in enumerate(self._space.parameters):
            if np.isnan(positions[column]):
                positions[column] = self._rng.random()
            elif not isinstance(parameter, Choice):
                positions[column] = _reflected(self._rng.normal(positions[column], deviation))
            elif self._rng.random() < deviation:
                positions[column] = self._rng.random()
        return self._space.setting_at(positions)

    def _first_new(self, candidates: Iterable[Values], count: int) -> list[int]:
        settings: list[int] = []
        for values in candidates:
            if len(settings) == count:
                break
            if not self._history.knows(values) and self._allows(values):
                settings.append(self._history.add(values))
        return settings


def _reflected(position: float) -> float:
    """Into the interval from 0 to 1."""
    position %= 2
    return 2 - position if position > 1 else position
