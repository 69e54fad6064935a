"""The process of one run of a program: starting it, watching it, ending it, and saying how it ended."""

import faulthandler
import gc
import os
import signal
import socket
import subprocess
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from heco.bridges.programs import keeper
from heco.support.text import printable

GRACE_SECONDS = 2.0  # for last words, once the result is fixed
BARE_PYTHON = (sys.executable, "-I", "-S")  # starts in milliseconds, and takes no module from the run's folder
_TICK_SECONDS = 0.1
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")  # a run has one CPU


class Child(ABC):
    def __init__(self) -> None:
        self.status: int | None = None  # negative for a signal
        self.done = False  # it said that it stops of its own accord
        self.error = ""  # the cause of its failure, if it gave one
        self._silence = 0.0  # the limit that it passed

    @abstractmethod
    def has_ended(self, seconds: float) -> bool:
        """Wait at most so long."""

    @abstractmethod
    def kill(self) -> None:
        """Any thread may call this, and more than once."""

    @abstractmethod
    def close(self) -> None:
        """Kill it, and wait until it and all that it started are gone."""

    def hear(self, message: str) -> None:
        word, _, rest = " ".join(message[:1000].split()).partition(" ")
        self.done |= word == "done"
        if word == "error":
            self.error = self.error or f"failed: {printable(rest)}".removesuffix(": ")

    def watch(self, remaining: Callable[[], int], is_waiting: Callable[[], bool], silence_limit: float) -> None:
        """Return when it has ended. Ticks are counted instead of the clock, which runs on while a job is suspended."""
        last, ticks = remaining(), 0
        while not self.has_ended(_TICK_SECONDS):
            ticks = ticks + 1 if remaining() == last and not is_waiting() else 0
            last = remaining()
            if ticks * _TICK_SECONDS > (silence_limit if last and not (self.done or self.error) else GRACE_SECONDS):
                self._silence = silence_limit
                self.kill()

    def fault(self, spent: int, budget: int) -> str | None:
        """Why the run failed. Once the budget is spent, nothing that a program does can change the result."""
        if spent == budget or (self.done and not self.error):
            return None
        when = f"after {spent:,} of {budget:,} evaluations"
        if self.error:
            return f"{self.error} ({when})" if spent else self.error
        if self._silence:
            return f"asked for nothing for {self._silence:g} s, {when}: it hangs, or needs a higher `silence_limit`"
        if self.status is not None and self.status < 0:
            return f"was ended by signal {-self.status} ({signal.strsignal(-self.status)}) {when}"
        return f"exited with status {self.status} {when}" + ("" if self.status else ", and had not finished")


class _Kept(Child):
    """Under a keeper."""

    def __init__(self, line: socket.socket, reap: Callable[[], object]) -> None:
        super().__init__()
        self._line, self._reap, self._report = line, reap, b""

    def has_ended(self, seconds: float | None) -> bool:
        self._line.settimeout(seconds)
        try:
            while part := self._line.recv(4096):
                self._report += part
        except TimeoutError:
            return False
        return True

    def kill(self) -> None:
        with suppress(OSError):
            self._line.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        with self._line:
            self.kill()
            self.has_ended(None)
        with suppress(ChildProcessError):  # the caller may reap all children, or ignore them
            self._reap()
        for message in self._report.decode(errors="replace").splitlines():
            self.hear(message)
            if message.startswith("status "):
                self.status = int(message.split()[1])


class _Plain(Child):
    """For Windows, which has no fork. If heco is killed there, a program only sees the end of its input."""

    def __init__(self, process: subprocess.Popen) -> None:
        super().__init__()
        self._process = process

    def has_ended(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode is not None

    def kill(self) -> None:
        if sys.platform == "win32" and self._process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True, check=False)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self.status = self._process.wait()


def start(command: Sequence[str], folder: Path, pass_fds: Sequence[int] = (), **streams: Any) -> Child:
    """No shell sees the command. What is not redirected goes where this process's output does."""
    options = {"env": _ONE_THREAD | dict(os.environ), **streams}
    if not hasattr(os, "fork"):
        return _Plain(subprocess.Popen(command, cwd=folder, **options))
    ours, theirs = _line()
    with theirs:
        kept = [*BARE_PYTHON, keeper.__file__, str(theirs.fileno()), str(folder), *command]
        process = subprocess.Popen(kept, pass_fds=[theirs.fileno(), *pass_fds], start_new_session=True, **options)
    return _Kept(ours, process.wait)


def fork(become_program: Callable[[int], object], folder: Path) -> Child:
    """A copy of this process calls the function with its end of the line, and must not return from it."""
    ours, theirs = _line()
    with theirs, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads, whose locks the copy does not use
        if not (process := os.fork()):
            try:
                line = _detach(theirs.fileno())
                keeper.keep(line, str(folder), partial(become_program, line))
            finally:
                os._exit(1)
    return _Kept(ours, partial(os.waitpid, process, 0))


def _line() -> tuple[socket.socket, socket.socket]:
    ours, theirs = socket.socketpair()
    theirs.setblocking(True)  # whatever the default timeout is
    return ours, theirs


def _detach(line: int) -> int:
    """Leave a fork no way to touch the worker's connections, and none of its handlers."""
    gc.disable()
    os.setsid()
    faulthandler.disable()
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        signal.signal(number, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor in map(int, os.listdir("/dev/fd")):  # noqa: PTH208
        if descriptor > 2 and descriptor != line:
            os.closerange(descriptor, descriptor + 1)
    os.environ.update({name: value for name, value in _ONE_THREAD.items() if name not in os.environ})
    return line
