"""The variables: their bounds, and which of them are whole numbers."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds

from heco.errors import InputError
from heco.problems.problem import checked_bounds


class Space(NamedTuple):
    bounds: np.ndarray
    integers: np.ndarray  # the indices of the variables that are whole numbers
    least: np.ndarray  # the range of each of those
    most: np.ndarray

    def search_box(self) -> np.ndarray:
        """The solver searches real numbers. Half a unit more at each end gives every whole number an equal share."""
        box = self.bounds.copy()
        box[self.integers] = np.column_stack((self.least - 0.5, self.most + 0.5))
        return box

    def rounded(self, points: np.ndarray) -> np.ndarray:
        """The user's points for those of the solver, changed in place."""
        if len(self.integers):
            nearest = np.rint(points[..., self.integers])
            points[..., self.integers] = np.clip(nearest, self.least, self.most) + 0.0  # −0.0 becomes 0.0
        return points


def space_of(bounds: Any, integrality: Any, x0: Any) -> Space:
    if bounds is None:
        raise InputError("bounds are needed: one finite (lower, upper) pair for each variable")
    if isinstance(bounds, Bounds):
        bounds = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1)
        if len(bounds) == 1:  # one pair for all variables, whose number x0 tells
            bounds = bounds.repeat(np.size(x0), axis=0)
    box = checked_bounds(bounds)
    flags = np.asarray(False if integrality is None else integrality)
    shapes = ((), (1,), (len(box),))
    if flags.shape not in shapes or not np.isin(flags, (0, 1)).all():
        raise InputError(f"integrality must be {len(box)} of True or False, one a variable, not {flags.tolist()!r:.60}")
    integers = np.flatnonzero(np.broadcast_to(flags, len(box)))
    least = np.ceil(box[integers, 0])
    most = np.floor(box[integers, 1])
    if (least > most).any():
        index = integers[least > most][0]
        lower, upper = box[index]
        raise InputError(f"bounds[{index}] = ({lower:g}, {upper:g}) holds no whole number")
    return Space(box, integers, least, most)
