"""The evaluations of a costly problem: those that the solver waits for, those under way, and those that are done.

The solver sees this as its problem, and waits in `fill` while others `ask` for points and `tell` their values. A
journal is replayed in the same way, so the solver takes the steps that it took before, and pays for none of them.
"""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from heco.optimize.journal import Asked, Evaluation, Journal
from heco.optimize.space import Space
from heco.problems import Problem


class BudgetSpent(BaseException):
    """It ends a solver that wants more points, after others have used up the budget."""


class Evaluations:
    """All its dicts have the bytes of x as keys."""

    # Whoever runs the solver sets these.
    work: Callable[[], None]  # asks and tells; it is called again and again while the solver waits
    propose: Callable[[], np.ndarray | None]  # a further point, for a worker that would be idle
    take_extra: Callable[[Evaluation], None]  # lets the solver use an evaluation that it did not ask for

    def __init__(self, problem: Problem, space: Space, journal: Journal | None) -> None:
        self.done: dict[bytes, Evaluation] = {}
        self.unused: dict[bytes, Evaluation] = {}  # done, but not returned to the solver by `fill`
        self.pending: dict[bytes, np.ndarray] = {}  # handed out by this process
        self.pending_earlier: dict[bytes, np.ndarray] = {}  # and by an earlier one; these may never come back
        self._wanted: dict[bytes, np.ndarray] = {}  # what the solver waits for
        self._has_ended = False
        self._repeats_itself = True  # the replay has met the same points; on another machine it may not
        self._problem = problem
        self._space = space
        self._journal = journal
        self._replay = deque(journal.events(problem) if journal else [])

    def fill(self, points: np.ndarray, values: np.ndarray) -> None:
        points = self._space.rounded(points) + 0.0  # −0.0 is 0.0
        keys = [x.tobytes() for x in points]
        wanted = {}
        for key, x in zip(keys, points, strict=True):
            if key not in self.done:
                wanted[key] = x
        self._wanted = wanted
        while self._wanted:
            if self._replay:
                self._replay_next()
            elif len(self.done) >= self._problem.budget:
                raise BudgetSpent
            else:
                self.work()
        for row, key in enumerate(keys):
            values[row] = self.done[key].values
            self.unused.pop(key, None)

    def ask(self, count: int, *, extras: bool) -> np.ndarray:
        """Up to `count` points within the budget: those that the solver waits for, then perhaps further ones."""
        room = self._problem.budget - len(self.done) - len(self.pending)
        count = 0 if self._has_ended else max(0, min(count, room))
        points = [x for key, x in self._wanted.items() if self._is_new(key)]
        del points[count:]
        self.pending.update(_by_key(points))
        while extras and len(points) < count:
            x = self.propose()
            if x is None:
                break
            if self._is_new(x.tobytes()):
                points.append(x)
                self.pending[x.tobytes()] = x
        return np.array(points).reshape(-1, self._problem.dimension)

    def tell(self, evaluation: Evaluation) -> None:
        if self._journal:
            self._journal.add_evaluation(evaluation, self._problem)
        self._take(evaluation)

    def tell_in_advance(self, evaluation: Evaluation) -> None:
        """Record a point that the solver has yet to ask for."""
        if self._journal:
            self._journal.add_evaluation(evaluation, self._problem)
        self._replay.append(evaluation)

    def finish(self, *, wait: bool) -> None:
        """The solver has ended. Take in what the journal still holds, and perhaps wait for the points under way."""
        self._has_ended = True
        self._wanted = {}
        while self._replay:
            self._replay_next()
        while wait and self.pending:
            self.work()

    def _is_new(self, key: bytes) -> bool:
        return key not in self.done and key not in self.pending and key not in self.pending_earlier

    def _take(self, evaluation: Evaluation) -> None:
        key = evaluation.x.tobytes()
        if key in self.done:
            return
        self.done[key] = evaluation
        self.unused[key] = evaluation
        self.pending.pop(key, None)
        self.pending_earlier.pop(key, None)
        if self._wanted.pop(key, None) is None:
            self.take_extra(evaluation)

    def _replay_next(self) -> None:
        event = self._replay.popleft()
        if not isinstance(event, Asked):
            self._take(event)
            return
        for key, x in _by_key(event.points).items():
            if key not in self._wanted and self._repeats_itself:
                proposed = self.propose()
                self._repeats_itself = proposed is not None and proposed.tobytes() == key
            if key not in self.done:
                self.pending_earlier[key] = x


def _by_key(points: Iterable[np.ndarray]) -> dict[bytes, np.ndarray]:
    return {x.tobytes(): x for x in points}
