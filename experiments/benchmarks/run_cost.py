"""The CPU time that a launch spends on a run beside the run's own 30 ms, in the driver and in the worker.

    python experiments/benchmarks/run_cost.py [CHECKOUT…]

Several checkouts take turns. The times are read between the first and the last fifth of the runs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

RUNS = 1000
WORKERS = 2
ROUNDS = 3
OWN_SECONDS = 0.030
SEARCH = f"""
import os, time

def search(task):
    end = time.thread_time() + {OWN_SECONDS}
    task.evaluate(task.rng.uniform(*task.bounds.T, (task.remaining, task.dimension)))
    while time.thread_time() < end:
        pass
    os.mkdir(f"{{os.environ['COUNTER']}}/{{task.rng.integers(2**62)}}")
"""


def cpu_seconds(launch: psutil.Process) -> dict[str, float]:
    (child,) = [child for child in launch.children() if "heco.execution" in " ".join(child.cmdline())]
    workers = [worker for worker in child.children(recursive=True) if worker.name().startswith("ray::")]
    groups = {"launch": [launch], "its child": [child], "worker": workers}
    return {name: sum(sum(process.cpu_times()[:2]) for process in group) for name, group in groups.items()}


def measure(checkout: Path) -> dict[str, float]:
    """In milliseconds a run."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as counter:
        Path(folder, "mine.py").write_text(SEARCH)
        study = ["algorithm=mine.py", "problems=[C01]", "dimensions=[10]", "instance=1", "max_evaluations=200"]
        command = [
            sys.executable,
            "-m",
            "heco",
            "launch",
            *study,
            f"runs={RUNS}",
            "report=false",
            f"ray.cpus={WORKERS}",
        ]
        environment = os.environ | {"PYTHONPATH": str(checkout), "COUNTER": counter}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        marks = []
        with psutil.Popen(command, cwd=folder, env=environment, **quiet) as launch:
            for share in (0.2, 0.8):
                while (done := len(list(Path(counter).iterdir()))) < share * RUNS:
                    if launch.poll() is not None:
                        sys.exit(f"the launch in {checkout} ended early")
                    time.sleep(0.1)
                marks.append((done, cpu_seconds(launch)))
    (first, before), (last, after) = marks
    costs = {name: 1000 * (after[name] - before[name]) / (last - first) for name in after}
    costs["worker"] -= 1000 * OWN_SECONDS
    return costs


def main(checkouts: list[Path]) -> None:
    rounds = [{checkout: measure(checkout) for checkout in checkouts} for _ in range(ROUNDS)]
    for checkout in checkouts:
        print(checkout)
        for name in rounds[0][checkout]:
            costs = [costs[checkout][name] for costs in rounds]
            print(f"  {name}: {statistics.median(costs):.2f} ms ({min(costs):.2f} to {max(costs):.2f})")


if __name__ == "__main__":
    main([Path(name).absolute() for name in sys.argv[1:]] or [Path(__file__).parents[2]])
