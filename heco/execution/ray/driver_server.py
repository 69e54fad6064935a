"""A process that is Ray's driver on behalf of its parent. `driver_client.py` is the other end.

Both send pickles. The parent first sends Ray's address, CPUs and environment, and gets the head's address. Then it
sends requests. Each job is answered by lists of events and then DONE, or by an exception. Text is a warning.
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
from dataclasses import dataclass
from typing import Any, BinaryIO

from heco.errors import InputError
from heco.execution.dispatcher import Dispatcher
from heco.execution.failure import StoppedEarly
from heco.execution.nodes import Nodes
from heco.execution.ray import compat
from heco.execution.ray.connection import session
from heco.execution.workers import Event, PickledJob
from heco.support.garbage import collected_rarely, tune_own_process

SHUTDOWN_SECONDS = 5

# A request is one of these words, and a value.
START = "start"  # a PickledJob, which begins when those before it are done
ADD = "add"  # items for the last job, which is open
CLOSE = "close"  # that job gets no more items
INTERRUPT = "interrupt"  # hand over what has finished, and give up the rest
DONE = None


@dataclass
class _Order:
    job: PickledJob
    is_open: bool


class _Parent(logging.Handler):
    """The pipes to the parent, kept from Ray and its children."""

    def __init__(self) -> None:
        super().__init__()
        self.requests: BinaryIO = os.fdopen(os.dup(0), "rb")
        self.orders: queue.SimpleQueue[_Order | None] = queue.SimpleQueue()
        self.has_interrupted = False
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def send(self, message: object) -> None:
        pickle.dump(message, self._answers, pickle.HIGHEST_PROTOCOL)
        self._answers.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send(record.getMessage())

    def listen(self) -> None:
        """Ends this process when the parent says so, or is gone."""
        order: Any = None
        with suppress(EOFError, pickle.UnpicklingError):
            while request := pickle.load(self.requests):
                word, value = request
                if word == START:
                    order = _Order(value, value.is_open)
                    self.orders.put(order)
                elif word == ADD:
                    order.job.items.extend(value)
                elif word == CLOSE:
                    order.is_open = False
                else:
                    self.has_interrupted = True
        _thread.interrupt_main()
        self.orders.put(None)  # a thread that waits does not see the interrupt
        threading.Event().wait(SHUTDOWN_SECONDS)
        os._exit(1)  # Ray waits a minute for a head that has died


@collected_rarely()
def serve() -> None:
    tune_own_process()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: None)  # a scheduler signals us all, and the parent must save first
    parent = _Parent()
    logging.getLogger("heco.execution").addHandler(parent)
    if sys.argv[2] == "local":
        compat.import_ray_privately()
    address, cpus, environment = pickle.load(parent.requests)
    os.environ.update(environment)
    threading.Thread(target=parent.listen, daemon=True).start()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            with session(address, cpus) as most_cpus:
                _work(parent, most_cpus)
        except InputError as error:
            parent.send(error)


def _work(parent: _Parent, most_cpus: int | None) -> None:
    import ray

    from heco.execution.ray.cluster import Cluster

    compat.skip_serializers()
    cluster = Cluster(most_cpus, {})
    parent.send(ray.get_runtime_context().gcs_address)
    while order := parent.orders.get():
        try:
            _dispatch(order, cluster, parent)
        except (InputError, StoppedEarly) as error:
            parent.send(error)


def _dispatch(order: _Order, nodes: Nodes, parent: _Parent) -> None:
    dispatcher = Dispatcher(nodes, order.job)
    events: list[Event] = []
    try:
        while (order.is_open or dispatcher.has_work) and not parent.has_interrupted:
            for event in dispatcher.step():
                events.append(event)  # one by one, since those before an exception count too
            if events:
                parent.send(events)
                events = []
        events += dispatcher.last_results()
    finally:
        parent.send(events)
        dispatcher.close()
    parent.send(DONE)
