"""A process that is Ray's driver on behalf of its parent. `hosted.py` is the other end.

It reads parcels from standard input, and answers each with its events and then None, or with an exception.
"""

import _thread
import logging
import os
import pickle
import queue
import signal
import threading
from contextlib import suppress
from typing import BinaryIO

from heco.errors import InputError
from heco.execution.connection import session
from heco.execution.failure import StoppedEarly
from heco.execution.workers import Parcel

SHUTDOWN_SECONDS = 5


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


def serve() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: None)  # a scheduler signals us all, and the parent must save first
    line, parcels = _Line(), queue.SimpleQueue[Parcel]()
    logging.getLogger("heco.execution").addHandler(line)
    address, cpus = pickle.load(line.down)
    threading.Thread(target=_listen, args=(line.down, parcels), daemon=True).start()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            with session(address, cpus) as most_cpus:
                _work(line, parcels, most_cpus)
        except InputError as error:
            line.send(error)


def _work(line: _Line, parcels: queue.SimpleQueue[Parcel], most_cpus: int | None) -> None:
    import ray

    from heco.execution.cluster import Cluster

    cluster = Cluster(most_cpus, {})
    line.send(ray.get_runtime_context().gcs_address)
    while True:
        with suppress(queue.Empty):
            parcel = parcels.get(timeout=0.1)  # a wait without end would not see the interrupt
            try:
                for event in cluster.deliver(parcel):
                    line.send(event)
                line.send(None)
            except (InputError, StoppedEarly) as error:
                line.send(error)


def _listen(pipe: BinaryIO, parcels: queue.SimpleQueue[Parcel]) -> None:
    """Ends this process when the parent says so, or is gone."""
    with suppress(EOFError, pickle.UnpicklingError):
        while parcel := pickle.load(pipe):
            parcels.put(parcel)
    _thread.interrupt_main()
    threading.Event().wait(SHUTDOWN_SECONDS)
    os._exit(1)  # Ray waits a minute for a head that has died
