"""The local search: descents from fresh starts and from near the best point, the integer walk, and the polish."""

from collections import deque
from itertools import product
from math import inf

import numpy as np

from heco.solvers.auto.black_box import BlackBox, Point
from heco.solvers.auto.descent import Style, descend
from heco.solvers.auto.restoration import restore
from heco.solvers.auto.steering import Gain

_OVER_RIPPLES = Style(width=0.05, scaled=True, iterations=15)  # it only finds the trend, so a plain descent follows
_STYLES = (Style(), Style(scaled=True), Style(bands=True, width=1e-3), _OVER_RIPPLES)
_POLISHES = (
    Style(bands=True),
    Style(bands=True, width=1e-6, scaled=True, margin=1e-12, precision=1e-14, iterations=50),
)
_AFTER_INTEGER_STEP = Style(bands=True, iterations=30)
_FAR_BEHIND = Gain(1e-2, 1e-3)


class LocalSearch:
    def __init__(self, box: BlackBox, rng: np.random.Generator) -> None:
        self.starts = 0
        self.agreeing = 0  # fresh starts that ended as well as the best point, since that last improved
        self._box = box
        self._rng = rng

    def random_point(self) -> np.ndarray:
        box = self._box
        return self._rounded(self._rng.uniform(box.lower, box.upper, len(box.lower)))

    def restart(self, start: Point | None = None) -> None:
        style = _STYLES[self.starts % len(_STYLES)]
        self.starts += 1
        before = self._box.incumbent
        if start is None:
            start = self._box.point(self.random_point())
        end = self._walk(self._search(start, style))
        if end.clearly_beats(before):
            self.agreeing = 0
        has_searched = end.clearly_beats(start)  # on a plateau all would agree without that
        if end.v == 0 and has_searched and not self._box.incumbent.clearly_beats(end):
            self.agreeing += 1

    def hop(self) -> None:
        """Descend from the best point with some variables moved at random."""
        box = self._box
        rng = self._rng
        x = box.incumbent.x
        order = rng.permutation(len(x))
        count = int(len(x) ** rng.random() + 0.5)
        moved = order[:count]
        share = 10 ** rng.uniform(-3, -0.5)
        x[moved] += share * (box.upper - box.lower)[moved] * rng.normal(size=len(moved))
        start = box.point(self._rounded(x))
        self._search(start, _STYLES[rng.integers(len(_STYLES))])

    def polish(self, point: Point) -> None:
        point = self._walk(point)
        for style in _POLISHES:
            point = self._descend_and_restore(point, style)

    def _search(self, start: Point, style: Style) -> Point:
        """A descent, and a second one where the style calls for it."""
        point = self._descend_and_restore(start, style)
        if style is _OVER_RIPPLES:
            return self._search(point, Style())
        promising = point.v == 0 and not self._box.incumbent.clearly_beats(point, _FAR_BEHIND)
        if promising and self._box.problem.equalities and not style.bands:
            point = self._descend_and_restore(point, style._replace(bands=True))
        return point

    def _descend_and_restore(self, start: Point, style: Style) -> Point:
        best, last = descend(self._box, start, style)
        may_be_better = best.v > 0 or last.clearly_beats(best) or last.f < best.f
        if 0 < last.v < inf and may_be_better:
            restored = restore(self._box, last, 30)
            if restored.v == 0 and last.v > 1e-5:  # SLSQP was lost, and may do better from here
                restored, _ = descend(self._box, restored, style)
            if restored.rank < best.rank:
                return restored
        return best

    def _walk(self, point: Point) -> Point:
        """Move one whole number by ±1 and fit the other variables to it, for as long as that helps."""
        box = self._box
        seen = set()
        moves = deque(product(box.integers, (1, -1)))
        failures = 0
        while failures < len(moves):
            j, sign = moves[0]
            x = self._rounded(point.x.copy())
            seen.add(x[box.integers].tobytes())
            x[j] += sign
            key = x[box.integers].tobytes()
            if box.lower[j] < x[j] < box.upper[j] and key not in seen:
                seen.add(key)
                neighbour = self._descend_and_restore(box.point(x), _AFTER_INTEGER_STEP)
                if neighbour.rank < point.rank:
                    point = neighbour
                    failures = 0
                    continue
            moves.rotate(-1)
            failures += 1
        return point

    def _rounded(self, x: np.ndarray) -> np.ndarray:
        integers = self._box.integers
        least = np.floor(self._box.lower[integers]) + 1
        most = np.ceil(self._box.upper[integers]) - 1
        x[integers] = np.clip(np.rint(x[integers]), least, most) + 0.0
        return x
