"""The local search: descents from fresh starts and from near the best point, the integer walk, and the polish."""

from itertools import product
from math import inf

import numpy as np

from heco.solvers.auto.descent import Style, descend
from heco.solvers.auto.oracle import Oracle, Point
from heco.solvers.auto.restoration import restore
from heco.solvers.auto.steering import Gain

_OVER_RIPPLES = Style(width=0.05, scaled=True, iterations=15)  # it only finds the trend, so a plain descent follows
_STYLES = (Style(), Style(scaled=True), Style(bands=True, width=1e-3), _OVER_RIPPLES)
_POLISHES = (
    Style(bands=True),
    Style(bands=True, width=1e-6, scaled=True, margin=1e-12, precision=1e-14, iterations=50),
)


class LocalSearch:
    def __init__(self, oracle: Oracle, rng: np.random.Generator) -> None:
        self._oracle, self._rng = oracle, rng
        self.starts = 0
        self.agreeing = 0  # fresh starts that ended as well as the best point, since that last improved

    def random_point(self) -> np.ndarray:
        return self._whole(self._rng.uniform(self._oracle.lower, self._oracle.upper, len(self._oracle.lower)))

    def restart(self, start: Point | None = None) -> None:
        oracle, style = self._oracle, _STYLES[self.starts % len(_STYLES)]
        before = oracle.incumbent
        self.starts += 1
        start = start or oracle.point(self.random_point())
        end = self._walk(self._solved(start, style))
        if end.clearly_beats(before):
            self.agreeing = 0
        # On a plateau all would agree, without having searched.
        self.agreeing += end.v == 0 and end.clearly_beats(start) and not oracle.incumbent.clearly_beats(end)

    def hop(self) -> None:
        """Descend from the best point with some variables shaken."""
        oracle, rng = self._oracle, self._rng
        x = oracle.incumbent.x
        shaken = rng.permutation(len(x))[: int(len(x) ** rng.random() + 0.5)]
        x[shaken] += 10 ** rng.uniform(-3, -0.5) * (oracle.upper - oracle.lower)[shaken] * rng.normal(size=len(shaken))
        self._solved(oracle.point(self._whole(x)), _STYLES[rng.integers(len(_STYLES))])

    def polish(self, point: Point) -> None:
        point = self._walk(point)
        for style in _POLISHES:
            point = self._descended(point, style)

    def _solved(self, start: Point, style: Style) -> Point:
        point = self._descended(start, style)
        if style is _OVER_RIPPLES:
            return self._solved(point, Style())
        promising = point.v == 0 and not self._oracle.incumbent.clearly_beats(point, Gain(1e-2, 1e-3))
        if promising and self._oracle.problem.equalities and not style.bands:
            point = self._descended(point, style._replace(bands=True))
        return point

    def _descended(self, start: Point, style: Style) -> Point:
        best, last = descend(self._oracle, start, style)
        if 0 < last.v < inf and (best.v > 0 or last.clearly_beats(best) or last.f < best.f):
            restored = restore(self._oracle, last, 30)
            if restored.v == 0 and last.v > 1e-5:  # SLSQP was lost, and may do better from here
                restored = descend(self._oracle, restored, style)[0]
            best = min(best, restored, key=lambda point: point.rank)
        return best

    def _walk(self, point: Point) -> Point:
        """Move one whole number by ±1 and fit the other variables to it, for as long as that helps."""
        oracle, seen = self._oracle, set()
        moves = list(product(oracle.integers, (1, -1)))
        failures = 0
        while failures < len(moves):
            j, sign = moves[0]
            x = self._whole(point.x.copy())
            seen.add(x[oracle.integers].tobytes())
            x[j] += sign
            if oracle.lower[j] < x[j] < oracle.upper[j] and x[oracle.integers].tobytes() not in seen:
                seen.add(x[oracle.integers].tobytes())
                neighbour = self._descended(oracle.point(x), Style(bands=True, iterations=30))
                if neighbour.rank < point.rank:
                    point, failures = neighbour, 0
                    continue
            moves.append(moves.pop(0))
            failures += 1
        return point

    def _whole(self, x: np.ndarray) -> np.ndarray:
        oracle = self._oracle
        j = oracle.integers
        x[j] = np.clip(np.rint(x[j]), np.floor(oracle.lower[j]) + 1, np.ceil(oracle.upper[j]) - 1) + 0.0
        return x
