"""heco.minimize beside SciPy's and pymoo's differential evolution, all on plain Python functions.

    python experiments/benchmarks/minimize_success.py success [--budget 20000] [--seeds 5] [--solvers heco scipy pymoo]
    python experiments/benchmarks/minimize_success.py speed [--budget 20000] [--seeds 5]

A run succeeds if its result is feasible (equalities to 1e-4) and within 1e-4 of the best known f, relatively. Every
solver has its default settings, except that SciPy neither stops early nor polishes, so that the budgets are equal.
"""

import argparse
import time
import warnings
from collections import deque, namedtuple
from collections.abc import Callable
from typing import Any

import numpy as np
from design_problems import DESIGNS
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import NonlinearConstraint, differential_evolution

import heco
from heco.numerics.rows import aligned_zeros
from heco.problems import SUITES

TOLERANCE = 1e-4
Case = namedtuple("Case", "name values bounds inequalities equalities optimum")  # values(x) -> f, g…, h…


def cec2006(name: str) -> Case:
    """To the solvers it is a plain Python function, though the suite's compiled formula computes its values."""
    problem = heco.get_problem(f"cec2006/{name}")
    points = aligned_zeros(1, problem.dimension)
    with problem.formula.evaluator(problem.dimension) as (function, *arguments):

        def values(x: np.ndarray) -> np.ndarray:  # as problem.evaluate, without its set-up at every call
            points[0, : len(x)], rows = x, np.empty((1, 1 + problem.inequalities + problem.equalities))
            function(points, rows, *arguments)
            return rows[0]

    return Case(name, values, problem.bounds, problem.inequalities, problem.equalities, problem.optimum)


def design(function: Callable, bounds: list, optimum: float) -> Case:
    inequalities = len(function(np.mean(bounds, axis=1))) - 1
    return Case(function.__name__, lambda x: np.array(function(x)), np.array(bounds), inequalities, 0, optimum)


def in_scipys_form(case: Case, margin: float) -> tuple[Callable, NonlinearConstraint]:
    """The objective and one constraint, which share their work. An equality's limits are ±margin."""
    last = {}

    def values(x: np.ndarray) -> np.ndarray:
        if (key := x.tobytes()) not in last:
            last.clear()
            last[key] = case.values(x)
        return last[key]

    sizes = case.inequalities, case.equalities
    limits = np.repeat([-np.inf, -margin], sizes), np.repeat([0, margin], sizes)
    return lambda x: values(x)[0], NonlinearConstraint(lambda x: values(x)[1:], *limits)


def scipys_de(fun: Callable, bounds: Any, constraints: NonlinearConstraint, budget: int, seed: int) -> Any:
    generations = budget // (15 * len(bounds)) - 1
    return differential_evolution(
        fun, bounds, constraints=constraints, maxiter=generations, tol=0, atol=-1, polish=False, rng=seed
    )


def with_heco(case: Case, budget: int, seed: int) -> np.ndarray:
    fun, constraint = in_scipys_form(case, margin=0)
    return heco.minimize(fun, case.bounds, constraints=constraint, max_evaluations=budget or None, seed=seed).x


def with_scipy(case: Case, budget: int, seed: int) -> np.ndarray:
    fun, constraint = in_scipys_form(case, margin=TOLERANCE)  # it has no tolerance of its own
    return scipys_de(fun, case.bounds, constraint, budget or 20_000 * len(case.bounds), seed).x


def with_pymoo(case: Case, budget: int, seed: int) -> np.ndarray:
    class Posed(Problem):
        def _evaluate(self, points: np.ndarray, out: dict[str, np.ndarray]) -> None:
            rows = np.array([case.values(x) for x in points])
            out["F"], out["G"], out["H"] = np.split(rows, [1, 1 + case.inequalities], axis=1)

    lower, upper = case.bounds.T
    sizes = {"n_ieq_constr": case.inequalities, "n_eq_constr": case.equalities}
    posed = Posed(n_var=len(lower), xl=lower, xu=upper, **sizes)
    return pymoo_minimize(
        posed, DE(), ("n_eval", budget or 20_000 * len(lower)), seed=seed, return_least_infeasible=True
    ).X


