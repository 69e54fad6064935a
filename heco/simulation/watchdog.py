"""A script that runs one simulation: `python watchdog.py ENDING_FILE SECONDS COMMAND…`.

It ends the command's whole process tree when the time is up, or when its own input is closed because heco has died.
Otherwise it writes two lines, which a later heco can still pick up: the seconds, and why the command failed, if it did.
It imports little, so that it starts quickly.
"""

import ctypes
import os
import select
import signal
import sys
import time
from contextlib import suppress

_POLL_SECONDS = 0.01
_SET_CHILD_SUBREAPER = 36
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)


def main(ending: str, timeout: float, command: list[str]) -> None:
    if os.fork():  # Ray kills a worker's own children with it, so the watch is kept by a grandchild
        os.wait()
        return
    if sys.platform == "linux":  # processes that leave their parent then become our children
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    started = time.monotonic()
    failure = _run(command, timeout)
    if failure is not None:
        with open(f"{ending}.tmp", "w", encoding="utf-8", errors="replace") as file:  # noqa: PTH123
            file.write(f"{time.monotonic() - started:.3f}\n{failure}")
        os.replace(f"{ending}.tmp", ending)  # noqa: PTH105


def _run(command: list[str], timeout: float) -> str | None:
    """Why the command failed; "" if it did not; None if heco left before its end."""
    deadline = time.monotonic() + timeout
    no_input = (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0)
    try:
        pid = os.posix_spawnp(
            command[0], command, os.environ, file_actions=[no_input], setpgroup=0, setsigdef=_IGNORED_BY_PYTHON
        )
    except OSError as error:
        return f"{command[0]} could not be started: {error.strerror}"
    try:
        while True:
            is_closed, _, _ = select.select([sys.stdin], [], [], _POLL_SECONDS)
            has_ended, status = os.waitpid(pid, os.WNOHANG)
            if has_ended:
                return _failure_of(os.waitstatus_to_exitcode(status))
            if is_closed:
                return None
            if time.monotonic() > deadline:
                return f"it passed the timeout of {timeout:g} s"
    finally:
        _end_descendants(pid)


def _failure_of(code: int) -> str:
    if code < 0:
        return f"it was ended by signal {-code} ({signal.strsignal(-code)})"
    if code > 0:
        return f"it ended with exit code {code}"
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
    main(sys.argv[1], float(sys.argv[2]), sys.argv[3:])
