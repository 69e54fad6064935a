"""What workers gain on a costly problem, and the solver's own time: `python experiments/benchmarks/busy_workers.py`.

The lengths of the simulations are log-normal: one in twenty takes over 2.7 times as long as the median.
"""

import heapq
import tempfile
import time
from pathlib import Path

import numpy as np
from costly import is_solution

import heco

WORKERS = 8
SPREAD = 0.6
PROBLEMS = [f"cec2006/g{number:02}" for number in (1, 3, 4, 5, 6, 7, 9, 10, 11, 14, 15, 16, 17, 18, 19, 21, 23, 24)]
SEEDS = (1, 2)


def optimizer_of(problem: heco.Problem, seed: int) -> heco.Optimizer:
    return heco.Optimizer(problem.bounds, inequalities=problem.inequalities, equalities=problem.equalities, seed=seed)


def time_to_solve(problem: heco.Problem, workers: int, seed: int) -> float:
    """On a simulated clock. ∞ if 50 evaluations per variable do not solve it."""
    optimizer = optimizer_of(problem, seed)
    rng = np.random.default_rng(seed)
    running: list[tuple[float, list[float]]] = []
    now = 0.0
    while not optimizer.done:
        for x in optimizer.ask(workers - len(running)):
            heapq.heappush(running, (now + rng.lognormal(0, SPREAD), x.tolist()))
        now, x = heapq.heappop(running)
        values = problem.evaluate(x)
        if is_solution(problem, *values):
            return now
        optimizer.tell(x, *values)
    return np.inf


def speed_up() -> None:
    times = []
    for name in PROBLEMS:
        for seed in SEEDS:
            times.append([time_to_solve(heco.get_problem(name), workers, seed) for workers in (1, WORKERS)])
    alone, together = np.array(times).T
    both = np.isfinite(alone) & np.isfinite(together)
    ratios = alone[both] / together[both]
    print(f"Of {len(times)} runs, 1 worker solves {np.isfinite(alone).sum()}, {WORKERS} {np.isfinite(together).sum()}.")
    print("Speed-up where both do, as least, quartiles and most:", np.percentile(ratios, range(0, 101, 25)).round(1))


def busy_share() -> None:
    """With real processes, which sleep for a median of a second."""
    problem = heco.get_problem("cec2006/g09")
    problem.evaluate(problem.bounds[:, 0])
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "spans"

        def simulate(x: np.ndarray) -> tuple:
            started = time.time()
            time.sleep(np.random.lognormal(0, SPREAD))
            with log.open("a") as file:
                print(started, time.time(), file=file)
            return problem.evaluate(x)

        options = {"inequalities": problem.inequalities, "max_evaluations": 300, "seed": 1}
        heco.minimize(simulate, problem.bounds, workers=WORKERS, asynchronous=True, **options)
        spans = np.loadtxt(log)
    print(f"{WORKERS} workers were busy for {np.diff(spans).sum() / (WORKERS * np.ptp(spans)):.0%} of the time.")


def own_time() -> None:
    for problem in (heco.get_problem("cec2006/g02"), heco.get_problem("cec2017/C12", 20, 1)):
        optimizer = optimizer_of(problem, 1)
        started = time.process_time()
        while not optimizer.done:
            [x] = optimizer.ask(1)
            optimizer.tell(x, *problem.evaluate(x))
        milliseconds = 1000 * (time.process_time() - started) / optimizer.result.nfev
        print(f"{problem.name}, {problem.dimension} variables: {milliseconds:.0f} ms of CPU time an evaluation.")


if __name__ == "__main__":
    own_time()
    speed_up()
    busy_share()
