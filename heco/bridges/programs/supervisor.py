"""The process that makes sure that nothing of a program outlives its run, even if heco's own process is killed.

It holds one end of a socket, called `control`. When the program ends, or heco closes its end, it kills the program and
all that the program started, deletes the run's folder, and writes the exit status to the socket. This file runs as a
script too, and so imports nothing of heco.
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


def supervise(control: int, folder: str, become_program: Callable[[], object]) -> NoReturn:
    """Never returns, because the caller may be a fork of a worker."""
    try:
        pid = os.fork()  # Ray kills the children of a worker that it ends, but not their children
        if pid == 0:
            _supervise(control, folder, become_program)
        else:
            os.waitpid(pid, 0)
    finally:
        os._exit(0)


def report(control: int, text: str) -> None:
    """Send heco one line."""
    line = " ".join(text.split())[:1000]
    os.write(control, line.encode(errors="replace") + b"\n")


def _supervise(control: int, folder: str, become_program: Callable[[], object]) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
    program = os.fork()
    if program == 0:
        _start_program(control, folder, become_program)
    _thread.start_new_thread(_kill_when_closed, (control, program))
    status = _wait_for(program)
    _kill(-program)  # its whole group
    _end_orphans()
    shutil.rmtree(folder, ignore_errors=True)
    report(control, f"status {status}")


def _start_program(control: int, folder: str, become_program: Callable[[], object]) -> NoReturn:
    try:
        os.setsid()
        os.chdir(folder)
        become_program()
    except BaseException as error:
        cause = getattr(error, "strerror", None) or error
        report(control, f"error it cannot be started: {cause}")
    os._exit(1)


def _wait_for(program: int) -> int:
    """Its exit status. Orphans that end meanwhile are reaped too."""
    while True:
        pid, status = os.wait()
        if pid == program:
            return os.waitstatus_to_exitcode(status)


def _kill_when_closed(control: int, program: int) -> None:
    with suppress(OSError):
        os.read(control, 1)
    _kill(program)


def _end_orphans() -> None:
    """The processes that left the program's group."""
    while orphans := _children():
        for orphan in orphans:
            _kill(orphan)
        for orphan in orphans:
            os.waitpid(orphan, 0)


def _kill(target: int) -> None:
    with suppress(OSError):
        os.kill(target, signal.SIGKILL)


def _children() -> list[int]:
    try:
        with open(f"/proc/self/task/{os.getpid()}/children") as listing:  # noqa: PTH123, since pathlib is slow to import
            return [int(pid) for pid in listing.read().split()]
    except OSError:
        return []


def _main(descriptor: str, folder: str, *command: str) -> None:
    control = int(descriptor)

    def execute() -> None:
        os.set_inheritable(control, False)
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and a program would inherit that
        os.execv(command[0], command)

    supervise(control, folder, execute)


if __name__ == "__main__":
    _main(*sys.argv[1:])
