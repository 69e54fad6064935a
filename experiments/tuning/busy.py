"""How busy a tuning keeps eight workers, and what it costs itself: `python experiments/tuning/busy.py`.

The runs sleep for 0.2 s, so that eight workers fit on any machine.
"""

import tempfile
import time
from pathlib import Path

import heco

WORKERS = 8
SPACE = {name: {"real": [-1, 1]} for name in "abcd"}


def search(task: heco.Task, a: float = 0.5, b: float = 0.5, c: float = 0.5, d: float = 0.5) -> None:
    time.sleep(0.2)
    task.evaluate(task.rng.normal([a, b, c, d], 0.2))


def main() -> None:
    suite = {"problems": {"bowl": {"function": lambda x: (x @ x, [], []), "bounds": [(-9, 9)] * 4}}}
    with tempfile.TemporaryDirectory() as folder:
        keys = {"suite": suite, "max_evaluations": 1, "ray": {"cpus": WORKERS}, "report": False, "quiet": True}
        keys |= {"store": Path(folder, "store"), "output": Path(folder, "output"), "verify": False}
        heco.tune(search, space=SPACE, budget=40, **keys, seed=1)  # starts the workers, and imports the tuner
        started = time.time()
        cpu_before = time.process_time()
        tuned = heco.tune(search, space=SPACE, budget=1000, **keys)
        cpu = time.process_time() - cpu_before
        seconds = time.time() - started
        runs = heco.load_runs(keys["store"]).query("seed == 0")
    races = runs[runs["id"].isin(tuned.history["id"])]
    span = races["finished"].max().timestamp() - started
    print(f"During the races: {races['seconds'].sum() / WORKERS / span:.0%} busy")
    print(f"With the ablation and the test: {runs['seconds'].sum() / WORKERS / seconds:.0%} busy")
    print(f"The calling process: {1000 * cpu / len(runs):.1f} ms of CPU a run")


if __name__ == "__main__":
    main()
