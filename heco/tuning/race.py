"""One race: settings run on one instance after another, and leave when they are clearly worse than the best."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from heco.tuning.history import History, Instance, Run, Waiting

FIRST_TEST = 5  # instances
ALPHA = 0.05
QUIET_TESTS = 2  # so many tests in a row that remove nobody end the race


@dataclass
class Race:
    """To keep workers busy, it starts `ahead` runs more than the next decision needs. They count against its budget."""

    history: History
    entrants: list[int]  # the elites first, who therefore win a tie
    budget: int
    survivors: int  # it ends when no more than these are left
    ahead: int
    protected: dict[int, int]  # an elite cannot leave before the others have seen so many instances
    is_last: bool = False  # then it goes on even if the tests remove nobody
    seen: list[Instance] = field(default_factory=list)
    left_after: dict[int, int] = field(default_factory=dict)  # for those that have left: after how many instances

    @property
    def alive(self) -> list[int]:
        return [setting for setting in self.entrants if setting not in self.left_after]

    def run(self, instances: Iterator[Instance]) -> Waiting[None]:
        started: deque[tuple[Instance, int]] = deque()  # each with its number of new runs
        upcoming = next(instances)
        quiet_tests = 0
        while not self._is_decided(quiet_tests):
            while self._needs_more(started):
                cost = self.history.cost(self.alive, upcoming)
                if cost > self.budget:
                    break
                self.history.start(self.alive, upcoming)
                self.budget -= cost
                started.append((upcoming, cost))
                upcoming = next(instances)
            if not started:
                return
            instance, _ = started.popleft()
            yield from self.history.wait(Run(setting, instance) for setting in self.alive)
            self.seen.append(instance)
            if len(self.seen) < FIRST_TEST:
                continue
            if self._remove_the_worse():
                quiet_tests = 0
            elif len(self.seen) > max(self.protected.values(), default=0):
                quiet_tests += 1

    def standings(self) -> list[int]:
        """Those that are alive, the best first. After the last race, the others follow by how long they lasted."""
        alive = self.alive
        mean_ranks = self.history.ranks(alive, self.seen).mean(axis=0)
        standings = [alive[column] for column in np.argsort(mean_ranks, kind="stable")]
        if self.is_last:
            standings += reversed(self.left_after)
        return standings

    def _is_decided(self, quiet_tests: int) -> bool:
        if len(self.seen) < FIRST_TEST:
            return False
        return len(self.alive) <= self.survivors or (quiet_tests >= QUIET_TESTS and not self.is_last)

    def _needs_more(self, started: deque[tuple[Instance, int]]) -> bool:
        for_next_test = max(FIRST_TEST - len(self.seen), 1)
        if len(started) < for_next_test:
            return True
        beyond = list(started)[for_next_test:]
        return sum(cost for _, cost in beyond) < self.ahead

    def _remove_the_worse(self) -> bool:
        """Says whether anybody left."""
        alive = self.alive
        is_worse = clearly_worse(self.history.ranks(alive, self.seen))
        for setting, worse in zip(alive, is_worse, strict=True):
            if worse and len(self.seen) >= self.protected.get(setting, 0):
                self.left_after[setting] = len(self.seen)
        return len(self.alive) < len(alive)


def clearly_worse(ranks: np.ndarray) -> np.ndarray:
    """Which columns are, than the best one: by Friedman's test and then Conover's, or for two by the sign test."""
    instances, settings = ranks.shape
    sums = ranks.sum(axis=0)
    gaps = sums - sums.min()
    nobody = np.zeros(settings, bool)
    if not gaps.any():
        return nobody
    if settings == 2:
        wins = int((ranks[:, 0] < ranks[:, 1]).sum())
        losses = int((ranks[:, 0] > ranks[:, 1]).sum())
        return gaps > 0 if stats.binomtest(wins, wins + losses).pvalue < ALPHA else nobody
    if not stats.friedmanchisquare(*ranks.T).pvalue < ALPHA:
        return nobody
    freedom = (instances - 1) * (settings - 1)
    scatter = instances * (ranks**2).sum() - (sums**2).sum()
    standard_error = math.sqrt(2 * scatter / freedom)
    return gaps > stats.t.ppf(1 - ALPHA / 2, freedom) * standard_error
