"""What a launch costs beyond its runs: `python experiments/benchmarks/scale.py`, on a quiet machine. Needs psutil.

Launches a real 10D sweep, and the paper's study with a tiny budget, at its own size and at ten times that.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

import heco

TINY = ["+sweep=paper", "max_evaluations=100", "report=false"]
MIB = 2**20


@dataclass
class Launch:
    """What was seen of one launch. Times are seconds since the epoch."""

    started: float
    ended: float = 0.0
    ray_started: float | None = None
    driver_bytes: int = 0
    host_bytes: int = 0  # of the child that is Ray's driver
    worker_bytes: int = 0
    driver_cpu: list[tuple[float, float]] = field(default_factory=list)  # time, CPU seconds so far

    @property
    def seconds(self) -> float:
        return self.ended - self.started

    def observe(self, driver: psutil.Process) -> None:
        hosts = [child for child in driver.children() if "driver_server" in " ".join(child.cmdline())]
        self.driver_cpu.append((time.time(), sum(sum(each.cpu_times()[:2]) for each in (driver, *hosts))))
        self.host_bytes = max([self.host_bytes, *(host.memory_info().rss for host in hosts)])
        self.driver_bytes = max(self.driver_bytes, driver.memory_info().rss)
        for child in driver.children(recursive=True):
            self.ray_started = self.ray_started or time.time()
            if child.name().startswith("ray::"):
                self.worker_bytes = max(self.worker_bytes, child.memory_info().rss)


def start(store: Path, arguments: list[str]) -> psutil.Popen:
    places = [f"store={store}", f"output={store}-output"]
    command = [sys.executable, "-m", "heco.launch", *arguments, *places]
    with store.with_suffix(".log").open("w") as log:
        return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)


def seconds_for_help() -> float:
    started = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("heco"), "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def watch(store: Path, *arguments: str) -> Launch:
    launch, driver = Launch(time.time()), start(store, list(arguments))
    while driver.poll() is None:
        with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            launch.observe(driver)
            driver.wait(0.25)
    if driver.returncode:
        sys.exit(store.with_suffix(".log").read_text())
    launch.ended = time.time()
    return launch


def finishing_times(store: Path) -> np.ndarray:
    finished = heco.load_runs(store, columns=["finished"]).finished
    return np.sort(finished.dt.as_unit("us").astype("int64").to_numpy() / 1e6)


def tiny_runs(store: Path, runs: int) -> None:
    launch = watch(store, *TINY, f"runs={runs}")
    times = finishing_times(store)
    first, last = np.interp(times[[0, -1]], *zip(*launch.driver_cpu, strict=True))
    print(f"{len(times):,} tiny runs")
    print(f"  {len(times) / launch.seconds:,.0f} runs a second, over the whole launch of {launch.seconds:.0f} s")
    print(f"  driver: {1e3 * (last - first) / len(times):.2f} ms of CPU a run, {launch.driver_bytes / MIB:.0f} MiB")
    print(f"  its child: {launch.host_bytes / MIB:.0f} MiB; largest worker: {launch.worker_bytes / MIB:.0f} MiB")
    print(f"  store: {sum(path.stat().st_size for path in store.glob('*.parquet')) / MIB:.0f} MiB")
    print(f"  finding nothing to do: {watch(store, *TINY, f'runs={runs}', 'dry_run=true').seconds:.1f} s")
    again = watch(store, *TINY, f"runs={runs}")
    print(f"  relaunch, tables included: {again.seconds:.1f} s, {again.driver_bytes / MIB:.0f} MiB")


def real_runs(store: Path, cpus: int) -> None:
    launch = watch(store, "+sweep=lambda", "dimensions=[10]", f"ray.cpus={cpus}")
    seconds = heco.load_runs(store, columns=["seconds"]).seconds
    busy = seconds.sum() / cpus / (finishing_times(store)[-1] - launch.ray_started)
    print(f"{len(seconds):,} runs of {1e3 * seconds.mean():.0f} ms at 10D, on {cpus} CPUs")
    print(f"  {launch.seconds:.0f} s from the command to the report")
    print(f"  largest worker: {launch.worker_bytes / MIB:.0f} MiB")
    print(f"  workers busy {busy:.0%} of the time from Ray's start to the last run")


def interruption(store: Path) -> None:
    driver = start(store, ["dimensions=[100]", "runs=1000"])
    while driver.poll() is None and not any(store.glob("*.parquet")):
        time.sleep(0.25)
    signalled = time.time()
    driver.terminate()
    print(f"SIGTERM: exit code {driver.wait()} after {time.time() - signalled:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="*", default=[25, 250], help="per cell, of 1,232 cells")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        watch(folder / "compiling", *TINY, "runs=1", "dimensions=[10]")
        print(f"heco --help: {min(seconds_for_help() for _ in range(3)):.2f} s")
        interruption(folder / "interrupted")
        real_runs(folder / "real", cpus=2)
        for runs in options.runs:
            tiny_runs(folder / f"tiny-{runs}", runs)


if __name__ == "__main__":
    main()
