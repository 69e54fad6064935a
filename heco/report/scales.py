"""Axes for objectives and violations. They show the values themselves, so that close values look close."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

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
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        near, far = sorted([abs(low), abs(high)])
        if far / WIDE > max(near, SMALLEST) or far > 1e150:
            threshold = 10 ** np.floor(np.log10(max(near / 10, SMALLEST)))
            low, high = (0.0 if abs(end) < SMALLEST else end for end in (low, high))
            return cls(low if low < high else low - far * NARROWEST, high, threshold)
        lack = max(0.0, (NARROWEST * far or 1) - (high - low))
        return cls(low, high + lack) if low == 0 else cls(low - lack / 2, high + lack / 2)

    @classmethod
    def of_violations(cls, values: np.ndarray) -> "Scale":
        """If some are zero, logarithmic, with room between zero and the least violation."""
        if not (values == 0).any():
            return cls.of(values)
        positive = visible(values[np.isfinite(values) & (values > 0)])
        least, most = (min(positive.min(), 1.0), positive.max()) if len(positive) else (1.0, 1.0)
        top = 10 ** min(np.ceil(np.log10(most)), 308)
        return cls(0.0, max(top, most), 10 ** (np.floor(np.log10(least)) - 1))

    def place(self, values: np.ndarray) -> np.ndarray:
        """0 for `low` and 1 for `high`; NaN for what is not finite."""
        start, end = self._stretched(np.array([self.low, self.high]))
        return (self._stretched(np.where(np.isfinite(values), values, np.nan)) - start) / (end - start)

    def ticks(self, most: int) -> dict[float, str]:
        """The text at each place, of at most `most` round values that keep their distance."""
        chosen: dict[float, str] = {}
        values = self._round_values(most)
        for value, place in zip(values, self.place(values), strict=True):
            if -1e-9 <= place <= 1 + 1e-9 and all(abs(place - other) > 0.8 / most for other in chosen):
                chosen[float(place)] = figure(value)
        return chosen if len(chosen) > 1 else {0.0: figure(self.low, 4), 1.0: figure(self.high, 4)}

    @property
    def kind(self) -> str:
        return "" if self.threshold is None else " (log scale)"

    def _stretched(self, values: np.ndarray) -> np.ndarray:
        if self.threshold is None:
            return values
        return np.sign(values) * (np.log10(np.abs(values) / 2 + self.threshold / 2) - np.log10(self.threshold / 2))

    def _round_values(self, most: int) -> np.ndarray:
        """The most wanted first."""
        if self.threshold is None:
            return np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        powers = np.arange(np.floor(np.log10(max(-self.low, self.high))), np.log10(self.threshold), -1)
        return np.array([0, *(sign * 10**power for power in powers for sign in (1, -1))])


def visible(violations: np.ndarray) -> np.ndarray:
    """However small, a violation is never drawn as none."""
    return np.where(violations > 0, np.maximum(violations, SMALLEST), violations)


def figure(value: float, digits: int = 5) -> str:
    """A short number with no superscript, which would be too small to print."""
    mantissa, _, power = f"{value + 0.0:.{digits}g}".partition("e")
    if not power and 0 < abs(value) < 1e-3:
        mantissa, power = f"{value:.{digits - 1}e}".split("e")
        mantissa = mantissa.rstrip("0").rstrip(".")
    return (f"{mantissa}e{int(power)}" if power else mantissa).replace("-", "−")
