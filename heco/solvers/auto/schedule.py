"""How `auto` shares a run between the local search and HECO-DE, and when it stops."""

import numpy as np

from heco.problems import Problem
from heco.solvers.algorithm import Parameters, Search
from heco.solvers.auto import evolution
from heco.solvers.auto.local import LocalSearch
from heco.solvers.auto.optimality import is_stationary
from heco.solvers.auto.oracle import Oracle, Point
from heco.solvers.auto.steering import Gain, Steering
from heco.solvers.points import Points
from heco.solvers.run import Run, next_generation

_AGREEING = 8  # local searches that must end at the best value before it is believed
_FRUITLESS_ROUNDS = 2
# In evaluations per variable:
_FIRST_ROUND, _LEAST_ROUND, _POLISH = 500, 100, 50


class Schedule:
    def __init__(self, problem: Problem, run: Run, parameters: Parameters, steering: Steering) -> None:
        self._problem, self._run, self._parameters, self._steering = problem, run, parameters, steering
        self._oracle = Oracle(problem, run, steering)
        self._local = LocalSearch(self._oracle, np.random.default_rng(int(run.random.counter[0])))
        self._stage: Search | None = None
        self._stationary: Point | None = None
        if steering.memory is None:  # a study's run is timed; in `minimize` HECO-DE may never be needed
            evolution.stage(problem, run, parameters, 1)

    def go(self) -> None:
        oracle, steering, start = self._oracle, self._steering, self._run.start[: self._problem.dimension]
        with oracle.until(oracle.limit):
            for x in (start if len(start) else self._local.random_point(), *steering.guesses):
                oracle.point(x)
            if steering.least_gain is None:
                self._spend_all()
            else:
                steering.reason = self._search_while_it_pays(steering.least_gain)
        if oracle.is_exhausted:
            steering.reason = "The search met no new points any more."
        if not self._run.pulse.stop:
            next_generation(self._run, least_cost=oracle.limit + 1)  # the callback sees the last generation
        steering.local_optimum = self._stationary is not None and not oracle.incumbent.clearly_beats(self._stationary)

    def population(self) -> list[tuple[Points, int]]:
        return self._stage.population() if self._stage else []

    def _spend_all(self) -> None:
        oracle, budget, dimension = self._oracle, self._oracle.limit, self._problem.dimension
        self._explore(max(0.05 * budget, min(0.5 * budget, 1000 * dimension)), 3 * _AGREEING)
        length, least = budget, _LEAST_ROUND * dimension
        while self._room() >= least or not self._steering.local:  # more than once only if repeats were refunded
            before = oracle.spent
            self._evolve(length)
            length = max(2 * (oracle.spent - before), least)
            self._finish()
        with oracle.until(budget):
            self._finish()
        while True:
            oracle.require_more()
            with oracle.until(budget):  # a last batch that was cut short may have left some, if it had repeats
                self._local.hop()

    def _search_while_it_pays(self, least_gain: Gain) -> str:
        oracle, local, length = self._oracle, self._local, _FIRST_ROUND * self._problem.dimension
        self._explore(min(length, 0.3 * oracle.limit), _AGREEING)
        if local.agreeing == local.starts >= _AGREEING and self._finish():
            return f"All {local.starts} local searches ended at the same value."
        fruitless = 0
        while fruitless < _FRUITLESS_ROUNDS:
            before = oracle.incumbent
            self._evolve(length)
            self._finish()
            fruitless = fruitless + 1 if before.v == 0 and not oracle.incumbent.clearly_beats(before, least_gain) else 0
            length *= 2
        return f"The last {_FRUITLESS_ROUNDS} rounds of search, the longest so far, found nothing better."

    def _room(self) -> int:
        """The evaluations left, less those kept for the polish."""
        budget = self._run.tracker.budget
        reserve = max(0.03 * budget, _POLISH * self._problem.dimension) if self._steering.local else 0
        return int(budget - self._oracle.spent - reserve)

    def _explore(self, length: float, agreeing: int) -> None:
        oracle, local = self._oracle, self._local
        if self._steering.local:
            with oracle.until(max(length, min(_LEAST_ROUND * self._problem.dimension, 0.9 * oracle.limit))):
                local.restart(oracle.incumbent)
                while local.agreeing < agreeing:
                    local.restart()
                    if local.agreeing < local.starts >= 3:  # there are several basins, or descents end short
                        local.hop()

    def _evolve(self, length: int) -> None:
        oracle = self._oracle
        oracle.require_more()
        length = min(length, self._room() if self._room() > 0 else oracle.limit - oracle.spent)
        self._stage = evolution.stage(self._problem, self._run, self._parameters, oracle.spent + length)
        self._stage()
        oracle.refund()
        oracle.require_more()
        self._run.tracker.tally.generations += 1  # the callback has seen HECO-DE's last one
        points, i = self.population()[0]
        if self._steering.local and (points.v[i], points.f[i]) != oracle.incumbent.rank:
            with oracle.until((oracle.spent + oracle.limit) / 2):  # its basin may be the better one
                self._local.polish(oracle.point(points.x[i, : self._problem.dimension]))

    def _finish(self) -> bool:
        """Polish the best point, and say whether it is a local optimum."""
        oracle = self._oracle
        if self._steering.local and not (self._stationary and self._stationary.rank == oracle.incumbent.rank):
            self._local.polish(oracle.incumbent)
            point = oracle.incumbent
            self._stationary = point if is_stationary(oracle, point) else None
        return self._stationary is not None
