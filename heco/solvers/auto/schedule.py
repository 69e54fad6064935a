"""How `auto` shares a run between its searches, and when it stops."""

from collections.abc import Callable

import numpy as np

from heco.problems import Problem
from heco.solvers.algorithm import Search
from heco.solvers.auto.black_box import BlackBox, Point
from heco.solvers.auto.derivatives import is_stationary
from heco.solvers.auto.local import LocalSearch
from heco.solvers.auto.steering import Gain, Steering
from heco.solvers.auto.trust_region import TrustRegionSearch
from heco.solvers.points import Points
from heco.solvers.run import Run, next_generation

_AGREEING = 8  # local searches that must end at the best value before it is believed
_FRUITLESS_ROUNDS = 2
# In evaluations per variable:
_FIRST_ROUND = 500
_LEAST_ROUND = 100
_POLISH = 50


class Schedule:
    def __init__(
        self, problem: Problem, run: Run, global_stage: Callable[[int], Search], modelled: int, steering: Steering
    ) -> None:
        """`global_stage(end)` makes a HECO-DE that ends at that count. The first `modelled` points use surrogates."""
        self._modelled = modelled
        self._dimension = problem.dimension
        self._run = run
        self._global_stage = global_stage
        self._steering = steering
        self._box = BlackBox(problem, run, steering)
        seed = int(run.random.counter[0])
        self._local = LocalSearch(self._box, np.random.default_rng(seed))
        self._trust_region = TrustRegionSearch(problem, steering.integers, np.random.default_rng([seed, 1]))
        steering.search = self._trust_region
        self._stage: Search | None = None
        self._stationary: Point | None = None
        if steering.memory is None:
            global_stage(1)  # compile it before a study's run is timed; in `minimize` it may never be needed

    def run(self) -> None:
        box = self._box
        steering = self._steering
        start = self._run.start[: self._dimension]
        if not len(start):
            start = self._local.random_point()
        with box.until(box.limit):
            for x in (start, *steering.guesses):
                self._trust_region.tell(x, box.point(x).values)
            self._search_on_surrogates()
            if steering.least_gain is None:
                self._spend_all()
            else:
                steering.reason = self._search_while_it_pays(steering.least_gain)
        if box.is_exhausted:
            steering.reason = "The search met no new points any more."
        if not self._run.poll.stop:
            next_generation(self._run, least_cost=box.limit + 1)  # the callback sees the last generation
        if self._stationary is not None:
            steering.local_optimum = not box.incumbent.clearly_beats(self._stationary)

    def population(self) -> list[tuple[Points, int]]:
        return self._stage.population() if self._stage else []

    def _search_on_surrogates(self) -> None:
        while self._box.spent < self._modelled:
            x = self._trust_region.ask()
            if x is None:
                return
            self._trust_region.tell(x, self._box.batch(x[np.newaxis])[0])

    def _spend_all(self) -> None:
        box = self._box
        budget = box.limit
        exploration = min(0.5 * budget, 1000 * self._dimension)
        self._explore(max(0.05 * budget, exploration), 3 * _AGREEING)
        length = budget
        least = _LEAST_ROUND * self._dimension
        while self._room() >= least or not self._steering.local:  # more than once only if repeats were refunded
            before = box.spent
            self._evolve(length)
            length = max(2 * (box.spent - before), least)
            self._polish()
        with box.until(budget):
            self._polish()
        while True:
            box.require_more()
            with box.until(budget):  # a last batch that was cut short may have left some, if it had repeats
                self._local.hop()

    def _search_while_it_pays(self, least_gain: Gain) -> str:
        """Returns the reason for stopping."""
        box = self._box
        local = self._local
        length = _FIRST_ROUND * self._dimension
        self._explore(min(length, 0.3 * box.limit), _AGREEING)
        all_agree = local.agreeing == local.starts and local.starts >= _AGREEING
        if all_agree and self._polish():
            return f"All {local.starts} local searches ended at the same value."
        fruitless = 0
        while fruitless < _FRUITLESS_ROUNDS:
            before = box.incumbent
            self._evolve(length)
            self._polish()
            if before.v > 0 or box.incumbent.clearly_beats(before, least_gain):
                fruitless = 0
            else:
                fruitless += 1
            length *= 2
        return f"The last {_FRUITLESS_ROUNDS} rounds of search, the longest so far, found nothing better."

    def _room(self) -> int:
        """The evaluations left, less those kept for the polish."""
        budget = self._run.tracker.budget
        reserve = 0.0
        if self._steering.local:
            reserve = max(0.03 * budget, _POLISH * self._dimension)
        return int(budget - self._box.spent - reserve)

    def _explore(self, length: float, agreeing: int) -> None:
        if not self._steering.local:
            return
        box = self._box
        local = self._local
        least = min(_LEAST_ROUND * self._dimension, 0.9 * box.limit)
        with box.until(max(length, least)):
            local.restart(box.incumbent)
            while local.agreeing < agreeing:
                local.restart()
                if local.starts >= 3 and local.agreeing < local.starts:  # several basins, or descents end short
                    local.hop()

    def _evolve(self, length: int) -> None:
        box = self._box
        box.require_more()
        room = self._room()
        if room <= 0:
            room = box.limit - box.spent
        self._stage = self._global_stage(box.spent + min(length, room))
        self._stage()
        box.refund()
        box.require_more()
        self._run.tracker.tally.generations += 1  # the callback has seen HECO-DE's last one
        points, best = self.population()[0]
        is_incumbent = (points.v[best], points.f[best]) == box.incumbent.rank
        if self._steering.local and not is_incumbent:  # its basin may still be the better one
            with box.until((box.spent + box.limit) / 2):
                self._local.polish(box.point(points.x[best, : self._dimension]))

    def _polish(self) -> bool:
        """Polish the best point, and say whether it is a local optimum."""
        box = self._box
        is_polished = self._stationary is not None and self._stationary.rank == box.incumbent.rank
        if self._steering.local and not is_polished:
            self._local.polish(box.incumbent)
            point = box.incumbent
            self._stationary = point if is_stationary(box, point) else None
        return self._stationary is not None
