"""How long a user waits for a first result: `python experiments/benchmarks/waiting.py [CHECKOUT …]`.

Run it on an idle machine. Several checkouts take turns, so that they meet the same machine. The default is this one.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

MINIMIZE = """import heco
in_disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
heco.minimize(lambda x: x[0] + x[1], [(-2, 2), (-2, 2)], constraints=in_disc, seed=1)"""
ONE_RUN = ["-m", "heco.launch", "problems=[C01]", "dimensions=[10]", "runs=1"]
CASES = {  # Python's arguments, whether the cache of compiled code is empty, and the repeats
    "The README's minimize, with an empty cache": (["-c", MINIMIZE], True, 3),
    "The same, warm": (["-c", MINIMIZE], False, 3),
    "+sweep=quick, with an empty cache": (["-m", "heco.launch", "+sweep=quick"], True, 3),
    "One run, warm": (ONE_RUN, False, 7),
}


def seconds(checkout: Path, arguments: list[str], is_cold: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout)} | ({"NUMBA_CACHE_DIR": folder} if is_cold else {})
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - started


def main(checkouts: list[Path]) -> None:
    print("| Seconds |", " | ".join(checkout.name for checkout in checkouts), "|")
    for name, (arguments, is_cold, repeats) in CASES.items():
        for checkout in () if is_cold else checkouts:
            seconds(checkout, arguments, is_cold)
        rounds = [[seconds(checkout, arguments, is_cold) for checkout in checkouts] for _ in range(repeats)]
        print(f"| {name} |", " | ".join(f"{median(times):.1f}" for times in zip(*rounds, strict=True)), "|", flush=True)


if __name__ == "__main__":
    main([Path(name).resolve() for name in sys.argv[1:]] or [Path(__file__).parents[2]])
