"""Time `heco analyze +sweep=paper` on a store of the paper's size, and on one ten times as large.

    python experiments/benchmarks/analysis.py [RUNS_PER_CELL ...]

The stored runs are made up, with the shape of real ones: what an analysis costs does not depend on their values.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from heco.store import Store
from heco.study import Cell, load_study

CHECKPOINTS = 50


def fill_store(arguments: list[str]) -> int:
    """Store a made-up result for every run of the study, and return how many there are."""
    study = load_study(arguments)
    random = np.random.default_rng(0)
    with Store(study.config.store).writer() as writer:
        for cell in study.cells:
            for run in range(1, study.config.runs + 1):
                writer.add(made_up_run(cell, run, random))
    return study.size


def made_up_run(cell: Cell, run: int, random: np.random.Generator) -> dict[str, object]:
    problem = cell.problem
    objective, violation = 1e3 * np.cumprod(random.uniform(0.4, 1, (2, CHECKPOINTS)), axis=1)
    violation[random.integers(5, CHECKPOINTS + 5) :] = 0
    return {
        "id": cell.run_id(run),
        "algorithm": cell.algorithm.name,
        **{key: getattr(cell, key) for key in ("label", "params", "revision", "problem_digest", "seed", "budget")},
        **{key: getattr(problem, key) for key in ("suite", "instance", "dimension", "tolerance", "optimum")},
        "problem": problem.name,
        "standard_budget": problem.budget,
        "run": run,
        "objective": objective[-1],
        "violation": violation[-1],
        "x": random.random(problem.dimension),
        "g": np.full(problem.inequalities, violation[-1]),
        "h": np.full(problem.equalities, violation[-1]),
        "evaluations": cell.budget,
        "seconds": 0.0,
        "first_feasible": None,
        "first_success": None,
        "trace_evaluations": np.arange(1, CHECKPOINTS + 1) * cell.budget // CHECKPOINTS,
        "trace_objective": objective,
        "trace_violation": violation,
        "versions": "{}",
    }


def measure(command: list[str]) -> tuple[float, float, float]:
    """Wall seconds, and the CPU seconds and peak resident MiB of the command with all that it starts."""
    start, cpu, peak = time.perf_counter(), {}, 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        memory = 0
        with suppress(psutil.NoSuchProcess):
            for member in [process, *process.children(recursive=True)]:
                cpu[member.pid] = sum(member.cpu_times()[:2])
                memory += member.memory_info().rss
        peak = max(peak, memory)
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"the analysis ended with exit code {process.returncode}")
    return time.perf_counter() - start, sum(cpu.values()), peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="*", type=int, default=[25, 250], help="runs per cell")
    sizes = parser.parse_args().runs
    print("| Runs | Wall, s | CPU, s | Peak memory, MiB | report.html, MB |\n|--:|--:|--:|--:|--:|")
    for runs in sizes:
        with tempfile.TemporaryDirectory() as folder:
            arguments = ["+sweep=paper", f"runs={runs}", f"store={folder}/store", f"output={folder}/output"]
            count = fill_store(arguments)
            wall, cpu, memory = measure([sys.executable, "-m", "heco.analyze", *arguments])
            size = Path(folder, "output", "report.html").stat().st_size / 1e6
        print(f"| {count:,} | {wall:.1f} | {cpu:.1f} | {memory:,.0f} | {size:.1f} |", flush=True)


if __name__ == "__main__":
    main()
