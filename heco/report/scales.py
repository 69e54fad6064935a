"""Axes for objectives and violations. They show the values themselves, so that close values look close."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from heco.report.table import short_number

SMALLEST = 1e-8  # the competition's precision
NARROWEST = 0.01  # of the values' size: a narrower axis would make much of nothing
WIDE = 50  # values that differ by this factor get a logarithmic axis


@dataclass(frozen=True)
class Scale:
    """From `low` to `high`. With a `threshold` it is logarithmic on both sides of zero, and linear that close to it."""

    low: float
    high: float
    threshold: float | None = None

    @classmethod
    def of(cls, values: np.ndarray) -> "Scale":
        finite = values[np.isfinite(values)]
        if not len(finite):
            finite = np.array([0.0, 1.0])
        low = float(finite.min())
        high = float(finite.max())
        near, far = sorted([abs(low), abs(high)])
        if far / WIDE > max(near, SMALLEST) or far > 1e150:
            if abs(low) < SMALLEST:
                low = 0.0
            if abs(high) < SMALLEST:
                high = 0.0
            if low == high:
                low -= far * NARROWEST
            threshold = 10 ** np.floor(np.log10(max(near / 10, SMALLEST)))
            return cls(low, high, threshold)

        least_span = NARROWEST * far or 1
        lack = max(0.0, least_span - (high - low))
        if low == 0:
            return cls(low, high + lack)
        return cls(low - lack / 2, high + lack / 2)

    @classmethod
    def of_violations(cls, values: np.ndarray) -> "Scale":
        """If some are zero, logarithmic, with room between zero and the least violation."""
        if not (values == 0).any():
            return cls.of(values)
        positive = visible(values[np.isfinite(values) & (values > 0)])
        least = positive.min(initial=1.0)
        most = positive.max() if len(positive) else 1.0
        top = 10 ** min(np.ceil(np.log10(most)), 308)
        threshold = 10 ** (np.floor(np.log10(least)) - 1)
        return cls(0.0, max(top, most), threshold)

    @property
    def is_logarithmic(self) -> bool:
        return self.threshold is not None

    def place(self, values: np.ndarray) -> np.ndarray:
        """0 for `low` and 1 for `high`; NaN for what is not finite."""
        start, end = self._stretched(np.array([self.low, self.high]))
        finite = np.where(np.isfinite(values), values, np.nan)
        return (self._stretched(finite) - start) / (end - start)

    def ticks(self, most: int) -> dict[float, str]:
        """The text at each place, of at most `most` round values that keep their distance."""
        chosen: dict[float, str] = {}
        values = self._round_values(most)
        for value, place in zip(values, self.place(values), strict=True):
            is_inside = -1e-9 <= place <= 1 + 1e-9
            has_room = all(abs(place - other) > 0.8 / most for other in chosen)
            if is_inside and has_room:
                chosen[float(place)] = short_number(value)
        if len(chosen) < 2:
            return {0.0: short_number(self.low, 4), 1.0: short_number(self.high, 4)}
        return chosen

    def _stretched(self, values: np.ndarray) -> np.ndarray:
        if self.threshold is None:
            return values
        half = self.threshold / 2  # halves do not overflow when they are added
        decades = np.log10(np.abs(values) / 2 + half) - np.log10(half)
        return np.sign(values) * decades

    def _round_values(self, most: int) -> np.ndarray:
        """The most wanted first."""
        if self.threshold is None:
            locator = MaxNLocator(most, steps=[1, 2, 5, 10])
            return np.asarray(locator.tick_values(self.low, self.high))
        highest = np.floor(np.log10(max(-self.low, self.high)))
        values = [0.0]
        for power in np.arange(highest, np.log10(self.threshold), -1):
            values += [10.0**power, -(10.0**power)]
        return np.array(values)


def visible(violations: np.ndarray) -> np.ndarray:
    """However small, a violation is never drawn as none."""
    return np.where(violations > 0, np.maximum(violations, SMALLEST), violations)
