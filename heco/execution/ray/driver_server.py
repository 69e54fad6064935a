"""A process that is Ray's driver on behalf of its parent. `hosted.py` is the other end.

It reads parcels from standard input, and answers each with its events and then None, or with an exception.
"""

import _thread
import logging
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import BinaryIO
from unittest.mock import patch

from heco.errors import InputError
from heco.execution.failure import StoppedEarly
from heco.execution.ray.compat import import_for_privacy
from heco.execution.ray.connection import session
from heco.execution.workers import Parcel
from heco.support.garbage import collected_rarely, tune_own_process

SHUTDOWN_SECONDS = 5

Parcels = queue.SimpleQueue[Parcel | None]


class _Line(logging.Handler):
    """The pipes to the parent, kept from Ray and its children. Warnings go up as text."""

    def __init__(self) -> None:
        super().__init__()
        self.down: BinaryIO = os.fdopen(os.dup(0), "rb")
        self._up = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def send(self, message: object) -> None:
        pickle.dump(message, self._up, pickle.HIGHEST_PROTOCOL)
        self._up.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send(record.getMessage())


@collected_rarely()
def serve() -> None:
    tune_own_process()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: None)  # a scheduler signals us all, and the parent must save first
    line, parcels = _Line(), Parcels()
    logging.getLogger("heco.execution").addHandler(line)
    if sys.argv[2:] == ["private"]:
        import_for_privacy()
    address, cpus, environment = pickle.load(line.down)
    os.environ.update(environment)
    threading.Thread(target=_listen, args=(line.down, parcels), daemon=True).start()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            with session(address, cpus) as most_cpus:
                _work(line, parcels, most_cpus)
        except InputError as error:
            line.send(error)


def _work(line: _Line, parcels: Parcels, most_cpus: int | None) -> None:
    import ray

    from heco.execution.ray.cluster import Cluster

    # Only bytes pass through here, and these would import pyarrow and pydantic.
    patch("ray.util.serialization_addons.apply", lambda _: None).start()
    cluster = Cluster(most_cpus, {})
    line.send(ray.get_runtime_context().gcs_address)
    while parcel := parcels.get():
        try:
            for event in cluster.deliver(parcel):
                line.send(event)
            line.send(None)
        except (InputError, StoppedEarly) as error:
            line.send(error)


def _listen(pipe: BinaryIO, parcels: Parcels) -> None:
    """Ends this process when the parent says so, or is gone."""
    with suppress(EOFError, pickle.UnpicklingError):
        while parcel := pickle.load(pipe):
            parcels.put(parcel)
    _thread.interrupt_main()
    parcels.put(None)  # a thread that waits does not see the interrupt
    threading.Event().wait(SHUTDOWN_SECONDS)
    os._exit(1)  # Ray waits a minute for a head that has died
