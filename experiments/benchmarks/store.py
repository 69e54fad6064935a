"""Time the commands on a store of 308,000 runs, and measure what `heco watch` takes from a running launch.

    python experiments/benchmarks/store.py [RUNS_PER_CELL]

The runs are made up, with the shape of real ones, and stored in files of the size that a fast launch leaves.
"""

import hashlib
import itertools
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from datetime import UTC, datetime
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
import pyarrow as pa

from heco.store import SCHEMA, Planned, Store
from heco.store.schema import encode

HECO = [sys.executable, "-m", "heco"]
CELLS = list(itertools.product([f"A{n}" for n in range(11)], [f"C{n:02}" for n in range(1, 29)], [10, 30, 50, 100]))
CELLS_PER_FILE = 3
WATCHED_SECONDS = 300

random = np.random.default_rng(0)


def add_file(folder: Path, cells: list[tuple[str, str, int]], runs: range) -> None:
    rows = [
        {"id": hashlib.md5(repr((cell, run)).encode()).hexdigest(), "run": run, "finished": datetime.now(UTC)}
        | dict(zip(("label", "problem", "dimension"), cell, strict=True))
        | {"algorithm": cell[0], "params": "{}", "revision": "1", "suite": "cec2017", "instance": "official"}
        | {"problem_digest": cell[1], "seed": 0, "budget": 1, "standard_budget": 1, "tolerance": 1e-4}
        | {"objective": random.random(), "violation": 0.0, "evaluations": 1, "x": random.random(cell[2])}
        | {"trace_evaluations": range(50), "trace_objective": random.random(50), "trace_violation": random.random(50)}
        for cell in cells
        for run in runs
    ]
    name, data = encode(pa.Table.from_pylist(rows, SCHEMA))
    (folder / "part").write_bytes(data)
    (folder / "part").replace(folder / name)


def timed(*arguments: object) -> str:
    before, start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run([*HECO, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return f"{cpu:.1f} s of CPU, {time.perf_counter() - start:.1f} s in all"


def adding(store: Path, seed: int) -> str:
    """Five new runs, to their tables. Without Ray and the report, which would hide the store's share."""
    study = ["suite=cec2006", "problems=[g06]", "runs=5", "max_evaluations=1000", f"seed={seed}", "compare=[]"]
    options = [f"store={store}", f"output={store}-output", "in_process=true", "report=false"]
    launch = subprocess.Popen([*HECO, "launch", *study, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(launch.pid, 0)
    if status:
        sys.exit("the launch failed")
    return f"{usage.ru_utime + usage.ru_stime:.2f} s of CPU and {usage.ru_maxrss >> 10} MiB"


def watching(folder: Path, first_run: int) -> str:
    """The server's share of the machine, while a launch adds a file every 2 s and a browser asks as the page does."""
    plan = [Planned(label, "1", "cec2017", problem, size, problem, 1000, 0) for label, problem, size in CELLS]
    command, over = [*HECO, "watch", str(folder), "--port", "0"], threading.Event()
    with Store(folder).launch(plan) as launch, psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(word for word in server.stdout.readline().split() if word.startswith("http://"))
            fetch = build_opener(ProxyHandler({})).open

            def follow(part: str) -> None:
                while not over.wait(2):
                    fetch(f"{address}parts/{part}").close()

            for part in ("", "parts/ranks"):
                fetch(address + part).close()
            opening, start = sum(server.cpu_times()[:2]), time.monotonic()
            browser = [threading.Thread(target=follow, args=[part]) for part in ("launches", "store", "ranks")]
            for thread in browser:
                thread.start()
            for label, problem, dimension in CELLS[: WATCHED_SECONDS // 2]:
                add_file(folder, [(label, problem, dimension)], range(first_run, first_run + 25))
                launch.ended(label, "1", dimension)
                time.sleep(2)
            share = (sum(server.cpu_times()[:2]) - opening) / (time.monotonic() - start) / psutil.cpu_count()
            over.set()
            for thread in browser:
                thread.join()
            return (
                f"{opening:.1f} s of CPU to open, then {share:.2%} of the machine; {server.memory_info().rss >> 20} MiB"
            )
        finally:
            over.set()
            server.terminate()


def main(runs: int = 250) -> None:
    with tempfile.TemporaryDirectory() as place:
        (store := Path(place, "store")).mkdir()
        for start in range(0, len(CELLS), CELLS_PER_FILE * 250 // runs):
            add_file(store, CELLS[start : start + CELLS_PER_FILE * 250 // runs], range(1, runs + 1))
        sizes = [file.stat().st_size for file in store.iterdir()]
        print(f"{len(CELLS) * runs:,} runs in {len(sizes)} files of {sum(sizes) / 1e6:.0f} MB in all")
        for seed in range(4):  # the first may compile
            empty = adding(Path(place, f"empty{seed}"), seed)
            print(f"five new runs: {adding(store, seed)}; in an empty store {empty}", flush=True)
        print("status:", timed("status", store), flush=True)
        print("watch:", watching(store, runs + 1), flush=True)
        print("remove one algorithm of 11:", timed("remove", store, "--label", "A0"), flush=True)
        print("undo:", timed("remove", store, "--undo"), flush=True)
        print("merge into a new store:", timed("merge", Path(place, "new"), store), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
