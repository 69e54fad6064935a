"""HECO-DE's time per evaluation in several checkouts: `python experiments/benchmarks/inner_loop.py CHECKOUT …`.

They take turns on every problem, which shows differences far smaller than the machine's drift. It fails unless all of
them give the same bits.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

RUNNER = """import sys, time, heco
from heco.solvers import ALGORITHMS, solve, warm_up
for line in sys.stdin:
    name, dimension = line.split()
    problem = heco.get_problem(name, int(dimension))
    warm_up(problem, ALGORITHMS["heco_de"], {})
    start = time.process_time()
    outcome = solve(problem, ALGORITHMS["heco_de"], {}, problem.budget, 1)
    print(1e6 * (time.process_time() - start) / problem.budget, outcome.objective, *outcome.x, flush=True)"""
PROBLEMS = [f"cec2017/C{number:02}" for number in range(1, 29)]
DIMENSIONS, ROUNDS = (30, 100), 3


def start(checkout: Path) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen([sys.executable, "-P", "-c", RUNNER], env=environment, **pipes)


def microseconds(runners: list[subprocess.Popen], problem: str, dimension: int) -> list[float]:
    answers = []
    for runner in runners:
        print(problem, dimension, file=runner.stdin)
        answers.append(runner.stdout.readline().split(maxsplit=1))
    if len({result for _, result in answers}) > 1:
        sys.exit(f"the results on {problem} at {dimension}D differ")
    return [float(time) for time, _ in answers]


def main(checkouts: list[Path]) -> None:
    runners = list(map(start, checkouts))
    print("| µs, mean of the 28 |", " | ".join(checkout.name for checkout in checkouts), "|")
    for dimension in DIMENSIONS:
        times = [[microseconds(runners, problem, dimension) for problem in PROBLEMS] for _ in range(ROUNDS)]
        means = np.median(times, axis=0).mean(axis=0)
        print(f"| {dimension}D |", " | ".join(f"{mean:.3f}" for mean in means), "|", flush=True)
    for runner in runners:
        runner.communicate()


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]] or [Path(__file__).parents[2]])
