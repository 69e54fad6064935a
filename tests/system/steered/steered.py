"""A random search that tests can hold up or break, through files in the folder HECO_TEST_CONTROLS."""

import os
import time
from pathlib import Path

RUNS_BEFORE_HOLDING = 4


def search(task):
    controls = Path(os.environ["HECO_TEST_CONTROLS"])
    run = f"{task.dimension}.{task.rng.integers(10**15)}"  # the same in every launch
    while (controls / "hold").exists() and len(list(controls.glob("started-*"))) >= RUNS_BEFORE_HOLDING:
        (controls / f"held-{os.getpid()}").touch()
        time.sleep(0.05)
    with (controls / f"started-{run}").open("a") as starts:
        print(os.getppid(), file=starts)  # the worker's parent is its node

    if (controls / f"raise-{run}").exists() or (controls / "raise-always").exists():
        raise RuntimeError("broken on purpose")
    if (controls / f"crash-{run}").exists():
        os._exit(1)
    if (controls / f"hang-{run}").exists():
        time.sleep(600)

    while task.remaining:
        task.evaluate(task.rng.uniform(task.bounds[:, 0], task.bounds[:, 1]))
