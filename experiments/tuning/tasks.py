"""Three tuning tasks that are cheap enough to be tuned many times, and the measure of a setting's quality."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numba
import numpy as np

import heco
from heco.solvers import ALGORITHMS, solve
from heco.tuning.space import Space

Values = dict[str, Any]
Outcome = tuple[float, float]  # the violation and the objective

REFERENCE_RUNS = 100  # of random settings, on each problem
TEST_SEEDS = 15
FIRST_REFERENCE_SEED = 2 * 10**9
FIRST_TEST_SEED = 3 * 10**9


@dataclass
class Task:
    name: str
    written_space: dict[str, Any]
    default: Values
    training: list[Any]
    held_out: list[Any]
    run: Callable[[Values, Any, int], Outcome]  # a setting, on a problem, with a seed

    @cached_property
    def space(self) -> Space:
        return Space.parse(self.written_space)

    def loss(self, values: Values, problem: Any, seed: int) -> float:
        """The share of random settings' runs on this problem that do better. It needs no scale."""
        reference = self._reference[problem]
        cost = as_cost(self.run(values, problem, seed))
        return float(np.mean(reference < cost) + np.mean(reference == cost) / 2)

    def quality(self, values: Values) -> float:
        """The mean loss on the held-out problems."""
        losses = []
        for problem in self.held_out:
            losses += [self.loss(values, problem, FIRST_TEST_SEED + seed) for seed in range(TEST_SEEDS)]
        return float(np.mean(losses))

    @cached_property
    def _reference(self) -> dict[Any, np.ndarray]:
        settings = self.space.some_settings(REFERENCE_RUNS)
        reference = {}
        for problem in self.training + self.held_out:
            outcomes = [self.run(values, problem, FIRST_REFERENCE_SEED + n) for n, values in enumerate(settings)]
            reference[problem] = np.array([as_cost(outcome) for outcome in outcomes])
        return reference


def as_cost(outcome: Outcome) -> float:
    """One number in the order of the feasibility rule, for the tuners that take no more."""
    violation, objective = outcome
    if violation > 0:
        return 1000 + math.asinh(min(violation, 1e300))
    return math.asinh(round(objective, 8))


def _heco_de(values: Values, name: str, seed: int) -> Outcome:
    given = values | {"population": max(values["population"], values["lambda"])}
    outcome = solve(_problem(name), ALGORITHMS["heco_de"], given, 25_000, seed)
    return outcome.violation, outcome.objective


@cache
def _problem(name: str) -> heco.Problem:
    if name.startswith("cec2017"):
        return heco.get_problem(name, 10, instance=1)
    return heco.get_problem(name)


STRATEGIES = ["rand", "best", "pbest"]


def _textbook_de(values: Values, problem: tuple[int, int], seed: int) -> Outcome:
    strategy = STRATEGIES.index(values["strategy"])
    numbers = values["F"], values["CR"], values["size"], values.get("p", 0.0), values["dither"], values["relax"]
    return _differential_evolution(*problem, seed % 2**32, strategy, *numbers)


@numba.njit
def _evaluate(kind: int, x: np.ndarray) -> Outcome:
    """A sphere, an ellipsoid, Rosenbrock's or Rastrigin's function, with its minimum cut off by a plane."""
    objective = 0.0
    for j in range(len(x)):
        if kind == 0:
            objective += x[j] ** 2
        elif kind == 1:
            objective += x[: j + 1].sum() ** 2
        elif kind == 2:
            objective += 100 * (x[j] - x[j - 1] ** 2) ** 2 + (1 - x[j]) ** 2
        else:
            objective += x[j] ** 2 + 3 * (1 - math.cos(2 * math.pi * x[j]))
    return max(0.0, x.sum() + len(x) / 4), objective


@numba.njit
def _differential_evolution(
    kind: int,
    dimension: int,
    seed: int,
    strategy: int,
    F: float,
    CR: float,
    size: int,
    p: float,
    dither: float,
    relax: float,
) -> Outcome:
    """With a level below which a violation is ignored, that falls to 0 over the share `relax` of the budget."""
    np.random.seed(seed)
    budget = 400 * dimension
    x = np.random.uniform(-5, 5, (size, dimension))
    v = np.empty(size)
    f = np.empty(size)
    for i in range(size):
        v[i], f[i] = _evaluate(kind, x[i])
    best = (math.inf, math.inf)
    trial = np.empty(dimension)
    for spent in range(size, budget - size + 1, size):
        level = 5 * max(0.0, 1 - spent / (relax * budget + 1)) ** 3
        order = np.argsort(np.where(v <= level, f, 1e12 + v))
        for i in range(size):
            scale = F * (1 + dither * np.random.uniform(-1, 1))
            a, b, c = np.random.randint(size), np.random.randint(size), np.random.randint(size)
            leader = order[np.random.randint(int(p * size) + 1)]
            forced = np.random.randint(dimension)
            for j in range(dimension):
                base = x[a, j] if strategy == 0 else x[leader, j]
                if strategy == 2:
                    base = x[i, j] + scale * (base - x[i, j])
                mutant = min(max(base + scale * (x[b, j] - x[c, j]), -5), 5)
                trial[j] = mutant if j == forced or np.random.random() < CR else x[i, j]
            new_v, new_f = _evaluate(kind, trial)
            if (new_v, new_f) < best:
                best = new_v, new_f
            if (max(new_v, level), new_f) <= (max(v[i], level), f[i]):
                x[i], v[i], f[i] = trial, new_v, new_f
    return best


HECO_DE_SPACE = {
    "lambda": {"integer": [4, 60], "log": True},
    "gamma": {"real": [0.001, 10], "log": True},
    "population": {"integer": [10, 400], "log": True},
    "operators": {"choice": ["authors", "text"]},
    "updating": {"choice": ["immediate", "deferred"]},
}
HECO_DE_DEFAULT = {"lambda": 20, "gamma": 0.1, "population": 120, "operators": "authors", "updating": "immediate"}
CEC2017 = [f"cec2017/C{number:02}" for number in range(1, 29)]
CEC2006 = [f"cec2006/g{number:02}" for number in (1, 2, 3, 4, 5, 6, 7, 9, 10, 13, 14, 15, 16, 17, 18, 19, 21, 23)]

TASKS = [
    Task("HECO-DE on CEC 2017", HECO_DE_SPACE, HECO_DE_DEFAULT, CEC2017[::2], CEC2017[1::2], _heco_de),
    Task("HECO-DE on CEC 2006", HECO_DE_SPACE, HECO_DE_DEFAULT, CEC2006[::2], CEC2006[1::2], _heco_de),
    Task(
        "Textbook DE",
        {
            "F": {"real": [0.1, 1.2]},
            "CR": {"real": [0, 1]},
            "size": {"integer": [5, 200], "log": True},
            "strategy": {"choice": STRATEGIES},
            "p": {"real": [0.02, 0.6], "when": {"strategy": ["pbest"]}},
            "dither": {"real": [0, 1]},
            "relax": {"real": [0, 1]},
        },
        {"F": 0.5, "CR": 0.9, "size": 50, "strategy": "rand", "dither": 0.0, "relax": 0.0},
        [(kind, dimension) for kind in range(4) for dimension in (6, 10)],
        [(kind, dimension) for kind in range(4) for dimension in (8, 12)],
        _textbook_de,
    ),
]
