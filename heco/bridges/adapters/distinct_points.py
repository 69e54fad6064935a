"""What the adapters share: a library pays once for a point, however often it asks, and never leaves the box."""

import itertools
from collections import OrderedDict
from collections.abc import Iterator

import numpy as np

from heco.solvers.functions import Task

REMEMBERED = 2**14  # points


class DistinctPoints:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._known: OrderedDict[bytes, np.ndarray] = OrderedDict()
        self.constraints = task.inequalities + 2 * task.equalities

    def values(self, points: np.ndarray) -> np.ndarray:
        """For each point f, then constraints that are met at or below 0. An equality is the two sides of its band."""
        points = np.clip(points, *self._task.bounds.T) + 0.0  # which makes −0 and 0 one point
        keys = [point.tobytes() for point in points]
        new = {key: i for i, key in enumerate(keys) if key not in self._known}
        if new:
            f, g, h = self._task.evaluate(points[list(new.values())])
            rows = np.column_stack([f, g, h - self._task.tolerance, -h - self._task.tolerance])
            self._known.update(zip(new, rows, strict=True))
        values = np.array([self._known[key] for key in keys])
        for key in keys:
            self._known.move_to_end(key)
        while len(self._known) > REMEMBERED:
            self._known.popitem(last=False)
        return values

    def restarts(self) -> Iterator[int]:
        """0, 1, 2, … until the budget is spent, or a start finds no new point, as in a box that holds only one."""
        for number in itertools.count():
            before = self._task.remaining
            yield number
            if self._task.remaining in (0, before):
                return
