"""Using Ray through a child process. `driver_server.py` is the other end.

Ray's driver takes over signals, logging and the one connection that a process can have, cannot abandon its tasks, and
ends the whole process when the head dies. In a child, none of that reaches the caller.
"""

import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from heco.errors import InputError
from heco.execution.ray.connection import why_unreachable
from heco.execution.ray.driver_server import ADD, CLOSE, DONE, INTERRUPT, START
from heco.execution.signals import postponed
from heco.execution.workers import Ended, Event, Job, OpenList, PickledItems, PickledJob, Workers, unpickled
from heco.support.machine import memory_advice

POLL_SECONDS = 0.1
SILENCE_SECONDS = 10  # a working driver reports every second
HANDOVER_SECONDS = 0.7  # after an interrupt, for the results that have finished
CLOSING_SECONDS = 2.0
MOST_MESSAGES = 10  # that wait to be read; then the child waits, so that results do not pile up in memory

_START = "import sys; sys.path.insert(0, sys.argv[1]); from heco.execution.ray.driver_server import serve; serve()"
_NOTHING = object()

log = logging.getLogger("heco.execution")


class Driver(Workers):
    """At first the process only imports Ray."""

    def __init__(self, address: str, cpus: int | None) -> None:
        self.is_private = address == "local"
        self.libraries: Mapping[str, str] = {}  # the versions that a worker must have
        self.environment: dict[str, str] = {}  # in which Ray was last used
        self.head = ""  # its address, once Ray is up
        self._wanted = address, cpus
        self._owner = os.getpid()
        self._is_started = False
        self._jobs_sent = 0
        self._jobs_done = 0
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, Path(__file__).parents[3], address],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C must not end Ray before what has finished is saved
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._messages: queue.Queue[Any] = queue.Queue(MOST_MESSAGES)
        self._is_closed = False
        threading.Thread(target=self._listen, name="heco driver", daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return self._jobs_done < self._jobs_sent

    def start_ray(self) -> None:
        if not self._is_started:
            self._is_started = True
            self._send((*self._wanted, dict(os.environ)))

    def serves(self, address: str, cpus: int | None) -> bool:
        if (address, cpus) != self._wanted or self._owner != os.getpid() or self._process.poll() is not None:
            return False
        if not self._is_started:
            return True
        # Its workers keep the environment in which they started.
        return self.environment == dict(os.environ) and self._head_answers()

    def wait_until_ready(self) -> None:
        while not self.head:
            message = self._receive()
            if message is not _NOTHING:
                self.head = message

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        """Work begins at once, or when earlier jobs are done. Their events must be taken first."""
        self.wait_until_ready()
        self._jobs_sent += 1
        self._send((START, PickledJob.of(job, items, self.libraries)))
        events = self._events(self._jobs_sent)
        if isinstance(items, OpenList):
            return self._feeding(events, items, sent=len(items))
        return events

    def close(self) -> None:
        if self._owner != os.getpid():
            return  # a forked copy
        self._is_closed = True
        if self._is_started:
            self._send(None)
        else:
            self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # then it ends itself
            self._process.wait(CLOSING_SECONDS)
        with suppress(OSError), self._errors:
            self._process.stdin.close()

    def _events(self, job: int) -> Iterator[Event]:
        if job > self._jobs_done + 1:
            raise InputError("Ray is still busy with runs that were abandoned")
        heard_at = time.monotonic()
        leave_at = math.inf
        with postponed() as is_interrupted:
            while time.monotonic() < leave_at:
                if is_interrupted() and leave_at == math.inf:
                    self._send((INTERRUPT, None))
                    leave_at = time.monotonic() + HANDOVER_SECONDS
                message = self._receive()
                if message is DONE:
                    break
                if isinstance(message, str):
                    log.warning("%s", message)
                elif message is not _NOTHING:
                    yield from map(unpickled, message)
                elif time.monotonic() - heard_at < SILENCE_SECONDS:
                    continue
                elif not self._head_answers(is_interrupted):
                    raise InputError(f"lost the Ray cluster at {self.head}. Finished runs are stored: launch again")
                heard_at = time.monotonic()
        self._jobs_done += 1

    def _feeding(self, events: Iterator[Event], items: OpenList, sent: int) -> Iterator[Event]:
        """Pass on the items that the caller adds."""
        ended = 0
        for event in events:
            yield event
            if isinstance(event, Ended):
                ended += 1
            if len(items) > sent:
                self._send((ADD, PickledItems(items[sent:])))
                sent = len(items)
            elif ended == sent:
                self._send((CLOSE, None))

    def _head_answers(self, is_interrupted: Callable[[], bool] = lambda: False) -> bool:
        """An interrupt does not wait for the answer."""
        faults: list[str] = []
        asking = threading.Thread(target=lambda: faults.append(why_unreachable(self.head)), daemon=True)
        asking.start()
        while asking.is_alive() and not is_interrupted():
            asking.join(POLL_SECONDS)
        return not any(faults)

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
            raise InputError(self._why_it_ended())
        if isinstance(message, Exception):
            raise message
        return message

    def _listen(self) -> None:
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._pass_on(pickle.load(pipe))
        self._pass_on(EOFError())
        self._process.wait()

    def _pass_on(self, message: object) -> None:
        while not self._is_closed:
            with suppress(queue.Full):
                self._messages.put(message, timeout=POLL_SECONDS)
                return

    def _why_it_ended(self) -> str:
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        cause = lines[-1].strip() if lines else f"its driver ended with code {self._process.wait()}"
        what = "Ray stopped; finished runs are stored" if self.head else "Ray cannot start"
        return f"{what}: {cause:.300}{memory_advice()}"
