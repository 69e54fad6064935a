"""How `auto` shares a run between the local search and HECO-DE, and when it stops."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from heco.problems import Problem
from heco.solvers.algorithm import Parameters
from heco.solvers.auto import evolution
from heco.solvers.auto.local import LocalSearch
from heco.solvers.auto.optimality import is_stationary
from heco.solvers.auto.oracle import Oracle, Point
from heco.solvers.auto.steering import Findings, Gain, Stages
from heco.solvers.run import Run, next_generation

_AGREEING = 5


class Schedule:
    def __init__(
        self, problem: Problem, run: Run, parameters: Parameters, integers: Sequence[int], findings: Findings
    ) -> None:
        self._problem, self._run, self._parameters, self._findings = problem, run, parameters, findings
        self._oracle = Oracle(problem, run, integers)
        self._local = LocalSearch(self._oracle, np.random.default_rng(int(run.random.counter[0])))
        self._tested: Point | None = None

    def prepared(self, stages: Stages, least_gain: Gain | None) -> Callable[[], None]:
        if stages is Stages.POLISH:
            return partial(self._search, lambda start: self._finish())
        if least_gain is not None:  # HECO-DE may never be needed, so it is compiled when it is
            return partial(self._search, partial(self._while_it_pays, least_gain, stages is Stages.BOTH))
        evolution.stage(self._problem, self._run, self._parameters, 1)
        if stages is Stages.GLOBAL:
            return partial(self._search, lambda start: self._evolve(self._oracle.limit))
        return partial(self._search, self._whole_budget)

    def _search(self, plan: Callable[[Point], object]) -> None:
        oracle, start = self._oracle, self._run.start[: self._problem.dimension]
        with oracle.until(oracle.limit):
            plan(oracle.point(start if len(start) else self._local.random_point()))
        if not self._run.pulse.stop:
            next_generation(self._run, least_cost=oracle.limit + 1)  # the callback sees the last generation
        if self._tested is not None:
            self._findings.local_optimum = not oracle.incumbent.clearly_beats(self._tested)

    def _whole_budget(self, start: Point) -> None:
        oracle, budget, dimension = self._oracle, self._oracle.limit, self._problem.dimension
        self._explore(
            start, max(0.05 * budget, min(0.3 * budget, 1000 * dimension), min(100 * dimension, 0.9 * budget))
        )
        reserve = max(0.03 * budget, 50 * dimension)
        if budget - reserve - oracle.spent >= 100 * dimension:
            self._evolve(int(budget - reserve))
        self._finish()
        while True:
            self._local.hop()

    def _while_it_pays(self, least_gain: Gain, with_local: bool, start: Point) -> None:
        oracle, length = self._oracle, 500 * self._problem.dimension
        if with_local:
            self._explore(start, length)
            if self._local.agreeing == self._local.starts >= _AGREEING and self._finish():
                self._findings.reason = f"All {self._local.starts} local searches ended at the same value."
                return
        while True:
            before = oracle.incumbent
            self._evolve(min(oracle.spent + length, oracle.limit))
            if with_local:
                self._finish()
            if before.v == 0 and not oracle.incumbent.clearly_beats(before, least_gain):
                self._findings.reason = "A further round of search, the longest so far, found nothing better."
                return
            length *= 2

    def _explore(self, start: Point, end: float) -> None:
        with self._oracle.until(end):
            self._local.restart(start)
            while self._local.agreeing < _AGREEING:
                self._local.restart()

    def _evolve(self, end: int) -> None:
        self._oracle.require_more()
        search, self._findings.population = evolution.stage(self._problem, self._run, self._parameters, end)
        search()
        self._oracle.require_more()
        self._run.ledger.tally.generations += 1  # the callback has seen HECO-DE's last one

    def _finish(self) -> bool:
        self._local.polish(self._oracle.incumbent)
        point = self._oracle.incumbent
        self._tested = point if is_stationary(self._oracle, point) else None
        return self._tested is not None