SOLVERS = {"heco": with_heco, "scipy": with_scipy, "pymoo": with_pymoo}


def succeeds(case: Case, x: np.ndarray) -> bool:
    (f,), g, h = np.split(case.values(x), [1, 1 + case.inequalities])
    return (g <= 0).all() and (abs(h) <= TOLERANCE).all() and f - case.optimum <= 1e-4 * abs(case.optimum)


def success(options: argparse.Namespace) -> None:
    """Print a Markdown table of the runs that succeed."""
    groups = {
        "designs": [design(*each) for each in DESIGNS],
        "CEC 2006": [cec2006(name) for name in SUITES["cec2006"].default_problems],
    }
    print("| Problem |", " | ".join(options.solvers), "|\n|---|" + "---:|" * len(options.solvers))
    for group, cases in groups.items():
        totals = np.zeros((len(options.solvers), 2))
        for case in cases:
            scores = np.array([score(SOLVERS[name], case, options) for name in options.solvers])
            totals += scores
            print(f"| {case.name} |", " | ".join(f"{wins:.0f}" for wins in scores[:, 0]), "|", flush=True)
        runs = len(cases) * options.seeds
        cells = (f"{wins:.0f} ({seconds / runs:.2f} s a run)" for wins, seconds in totals)
        print(f"| **{group}, of {runs}** |", " | ".join(cells), "|")


def score(solver: Callable, case: Case, options: argparse.Namespace) -> tuple[int, float]:
    """The number of successes, and the CPU time that all runs took."""
    budget, started = options.budget or 0, time.process_time()
    wins = sum(succeeds(case, solver(case, budget, seed)) for seed in range(options.seeds))
    return wins, time.process_time() - started


def speed(options: argparse.Namespace) -> None:
    """CEC 2017's C12 at 30D, with a shift of our own, as a SciPy user would write it."""
    shift, bounds = np.random.default_rng(0).uniform(-50, 50, 30), [(-100, 100)] * 30

    def rastrigin(x: np.ndarray) -> float:
        z = x - shift
        return (z * z - 10 * np.cos(2 * np.pi * z) + 10).sum()

    def limits(x: np.ndarray) -> list[float]:
        z = x - shift
        return [4 - np.abs(z).sum(), z @ z - 4]

    constraint, budget = NonlinearConstraint(limits, -np.inf, 0), options.budget or 600_000
    given = {"constraints": constraint, "max_evaluations": budget}
    x = shift + np.linspace(-1, 1, 30)
    solvers = {
        "heco": lambda seed: heco.minimize(rastrigin, bounds, rng=seed, **given),
        "heco_de": lambda seed: heco.minimize(rastrigin, bounds, algorithm="heco_de", rng=seed, **given),
        "scipy": lambda seed: scipys_de(rastrigin, bounds, constraint, budget, seed),
        "the two functions alone": lambda seed: deque(((rastrigin(x), limits(x)) for _ in range(budget)), maxlen=0),
    }
    seconds = dict.fromkeys(solvers, 0.0)
    for seed in range(options.seeds):
        for name, solver in solvers.items():
            started = time.process_time()
            solver(seed)
            seconds[name] += time.process_time() - started
    for name, total in seconds.items():
        print(f"{name}: {1e6 * total / options.seeds / budget:.1f} µs of CPU time a point")
    print(f"heco is {seconds['scipy'] / seconds['heco']:.1f} times as fast as scipy")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["success", "speed"])
    parser.add_argument(
        "--budget", type=int, help="evaluations a run; by default heco stops by itself, and the peers get 20,000 D"
    )
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    options = parser.parse_args(arguments)
    heco.minimize(np.sum, [(0, 1)], max_evaluations=1000)  # loads the solver, which a process does once
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of formulas at their poles
        {"success": success, "speed": speed}[options.what](options)


if __name__ == "__main__":
    main()
