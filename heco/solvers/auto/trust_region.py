"""The search for small budgets: a trust-region method on surrogates, restarted whenever it has converged.

It needs no finite differences, so it copes with rounded outputs and failed evaluations. It can propose a point at any
time, also while others are still being evaluated, and it takes results in any order. A *step* goes where the surrogate
promises most; a *probe* only gathers data. Lengths are in the unit cube.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from heco.problems import Problem
from heco.solvers.auto.samples import Cube, Samples, violation
from heco.solvers.auto.subproblem import Subproblem

_FIRST_RADIUS = 0.2
_GREATEST_RADIUS = 0.5
_LAST_RADIUS = 0.01  # a search ends when no step within this promises enough
_LEAST_RADIUS = 1e-8
_LEAST_COVERAGE = 0.1
_POOR_RATIO = 0.1  # of the actual gain to the promised one
_GOOD_RATIO = 0.6
_PRECISION = 1e-7  # relative, in f
_INSET = 1e-9  # from the bounds, after a failure on one: a logarithm or a quotient is often undefined there
_MOST_ATTEMPTS = 300  # to find a new point


@dataclass
class _Region:
    """The state of one local search."""

    radius: float = _FIRST_RADIUS
    centre: int | None = None  # the row of its best sample; None until its start has been evaluated
    penalty: float = 0.0  # in f, for each unit of distance to the feasible set
    lengths: np.ndarray | float = 1.0  # of the constraints' slopes, which turn violations into distances
    errors: np.ndarray | float = np.inf  # of the latest predictions of the constraints
    needs_probe: bool = False
    failures: int = 0  # steps in a row whose evaluation failed

    def distance(self, values: np.ndarray) -> float:
        return float(np.linalg.norm(np.maximum(values[1:], 0) / self.lengths))


class _Step(NamedTuple):
    centre: int
    radius: float
    length: float
    predicted: np.ndarray
    gain: float  # in merit, as promised


class _Proposal(NamedTuple):
    point: np.ndarray
    region: _Region
    step: _Step | None = None  # None for a probe or a start
    number: int = 0  # how many results had come when it was made


class TrustRegionSearch:
    def __init__(self, problem: Problem, integers: Sequence[int], rng: np.random.Generator) -> None:
        self._problem = problem
        self._rng = rng
        self._cube = Cube(problem, integers)
        self._samples = Samples(problem, self._cube)
        self._seen: set[bytes] = set()  # every x with a result, failures too
        self._pending: dict[bytes, _Proposal] = {}
        self._region = _Region()
        self._hops_next = True
        self._searched: set[bytes] = set()  # the combinations of whole numbers at which a search has started
        self._inset = 0.0

    def ask(self) -> np.ndarray | None:
        """A new x to evaluate; None if it finds none, as in a small space of whole numbers."""
        if not self._cube.dimension:
            return None
        with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            for _ in range(_MOST_ATTEMPTS):
                proposal = self._propose()
                if proposal and self._is_new(proposal.point):
                    x = self._cube.x_of(proposal.point)
                    self._pending[x.tobytes()] = proposal._replace(number=len(self._seen))
                    return x
                if proposal and self._region.centre is not None:
                    self._region.radius /= 2
        return None

    def tell(self, x: np.ndarray, values: np.ndarray) -> None:
        """Take f, g and h at x, whoever chose it. NaN marks a failure."""
        key = (x + 0.0).tobytes()
        if key in self._seen:
            return
        self._seen.add(key)
        proposal = self._pending.pop(key, None)
        if proposal and not np.isfinite(values).all() and np.isin(proposal.point, (0, 1)).any():
            self._inset = _INSET
        former_best = self._samples.best
        row = self._samples.add(x, values)
        with np.errstate(all="ignore"):
            if proposal and proposal.region is self._region:
                self._take_own(proposal.step, row)
            elif row == self._samples.best and (not proposal or self._clearly_beats(row, former_best)):
                self._go_on_from(row)

    def _take_own(self, step: _Step | None, row: int | None) -> None:
        region = self._region
        if row is None:
            if step:  # one failure may be chance, but several mark a part of the box
                region.failures += 1
                factor = 0.9 if region.failures == 1 else 0.5
                region.radius = min(region.radius, factor * step.length)
            return
        values = self._samples.values
        if step:
            self._adapt_radius(step, values[row])
        if region.centre is None or self._merit(values[row]) < self._merit(values[region.centre]):
            region.centre = row

    def _adapt_radius(self, step: _Step, values: np.ndarray) -> None:
        region = self._region
        region.failures = 0
        region.errors = np.abs(values - step.predicted)[1:]
        gain = self._merit(self._samples.values[step.centre]) - self._merit(values)
        if gain >= _GOOD_RATIO * step.gain:
            region.radius = min(max(region.radius / 2, 2 * step.length), _GREATEST_RADIUS)
        elif gain >= _POOR_RATIO * step.gain:
            region.radius = max(region.radius / 2, step.length)
        elif step.centre == region.centre:
            coverage, _ = self._samples.coverage(self._samples.points[step.centre], step.radius, [])
            region.needs_probe = coverage < _LEAST_COVERAGE  # then the fault may lie with the data
            factor = 0.8 if region.needs_probe else 0.5
            tried = np.clip(2 * step.length, step.radius / 4, step.radius)
            region.radius = min(region.radius, factor * tried)

    def _clearly_beats(self, row: int, other: int) -> bool:
        values = self._samples.values
        if violation(values[other]) > 0:
            return violation(values[row]) == 0
        return values[row, 0] < values[other, 0] - 1e-4 * abs(values[other, 0])

    def _go_on_from(self, row: int) -> None:
        """Start a search at a sample, on the scale of the samples around it."""
        distances = np.sort(self._samples.distances(self._samples.points[row]))
        radius = _FIRST_RADIUS
        if len(distances) > 2 * self._cube.dimension:
            radius = np.clip(distances[2 * self._cube.dimension], 1e-4, _FIRST_RADIUS)
        self._region = _Region(radius, centre=row)

    def _propose(self) -> _Proposal | None:
        """None if it has only changed its state, and must be asked again."""
        region = self._region
        if region.centre is None:
            return _Proposal(self._start(), region)
        if region.radius < _LEAST_RADIUS or not self._cube.movable(region.radius).any():
            self._region = _Region()
            return None
        awaited = self._awaited()
        expected = [proposal.point for proposal in awaited]
        centre = self._samples.points[region.centre]
        coverage, direction = self._samples.coverage(centre, region.radius, expected)
        is_covered = coverage >= _LEAST_COVERAGE
        has_too_few = len(self._samples) <= self._cube.dimension
        if has_too_few or (region.needs_probe and not is_covered):
            region.needs_probe = False
            return self._probe(centre, direction, region.radius)

        point, step = self._best_step(region.centre)
        if self._is_worth_trying(step) and self._cube.x_of(point).tobytes() not in self._seen:
            steps = [proposal.point for proposal in awaited if proposal.step]
            is_under_way = any(np.abs(other - point).max() <= 0.1 * step.length for other in steps)
            if not is_under_way:
                return _Proposal(point, region, step)
            _, direction = self._samples.coverage(point, step.length, expected)
            return self._probe(point, direction, step.length / 2)  # the step after it will need these data
        if not is_covered or any(proposal.region is region and proposal.step for proposal in awaited):
            return self._probe(centre, direction, region.radius)
        if region.radius <= _LAST_RADIUS:
            self._region = _Region()
        else:
            region.radius /= 10
        return None

    def _awaited(self) -> list[_Proposal]:
        """The pending proposals, without those that are so late that they may never come back."""
        oldest = len(self._seen) - 4 * len(self._pending)
        return [proposal for proposal in self._pending.values() if proposal.number >= oldest]

    def _best_step(self, row: int) -> tuple[np.ndarray, _Step]:
        region = self._region
        cube = self._cube
        centre = self._samples.points[row]
        surrogate = self._samples.surrogate(row)
        subproblem = Subproblem(surrogate, region.radius, cube.dimension)
        region.lengths = subproblem.lengths[1:]

        reach = region.radius * cube.movable(region.radius)
        lower = np.clip(self._inset - centre, -reach, reach)
        upper = np.clip(1 - self._inset - centre, -reach, reach)
        offset = subproblem.solve(lower, upper, np.zeros(cube.dimension))
        if reach[cube.is_integer].any():  # round the whole numbers, and fit the other variables to them
            offset = cube.rounded(centre + offset) - centre
            lower = np.where(cube.is_integer, offset, lower)
            upper = np.where(cube.is_integer, offset, upper)
            offset = subproblem.solve(lower, upper, offset)
        predicted = surrogate.values(offset)
        self._adapt_penalty(subproblem, predicted, subproblem.price(offset, lower, upper))
        merit = self._merit(subproblem.at_centre)
        gain = merit - self._merit(predicted)

        margins = self._margins(np.abs(offset).max())
        is_near_boundary = (predicted[1:] > -margins).any() and region.distance(predicted) < 1e-3 * region.radius
        if is_near_boundary:
            inner = subproblem.solve(lower, upper, offset, margins)
            inner_gain = merit - self._merit(surrogate.values(inner))
            if inner_gain > gain / 2 or gain <= self._least_gain(row):
                offset = inner
                gain = inner_gain
        return centre + offset, _Step(row, region.radius, np.abs(offset).max(), surrogate.values(offset), gain)

    def _adapt_penalty(self, subproblem: Subproblem, predicted: np.ndarray, price: float) -> None:
        region = self._region
        penalty = 1.5 * price
        distance = region.distance(subproblem.at_centre)
        approach = distance - region.distance(predicted)
        if approach > 1e-3 * distance + 1e-12:  # then the step must count as a gain, even if f rises
            rise = predicted[0] - subproblem.at_centre[0]
            penalty = max(penalty, 2 * rise / approach)
        slope = subproblem.lengths[0]
        penalty = min(max(penalty, 0.01 * slope), 1e4 * slope)
        region.penalty = max(penalty, np.sqrt(penalty * region.penalty))  # it falls only gradually

    def _margins(self, length: float) -> np.ndarray:
        """How far inside each constraint to aim: by the surrogate's likely error, or points would end just outside."""
        region = self._region
        margins = np.minimum(region.errors, 0.05 * length * region.lengths)
        margins += (1e-7 * length + 1e-13) * region.lengths
        bands = slice(self._problem.inequalities, None)
        margins[bands] = np.minimum(margins[bands], self._problem.tolerance)
        return margins

    def _is_worth_trying(self, step: _Step) -> bool:
        if not np.isfinite(step.predicted).all():
            return False
        if step.gain > self._least_gain(step.centre) and step.length > _LEAST_RADIUS:
            return True
        values = self._samples.values
        best = values[self._samples.best]
        becomes_feasible = violation(values[step.centre]) > 0 and violation(step.predicted) == 0
        return becomes_feasible and (violation(best) > 0 or step.predicted[0] < best[0])

    def _least_gain(self, row: int) -> float:
        """For which a step is tried. A search that is far behind the best point must promise more."""
        region = self._region
        values = self._samples.values[row]
        merit = self._merit(values)
        least = _PRECISION * abs(merit) + 1e-3 * region.penalty * region.distance(values)
        best = self._samples.values[self._samples.best]
        if violation(best) > 0:
            return least
        share = 0.03 * min(1.0, region.radius / 0.03)
        return max(least, share * (merit - best[0]))

    def _probe(self, centre: np.ndarray, direction: np.ndarray, radius: float) -> _Proposal:
        """A point about a radius away along the direction, on a side where the box leaves room."""
        cube = self._cube
        noise = 0.05 * self._rng.normal(size=cube.dimension)  # so that a failed probe is not tried again
        direction = (direction + noise) * cube.movable(radius)
        offset = radius * direction / max(float(np.linalg.norm(direction)), 1e-12)
        if self._rng.random() < 0.5:
            offset = -offset
        sizes = np.abs(offset)
        needs_unit = cube.is_integer & (sizes > sizes.max() / 2) & (sizes * cube.widths < 1)
        offset[needs_unit] = (np.sign(offset) / cube.widths)[needs_unit]

        ahead = cube.rounded(np.clip(centre + offset, self._inset, 1 - self._inset))
        behind = cube.rounded(np.clip(centre - offset, self._inset, 1 - self._inset))
        has_room = abs((ahead - centre) @ offset) >= 0.8 * abs((behind - centre) @ offset)
        return _Proposal(ahead if has_room else behind, self._region)

    def _start(self) -> np.ndarray:
        """A step of ±1 from the best point; else, in turn, that point partly redrawn, and one far from all others."""
        candidates = self._rng.random((10, self._cube.dimension))
        if not len(self._samples):
            return self._cube.rounded(candidates[0])
        best = self._samples.points[self._samples.best]
        neighbour = self._new_neighbour(best)
        if neighbour is not None:
            self._region.radius = min(0.05, 0.4 / self._cube.widths[self._cube.is_integer].max())
            return neighbour
        if self._hops_next:
            redrawn = self._rng.random(len(best)) < 0.3
            redrawn[self._rng.integers(len(best))] = True
            candidates = np.where(redrawn, candidates, best)
        self._hops_next = not self._hops_next
        gaps = [self._samples.distances(candidate).min() for candidate in candidates]
        return self._cube.rounded(candidates[np.argmax(gaps)])

    def _new_neighbour(self, point: np.ndarray) -> np.ndarray | None:
        """The point, or the point with one whole number changed by 1, if no search has started with these numbers."""
        cube = self._cube
        moves = []
        for j in self._rng.permutation(np.flatnonzero(cube.is_integer)):
            moves += [(j, 1), (j, -1)]
        if moves:
            moves.insert(0, (0, 0))  # it may be a probe, whose other variables nobody has fitted yet
        for j, change in moves:
            moved = point + 1e-4 * self._rng.normal(size=len(point)) * ~cube.is_integer  # so that it is new
            moved[j] += change / cube.widths[j]
            neighbour = cube.rounded(moved)
            whole_numbers = neighbour[cube.is_integer].tobytes()
            if whole_numbers not in self._searched and self._is_new(neighbour):
                self._searched.add(whole_numbers)
                return neighbour
        return None

    def _merit(self, values: np.ndarray) -> float:
        """f with an exact penalty. Where f is undefined, the worst one so far stands in."""
        f = values[0]
        if np.isnan(f):
            f = np.nanmax(self._samples.values[:, 0], initial=0.0)
        return f + self._region.penalty * self._region.distance(values)

    def _is_new(self, point: np.ndarray) -> bool:
        key = self._cube.x_of(point).tobytes()
        return key not in self._seen and key not in self._pending


@cache
def _thread_pools() -> ThreadpoolController:
    """On matrices as small as these, more threads only cost time."""
    return ThreadpoolController()
