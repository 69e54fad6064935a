"""The way from the default setting to the tuned one, a parameter at a time, the most helpful first.

C. Fawcett and H. H. Hoos, "Analysing differences between algorithm configurations through ablation", 2016.
"""

import itertools
from typing import NamedTuple

import numpy as np

from heco.tuning.history import History, Instance, Run, Waiting
from heco.tuning.space import Parameter, Space, Values

FIRST_SEED = 10**7  # beyond those of any race, so that the winner's luck does not count again


class Step(NamedTuple):
    parameter: str  # empty for the default setting
    values: Values
    mean_rank: float  # among the steps


class Ablation:
    def __init__(self, space: Space, default: Values, tuned: Values, problems: int, budget: int) -> None:
        """`budget` is that of the tuning, with which the ablation's own cost grows."""
        self.history = History()
        self.steps: list[Step] = []
        self._space = space
        self._default = default
        self._tuned = tuned
        order = np.random.default_rng(0).permutation(problems).tolist()
        self._instances = []
        for number in range(_instances_for(budget)):
            seed, place = divmod(number, problems)
            self._instances.append(Instance(order[place], FIRST_SEED + seed))

    @property
    def cost(self) -> int:
        """In runs, at most."""
        return _cost(len(self._changes(self._default)), len(self._instances))

    def walk(self) -> Waiting[None]:
        current = self._default
        path = {"": self.history.add(current)}
        while changes := self._changes(current):
            options = [self.history.add(values) for values in changes.values()]
            ranks = yield from self._mean_ranks([*options, path[""]])
            best = int(np.argmin(ranks[:-1]))
            path[list(changes)[best]] = options[best]
            current = self.history.settings[options[best]]
        ranks = np.ones(1)
        if len(path) > 1:
            ranks = yield from self._mean_ranks(list(path.values()))
        for (name, setting), rank in zip(path.items(), ranks.tolist(), strict=True):
            self.steps.append(Step(name, self.history.settings[setting], rank))

    def _changes(self, current: Values) -> dict[str, Values]:
        """For each parameter that is not yet as tuned, the setting in which it is."""
        changes = {}
        for name, value in self._tuned.items():
            if name in current and current[name] != value:
                changes[name] = self._with_change(current, name)
        return changes

    def _with_change(self, current: Values, name: str) -> Values:
        """The parameters that this one activates change with it."""

        def value_of(parameter: Parameter) -> object:
            if parameter.name == name or parameter.name not in current:
                return self._tuned.get(parameter.name)
            return current[parameter.name]

        return self._space.setting(value_of)

    def _mean_ranks(self, settings: list[int]) -> Waiting[np.ndarray]:
        for instance in self._instances:
            self.history.start(settings, instance)
        yield from self.history.wait(Run(*pair) for pair in itertools.product(settings, self._instances))
        return self.history.ranks(settings, self._instances).mean(axis=0)


def most_runs(space: Space, budget: int) -> int:
    """What an ablation can cost, before the tuned setting is known."""
    return _cost(len(space.parameters), _instances_for(budget))


def _instances_for(budget: int) -> int:
    return min(max(budget // 50, 5), 50)


def _cost(changes: int, instances: int) -> int:
    if not changes:
        return 0
    return instances * (1 + changes * (changes + 1) // 2)
