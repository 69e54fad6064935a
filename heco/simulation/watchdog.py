"""A script that runs one simulation: `python watchdog.py ENDING_FILE SECONDS COMMAND…`.

It ends the command's whole process tree when the time is up, or when its own input is closed because heco has died.
Otherwise it writes how the command ended, which a later heco can still pick up. It imports nothing of heco, so that it
starts quickly.
"""

import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

_POLL_SECONDS = 0.01
_SET_CHILD_SUBREAPER = 36


def main(ending: Path, timeout: float, command: list[str]) -> None:
    if os.fork():  # Ray kills a worker's own children with it, so the watch is kept by a grandchild
        os.wait()
        return
    if sys.platform == "linux":  # processes that leave their parent then become our children
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    started = time.monotonic()
    failure = _run(command, timeout)
    if failure is not None:
        partial = ending.with_suffix(".tmp")
        partial.write_text(json.dumps({"seconds": round(time.monotonic() - started, 3), "failure": failure}))
        partial.replace(ending)


def _run(command: list[str], timeout: float) -> str | None:
    """Why the command failed; "" if it did not; None if heco left before its end."""
    deadline = time.monotonic() + timeout
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        return f"{command[0]} could not be started: {error.strerror}"
    try:
        while process.poll() is None:
            if time.monotonic() > deadline:
                return f"it passed the timeout of {timeout:g} s"
            is_closed, _, _ = select.select([sys.stdin], [], [], _POLL_SECONDS)
            if is_closed and process.poll() is None:
                return None
    finally:
        _end_descendants(process.pid)
    if process.returncode < 0:
        return f"it was ended by signal {-process.returncode} ({signal.strsignal(-process.returncode)})"
    if process.returncode > 0:
        return f"it ended with exit code {process.returncode}"
    return ""


def _end_descendants(group: int) -> None:
    with suppress(ChildProcessError):  # which says that no child is left
        while True:
            os.waitpid(-1, os.WNOHANG)
            import psutil

            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
            os.wait()
    with suppress(OSError):  # where orphans do not become our children
        os.killpg(group, signal.SIGKILL)


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]), sys.argv[3:])
