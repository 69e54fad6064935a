"""Using Ray through a child process, which stays for the next call.

Ray's driver takes over signals, logging and the one connection that a process can have, cannot abandon its tasks, and
ends the whole process when the head dies. In a child, none of that reaches the caller.
"""

import atexit
import logging
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from heco.errors import InputError
from heco.execution.ray.compat import memory_advice
from heco.execution.ray.connection import knock
from heco.execution.signals import postponed
from heco.execution.workers import Event, Job, Parcel, Workers, opened

POLL_SECONDS = 0.1
SILENCE_SECONDS = 10  # a working host reports every second
HANDOVER_SECONDS = 0.5  # after an interrupt, for results that are on their way
CLOSING_SECONDS = 2.0

_START = "import sys; sys.path.insert(0, sys.argv[1]); from heco.execution.ray.driver_server import serve; serve()"
_NOTHING = object()

log = logging.getLogger("heco.execution")


class Host:
    """At first it only imports Ray."""

    def __init__(self, address: str, cpus: int | None) -> None:
        self._purpose, self._owner = (address, cpus), os.getpid()
        self.environment: dict[str, str] = {}  # in which Ray was last used
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, Path(__file__).parents[3], *["private"] * (address == "local")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C must not end Ray before what has finished is saved
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.head = ""  # its address, once Ray is up
        self._is_started = False
        self._parcels_sent = self._parcels_done = 0
        threading.Thread(target=self._listen, name="heco host", daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return self._parcels_done < self._parcels_sent

    def start_ray(self) -> None:
        if not self._is_started:
            self._is_started = True
            self._send((*self._purpose, dict(os.environ)))

    def serves(self, address: str, cpus: int | None) -> bool:
        """Its workers keep the environment in which they started."""
        is_alive = (address, cpus, os.getpid()) == (*self._purpose, self._owner) and self._process.poll() is None
        return is_alive and (not self._is_started or (self.environment == dict(os.environ) and self._head_answers()))

    def wait_until_ready(self) -> None:
        while not self.head:
            if (message := self._receive()) is not _NOTHING:
                self.head = message

    def deliver(self, parcel: Parcel) -> Iterator[Event]:
        """Work begins at once, or when earlier parcels are done. Their events must be taken first."""
        self._parcels_sent += 1
        self._send(parcel)
        return self._events(self._parcels_sent)

    def _events(self, parcel: int) -> Iterator[Event]:
        if parcel > self._parcels_done + 1:
            raise InputError("Ray is still busy with runs that were abandoned")
        heard_at, leave_at = time.monotonic(), float("inf")
        with postponed() as is_interrupted:
            while (now := time.monotonic()) < leave_at and (message := self._receive()) is not None:
                leave_at = min(leave_at, now + HANDOVER_SECONDS) if is_interrupted() else leave_at
                if isinstance(message, str):
                    log.warning("%s", message)
                elif message is not _NOTHING:
                    yield message
                elif now - heard_at < SILENCE_SECONDS:
                    continue
                elif not self._head_answers(is_interrupted):
                    raise InputError(f"lost the Ray cluster at {self.head}. Finished runs are stored: launch again")
                heard_at = time.monotonic()
        self._parcels_done += 1

    def close(self) -> None:
        if self._owner != os.getpid():
            return  # a forked copy
        if self._is_started:
            self._send(None)
        else:
            self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # then it ends itself
            self._process.wait(CLOSING_SECONDS)
        with suppress(OSError), self._errors:
            self._process.stdin.close()

    def _head_answers(self, is_interrupted: Any = bool) -> bool:
        """An interrupt does not wait for the answer."""
        answers: list[bool] = []
        asking = threading.Thread(target=lambda: answers.append(not knock(self.head)), daemon=True)
        asking.start()
        while asking.is_alive() and not is_interrupted():
            asking.join(POLL_SECONDS)
        return all(answers)

    def _send(self, message: object) -> None:
        with suppress(OSError):  # if it has died, the listener tells
            pickle.dump(message, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def _receive(self) -> Any:
        try:
            message = self._messages.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return _NOTHING
        if isinstance(message, EOFError):
            raise InputError(self._last_words())
        if isinstance(message, Exception):
            raise message
        return message

    def _listen(self) -> None:
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(EOFError())
        self._process.wait()

    def _last_words(self) -> str:
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        cause = f"{lines[-1].strip():.300}" if lines else f"its driver ended with code {self._process.wait()}"
        what = "Ray stopped; finished runs are stored" if self.head else "Ray cannot start"
        return f"{what}: {cause}{memory_advice()}"


class Hosted(Workers):
    def __init__(self, host: Host, libraries: Mapping[str, str], is_private: bool) -> None:
        self._host, self._libraries, self.is_private = host, libraries, is_private

    def wait_until_ready(self) -> None:
        self._host.wait_until_ready()

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        self.wait_until_ready()
        return map(opened, self._host.deliver(Parcel.of(job, items, self._libraries)))


_idle: list[Host] = []


@contextmanager
def hosted(address: str, cpus: int | None, libraries: Mapping[str, str]) -> Iterator[Hosted]:
    """Ray starts in the background until it is first used.

    A host that was left with work unfinished is ended, and its tasks with it.
    """
    expect(address, cpus)
    host = _idle.pop()
    try:
        host.start_ray()
        yield Hosted(host, libraries, is_private=address == "local")
    finally:
        if host.head and not host.is_busy:
            host.environment = dict(os.environ)  # what our own imports have set since is no reason to start again
            _idle.append(host)
        else:
            host.close()


def expect(address: str, cpus: int | None) -> None:
    """Have a host at hand, so that Ray is quicker to start if it turns out to be needed."""
    if not any(host.serves(address, cpus) for host in _idle):
        release()
        _idle.append(Host(address, cpus))


def is_waiting(address: str, cpus: int | None) -> bool:
    return any(host.head and host.serves(address, cpus) for host in _idle)


@atexit.register
def release() -> None:
    """End the Ray that was kept for the next call."""
    while _idle:
        _idle.pop().close()
