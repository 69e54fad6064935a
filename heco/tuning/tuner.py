"""Iterated racing: each race sets new settings against the elites of the last one, and a final picks the winner."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from heco.errors import InputError
from heco.tuning.history import History, Instance, Run, Waiting
from heco.tuning.race import FIRST_TEST, Race
from heco.tuning.sampler import Sampler
from heco.tuning.space import Space, Values

DEFAULT = 0  # the number of the default setting
RACES = 6  # before the final, if the budget allows
FINAL_SHARE = 0.2  # of the budget
RUNS_PER_SETTING = FIRST_TEST + 1  # on average, for a new one
NEW_IN_FINAL = 5
LEAST_AHEAD = 10  # runs; the same for any number of workers, or the answer would depend on them
MOST_RUNS = 1_000_000


class Tuner:
    def __init__(
        self,
        space: Space,
        default: Values,
        problems: int,
        budget: int,
        seed: int,
        allows: Callable[[Values], bool] = lambda _: True,
    ) -> None:
        """`problems` is their number. `allows` says whether the algorithm accepts a setting."""
        self.space = space
        self.history = History()
        self.elites = [self.history.add(default)]  # the best first
        self.races: list[Race] = []
        self._problems = problems
        self._budget = budget
        self._most_elites = 2 + int(math.log2(len(space.parameters)))
        self._least_race = RUNS_PER_SETTING * (self._most_elites + 2)
        self._rng = np.random.default_rng(seed)
        self._sampler = Sampler(space, self.history, self._rng, allows)
        self._instances: list[Instance] = []  # in the order in which they are first used
        if budget < self._least_race:
            raise InputError(f"budget={budget} is too small for one race: give at least {self._least_race} runs")
        if budget > MOST_RUNS:
            raise InputError(f"budget must be at most {MOST_RUNS:,} runs, not {budget:,}")

    @property
    def best(self) -> Values:
        return self.history.settings[self.elites[0]]

    def tune(self) -> Waiting[None]:
        for_final = min(int(FINAL_SHARE * self._budget), self._budget - self._least_race)
        while self._runs_left - for_final >= self._least_race:
            available = self._runs_left - for_final
            affordable = available // (2 * self._least_race)  # a few large races explore better than many tiny ones
            races = max(1, min(RACES - len(self.races), affordable))
            budget = available // races
            count = budget // RUNS_PER_SETTING - 1
            if self.races:
                newcomers = self._sampler.near(self.elites, count, boldness=1)
            else:
                newcomers = self._sampler.everywhere(count)
            if not newcomers:  # the space has no more
                break
            yield from self._race(newcomers, budget, is_last=False)

        count = min(NEW_IN_FINAL, self._runs_left // (4 * RUNS_PER_SETTING))
        newcomers = self._sampler.near(self.elites, count, boldness=0) if count and self.races else []
        if len(self.elites + newcomers) > 1:
            yield from self._race(newcomers, self._runs_left, is_last=True)
        yield from self.history.wait(self.history.started)

    @property
    def _runs_left(self) -> int:
        return self._budget - len(self.history.started)

    def _race(self, newcomers: list[int], budget: int, is_last: bool) -> Waiting[None]:
        """It begins with one new instance, so that old ones cannot decide every race, and goes on with the elites'."""
        self.history.iteration += 1
        used = len({run.instance for run in self.history.started})
        seen_by = {elite: self._seen_by(elite) for elite in self.elites}
        old = sorted(set().union(*seen_by.values()))
        shuffled = [old[position] for position in self._rng.permutation(len(old))]
        new = self._instances_from(used)
        race = Race(
            history=self.history,
            entrants=self.elites + newcomers,
            budget=budget,
            survivors=1 if is_last else self._most_elites,
            ahead=max(LEAST_AHEAD, self._budget // 100),
            protected={elite: len(instances) + 1 for elite, instances in seen_by.items()},
            is_last=is_last,
        )
        self.races.append(race)
        yield from race.run(itertools.chain([next(new)], shuffled, new))
        if len(race.seen) >= FIRST_TEST:  # else it knows less than the race before
            self.elites = race.standings()[: self._most_elites]

    def _seen_by(self, setting: int) -> set[Instance]:
        return {instance for instance in self._instances if Run(setting, instance) in self.history.started}

    def _instances_from(self, start: int) -> Iterator[Instance]:
        """Every problem comes once, in a random order, before any comes again."""
        for position in itertools.count(start):
            if position == len(self._instances):
                seed = position // self._problems
                self._instances += [Instance(int(problem), seed) for problem in self._rng.permutation(self._problems)]
            yield self._instances[position]
