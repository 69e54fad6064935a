"""The process that sees to it that nothing of a program outlives its run, even if heco's own process is killed.

It holds one end of a socket, the line. When the program ends, or heco hangs up, it kills the program and all that the
program started, deletes the run's folder, and writes the exit status to the line. This file runs as a script too, and
so imports nothing of heco.
"""

import _thread
import ctypes
import os
import shutil
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

_ADOPT_ORPHANS = 36  # Linux's PR_SET_CHILD_SUBREAPER


def keep(line: int, folder: str, become_program: Callable[[], object]) -> NoReturn:
    """Never returns, for the caller may be a fork of a worker."""
    try:
        if keeper := os.fork():  # Ray kills the children of a worker that it ends, but not their children
            os.waitpid(keeper, 0)
        else:
            _keep(line, folder, become_program)
    finally:
        os._exit(0)


def tell(line: int, text: str) -> None:
    os.write(line, " ".join(text.split())[:1000].encode(errors="replace") + b"\n")


def _keep(line: int, folder: str, become_program: Callable[[], object]) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
    if not (program := os.fork()):
        try:
            os.setsid()
            os.chdir(folder)
            become_program()
        except BaseException as error:
            tell(line, f"error it cannot be started: {getattr(error, 'strerror', None) or error}")
        os._exit(1)
    _thread.start_new_thread(_kill_on_hang_up, (line, program))
    while (ended := os.wait())[0] != program:
        pass
    _kill(-program)
    while orphans := _children():  # those that left the program's group
        for orphan in orphans:
            _kill(orphan)
        for orphan in orphans:
            os.waitpid(orphan, 0)
    shutil.rmtree(folder, ignore_errors=True)
    tell(line, f"status {os.waitstatus_to_exitcode(ended[1])}")


def _kill_on_hang_up(line: int, program: int) -> None:
    with suppress(OSError):
        os.read(line, 1)
    _kill(program)


def _kill(target: int) -> None:
    with suppress(OSError):
        os.kill(target, signal.SIGKILL)


def _children() -> list[int]:
    try:
        with open(f"/proc/self/task/{os.getpid()}/children") as listing:  # noqa: PTH123, since pathlib is slow to import
            return list(map(int, listing.read().split()))
    except OSError:
        return []


def _execute(line: int, command: list[str]) -> None:
    os.set_inheritable(line, False)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a program would inherit that
    os.execv(command[0], command)


if __name__ == "__main__":
    keep(int(sys.argv[1]), sys.argv[2], lambda: _execute(int(sys.argv[1]), sys.argv[3:]))
