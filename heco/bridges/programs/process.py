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

from heco.bridges.programs import supervisor
from heco.support.text import printable

GRACE_SECONDS = 2.0  # that a program gets to end by itself, once its result is fixed
BARE_PYTHON = (sys.executable, "-I", "-S")  # starts in milliseconds, and takes no module from the run's folder
_TICK_SECONDS = 0.1
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}  # a run has one CPU


class Process(ABC):
    def __init__(self) -> None:
        self.status: int | None = None  # negative for a signal
        self.done = False  # it said that it stops of its own accord
        self.error = ""  # the cause of its failure, if it gave one
        self._passed_limit = 0.0  # the silence limit, if it was killed for passing it

    @abstractmethod
    def has_ended(self, seconds: float) -> bool:
        """Wait at most so long."""

    @abstractmethod
    def kill(self) -> None:
        """Any thread may call this, and more than once."""

    @abstractmethod
    def close(self) -> None:
        """Kill it, and wait until it and all that it started are gone."""

    def note(self, message: str) -> None:
        """Take note of a line that says `done`, or `error` and a cause."""
        one_line = " ".join(message[:1000].split())
        word, _, cause = one_line.partition(" ")
        if word == "done":
            self.done = True
        elif word == "error" and not self.error:
            self.error = f"failed: {printable(cause)}" if cause else "failed"

    def watch(self, remaining: Callable[[], int], is_waiting: Callable[[], bool], silence_limit: float) -> None:
        """Return when it has ended, and kill it if it asks for no evaluation for too long.

        Ticks are counted instead of the clock, which runs on while a job is suspended.
        """
        silent_ticks = 0
        remaining_before = remaining()
        while not self.has_ended(_TICK_SECONDS):
            remaining_now = remaining()
            if remaining_now == remaining_before and not is_waiting():
                silent_ticks += 1
            else:
                silent_ticks = 0
            remaining_before = remaining_now
            is_result_fixed = remaining_now == 0 or self.done or self.error
            limit = GRACE_SECONDS if is_result_fixed else silence_limit
            if silent_ticks * _TICK_SECONDS > limit:
                self._passed_limit = silence_limit
                self.kill()

    def fault(self, spent: int, budget: int) -> str | None:
        """Why the run failed. Once the budget is spent, nothing that a program does can change the result."""
        if spent == budget or (self.done and not self.error):
            return None
        when = f"after {spent:,} of {budget:,} evaluations"
        if self.error:
            return f"{self.error} ({when})" if spent else self.error
        if self._passed_limit:
            advice = "it hangs, or needs a higher `silence_limit`"
            return f"asked for nothing for {self._passed_limit:g} s, {when}: {advice}"
        if not self.status:
            return f"exited with status {self.status} {when}, and had not finished"
        if self.status < 0:
            number = -self.status
            return f"was ended by signal {number} ({signal.strsignal(number)}) {when}"
        return f"exited with status {self.status} {when}"


class _Supervised(Process):
    """Under supervisor.py, which holds the other end of the `control` socket."""

    def __init__(self, control: socket.socket, reap: Callable[[], object]) -> None:
        super().__init__()
        self._control = control
        self._reap = reap
        self._report = b""

    def has_ended(self, seconds: float | None) -> bool:
        self._control.settimeout(seconds)
        try:
            while part := self._control.recv(4096):
                self._report += part
        except TimeoutError:
            return False
        return True

    def kill(self) -> None:
        with suppress(OSError):
            self._control.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        with self._control:
            self.kill()
            self.has_ended(None)
        with suppress(ChildProcessError):  # the caller may reap all children, or ignore them
            self._reap()
        for message in self._report.decode(errors="replace").splitlines():
            self.note(message)
            if message.startswith("status "):
                self.status = int(message.removeprefix("status "))


class _Unsupervised(Process):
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
            command = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
            subprocess.run(command, capture_output=True, check=False)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self.status = self._process.wait()


def start(
    command: Sequence[str],
    folder: Path,
    pass_fds: Sequence[int] = (),
    defaults: dict[str, str] | None = None,
    **streams: Any,
) -> Process:
    """No shell sees the command. What is not redirected goes where this process's output does.

    `defaults` are for environment variables that are not set.
    """
    environment = _ONE_THREAD | (defaults or {}) | dict(os.environ)
    if not hasattr(os, "fork"):
        return _Unsupervised(subprocess.Popen(command, cwd=folder, env=environment, **streams))
    ours, theirs = _control_sockets()
    with theirs:
        control = theirs.fileno()
        process = subprocess.Popen(
            [*BARE_PYTHON, supervisor.__file__, str(control), str(folder), *command],
            env=environment,
            pass_fds=[control, *pass_fds],
            start_new_session=True,
            **streams,
        )
    return _Supervised(ours, process.wait)


def fork(become_program: Callable[[int], object], folder: Path) -> Process:
    """A copy of this process calls the function with its end of the control socket, and must not return from it."""
    ours, theirs = _control_sockets()
    with theirs, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fork")  # of threads, whose locks the copy does not use
        control = theirs.fileno()
        pid = os.fork()
        if pid == 0:
            try:
                _detach(keep=control)
                supervisor.supervise(control, str(folder), partial(become_program, control))
            finally:
                os._exit(1)
    return _Supervised(ours, partial(os.waitpid, pid, 0))


def _control_sockets() -> tuple[socket.socket, socket.socket]:
    ours, theirs = socket.socketpair()
    theirs.setblocking(True)  # whatever the default timeout is
    return ours, theirs


def _detach(keep: int) -> None:
    """Leave a fork none of the worker's signal handlers, and of its files only the output and `keep`."""
    gc.disable()
    os.setsid()
    faulthandler.disable()
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        signal.signal(number, signal.SIG_DFL)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    # They are not closed: Arrow closes its own at the next fork, and aborts if they are gone.
    for name in os.listdir("/dev/fd"):  # noqa: PTH208
        descriptor = int(name)
        if descriptor > 2 and descriptor not in (keep, nowhere):
            os.dup2(nowhere, descriptor, inheritable=False)
    for name, value in _ONE_THREAD.items():
        os.environ.setdefault(name, value)
