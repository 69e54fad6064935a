"""What a problem is."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from heco.errors import InputError
from heco.numerics.rows import aligned_copy
from heco.problems.formulas import Formula

TOLERANCE = 1e-4
EVALUATIONS_PER_VARIABLE = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Minimise f(x) over a box, subject to g(x) ≤ 0 and |h(x)| ≤ tolerance.

    Attributes:
        bounds: The box, of shape (dimension, 2).
        inequalities, equalities: The lengths of g and h.
        budget: The evaluations that its suite allows a run.
        instance: "official", or the number of a generated instance.
        optimum: The best known f, where there is one.
        settings: HECO-DE's parameters for this suite.
        digest: A hash of the numbers and the revision of the formulas that define it. It does not cover a user's code.
        cost: The seconds, roughly, that an evaluation takes more than one of CEC 2017. It serves first estimates.
    """

    name: str
    formula: Formula = field(repr=False)
    bounds: np.ndarray = field(repr=False)
    inequalities: int
    equalities: int
    budget: int
    suite: str = ""
    instance: str = "official"
    tolerance: float = TOLERANCE
    optimum: float | None = None
    settings: Mapping[str, float] = field(default_factory=dict)
    digest: str = field(default="", repr=False)
    cost: float = field(default=0.0, repr=False)

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def evaluate(self, x: ArrayLike) -> tuple[float, np.ndarray, np.ndarray]:
        """The objective f, the inequalities g and the equalities h at one point."""
        point = np.array(x, dtype=float)
        if point.shape != (self.dimension,):
            raise InputError(f"{self.name} takes x of shape ({self.dimension},), not {point.shape}")
        values = np.empty((1, 1 + self.inequalities + self.equalities))
        with self.formula.evaluator(self.dimension) as evaluator, np.errstate(all="ignore"):
            evaluator.function(aligned_copy(point)[np.newaxis], values, *evaluator[1:])
        return self.split(values[0])

    def require_inside(self, x: np.ndarray, name: str) -> None:
        """Raise InputError unless the point, or every row of points, lies in the box."""
        inside = (self.bounds[:, 0] <= x) & (x <= self.bounds[:, 1])
        if not inside.all():
            index = tuple(np.argwhere(~inside)[0].tolist())
            lower, upper = self.bounds[index[-1]]
            raise InputError(f"{name}{list(index)} = {x[index]} is outside its bounds ({lower:g}, {upper:g})")

    def split(self, values: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """An evaluator's row of values as f, g and h."""
        first_equality = 1 + self.inequalities
        g = values[1:first_equality].copy()
        h = values[first_equality:].copy()
        return float(values[0]), g, h


def digest_of(*parts: ArrayLike) -> str:
    encoded = [np.asarray(part, dtype="<f8").tobytes() for part in parts]
    return hashlib.sha256(b"|".join(encoded)).hexdigest()[:16]


def checked_bounds(bounds: ArrayLike) -> np.ndarray:
    """Pairs of (lower, upper) as an array, or an InputError that says which pair is wrong."""
    try:
        box = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        raise InputError("bounds must be one (lower, upper) pair of numbers for each variable") from None
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError(f"bounds must be one (lower, upper) pair for each variable, not of shape {box.shape}")
    for index, (lower, upper) in enumerate(box.tolist()):
        if fault := _fault_of(lower, upper):
            raise InputError(f"bounds[{index}] = ({lower:g}, {upper:g}) {fault}: give finite numbers, lower ≤ upper")
    return box


def _fault_of(lower: float, upper: float) -> str | None:
    if math.isnan(lower) or math.isnan(upper):
        return "is NaN or missing"
    if math.isinf(lower) or math.isinf(upper):
        return "is infinite"
    if lower > upper:
        return "is reversed"
    if math.isinf(upper - lower):
        return "is wider than a float can hold"
    return None
