"""The runs of one tuning: those that it has started, and what came of them.

A tuning is a generator. It starts runs, and yields while it waits for some; whoever drives it reports their outcomes.
It looks only at runs that it has waited for, so its course does not depend on the order in which runs end.
"""

import json
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.stats import rankdata

from heco.tuning.space import Values

DECIMALS = 8  # as the ranking rounds its summaries

T = TypeVar("T")
Waiting = Generator[None, None, T]


class Instance(NamedTuple):
    problem: int  # the position of a problem, in one dimension, among those of the tuning
    seed: int


class Run(NamedTuple):
    setting: int
    instance: Instance


class Outcome(NamedTuple):
    """Both are NaN if the run failed."""

    violation: float
    objective: float

    @property
    def order(self) -> tuple[bool, bool, float, float]:
        """The feasibility rule as a key for sorting, with failures last."""
        if math.isnan(self.violation):
            return True, True, 0, 0
        objective = math.inf if math.isnan(self.objective) else self.objective
        return False, self.violation > 0, round(self.violation, DECIMALS), round(objective, DECIMALS)


FAILED = Outcome(math.nan, math.nan)


class History:
    def __init__(self) -> None:
        self.settings: list[Values] = []  # a setting is known by its position here
        self.started: dict[Run, int] = {}  # with the iteration that started it
        self.outcomes: dict[Run, Outcome] = {}  # for the driver to fill in
        self.to_do: list[Run] = []  # for the driver to take
        self.iteration = 0
        self._numbers: dict[str, int] = {}
        self._awaited: dict[Run, None] = {}  # a set that keeps its order

    @property
    def failed_instances(self) -> int:
        """On how many every run has failed, if none has ever finished. Else 0."""
        if any(self.outcomes[run] is not FAILED for run in self._awaited):
            return 0
        return len({run.instance for run in self._awaited})

    def knows(self, values: Values) -> bool:
        return _key(values) in self._numbers

    def add(self, values: Values) -> int:
        """The number of this setting."""
        if not self.knows(values):
            self._numbers[_key(values)] = len(self.settings)
            self.settings.append(values)
        return self._numbers[_key(values)]

    def cost(self, settings: Iterable[int], instance: Instance) -> int:
        """How many of these runs have not been started."""
        return sum(Run(setting, instance) not in self.started for setting in settings)

    def start(self, settings: Iterable[int], instance: Instance) -> None:
        for setting in settings:
            run = Run(setting, instance)
            if run not in self.started:
                self.started[run] = self.iteration
                self.to_do.append(run)

    def wait(self, runs: Iterable[Run]) -> Waiting[None]:
        for run in list(runs):
            while run not in self.outcomes:
                yield
            self._awaited[run] = None

    def ranks(self, settings: Sequence[int], instances: Sequence[Instance]) -> np.ndarray:
        """A row for each instance, and a column for each setting. The best has rank 1."""
        rows = []
        for instance in instances:
            rows.append(ranks_of([self.outcomes[Run(setting, instance)] for setting in settings]))
        return np.array(rows)

    def losses(self, first_race_only: bool = False) -> dict[int, list[float]]:
        """By setting, for each run that was waited for: the share of such runs on its problem that did better.

        The first race has settings from all over the space. A share of its runs alone is a fair scale for all of it.
        """
        yardsticks = defaultdict(list)
        for run in self._awaited:
            if self.started[run] == 1 or not first_race_only:
                yardsticks[run.instance.problem].append(self.outcomes[run].order)
        for orders in yardsticks.values():
            orders.sort()
        losses = defaultdict(list)
        for run in self._awaited:
            orders = yardsticks[run.instance.problem]
            if orders:
                order = self.outcomes[run].order
                better = (bisect_left(orders, order) + bisect_right(orders, order)) / 2  # a tie counts half
                losses[run.setting].append(better / len(orders))
        return dict(losses)


def ranks_of(outcomes: Sequence[Outcome]) -> np.ndarray:
    """Equal outcomes share the mean of their ranks."""
    orders = [outcome.order for outcome in outcomes]
    places = {order: place for place, order in enumerate(sorted(set(orders)))}
    return rankdata([places[order] for order in orders])


def _key(values: Values) -> str:
    return json.dumps(values, sort_keys=True)
