"""The CPU time that isolating and watching add to a run of a user's code, and to each file that it opens."""

import os
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from heco.bridges.identity.watching import SWITCH
from heco.study import load_study, runs
from heco.support import process

RUNS = 200
OPENS = 1000
SOURCE = """
def search(task, opens=0):
    for _ in range(opens):
        open("data.bin", "rb").close()
    task.evaluate(task.bounds[:, 0])
"""


def milliseconds_per_run(opens: int) -> float:
    arguments = ["algorithm=mine.py", f"algorithm.opens={opens}", "suite=cec2006", "problems=[g06]"]
    (cell,) = load_study(arguments).cells
    runs.perform(cell, 1, Path.cwd())
    started = time.process_time()
    for run in range(RUNS):
        runs.perform(cell, run, Path.cwd())
    return 1000 * (time.process_time() - started) / RUNS


def main() -> None:
    process.claim()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("mine.py").write_text(SOURCE)
        Path("data.bin").write_bytes(bytes(10**7))
        for name, switch in (("Python's audit events", "0"), ("and the system calls", "1")):
            os.environ[SWITCH] = switch
            bare = milliseconds_per_run(0)
            with_file = milliseconds_per_run(1)
            per_open = 1000 * (milliseconds_per_run(OPENS) - with_file) / OPENS
            print(f"{name}: {bare:.1f} ms a run, {with_file:.1f} ms with a file of 10 MB, {per_open:.0f} µs an open")


if __name__ == "__main__":
    main()
