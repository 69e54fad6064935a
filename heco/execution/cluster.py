"""Fanning items out over a connected Ray, one task each."""

import logging
import pickle
import secrets
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import ray
from ray import cloudpickle
from ray.exceptions import NodeDiedError, OutOfMemoryError, RayError, WorkerCrashedError

from heco.errors import InputError
from heco.execution import worker
from heco.execution.failure import EarlyStop, Failure, StoppedEarly
from heco.execution.signals import postponed

ATTEMPTS = 3  # for a task whose worker dies
TASKS_PER_CPU = 4
SPARE_TASKS = 40  # short tasks are collected in batches, while the workers live on these
POLL_SECONDS = 0.2
CENSUS_SECONDS = 2.0

_AGAIN = object()

Item = TypeVar("Item")
Result = TypeVar("Result")

log = logging.getLogger("heco.execution")
cloudpickle.register_pickle_by_value(worker)


class Cluster:
    """The workers of a connected Ray. Made by `connect`."""

    def __init__(self, most_cpus: int | None, libraries: Iterable[str]) -> None:
        self.most_cpus = most_cpus
        self._code = worker.snapshot(Path(__file__).parents[1])
        self._libraries = {library: version(library) for library in libraries}
        self._refused: set[str] = set()
        self._task = self._remote()
        self._count_cpus()

    @property
    def cpus(self) -> int:
        """How many tasks can run at once just now."""
        if time.monotonic() - self._counted_at > CENSUS_SECONDS:
            self._count_cpus()
        return min(self._cpus, self.most_cpus or self._cpus)

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        *,
        time_limit: float | None = None,
        prepare: Callable[[Item], object] | None = None,
    ) -> Iterator[tuple[Item, Result | Failure]]:
        """Start `function(item)` for each item in order, and yield each item once, with its result, as they finish.

        `function` goes to each worker once, so bind large arguments to it with `functools.partial`. A call that
        raises, keeps killing its worker or passes `time_limit` seconds yields a Failure. `prepare(item)` runs just
        before it, off the clock. Raises StoppedEarly if everything fails alike.
        """
        job = ray.put((*self._code, self._libraries, cloudpickle.dumps((function, prepare, time_limit))))
        if not self.cpus:
            log.warning("the cluster has no CPUs yet; waiting for a node to join")
        return _FanOut(self, cloudpickle.dumps(job), items, time_limit).results()

    def submit(self, job: bytes, item: object, key: str) -> ray.ObjectRef:
        return self._task.remote(job, cloudpickle.dumps(item), key)

    def refuse(self, node: str, host: str, cause: str) -> None:
        """Send no more tasks to a node that cannot run our code."""
        if node in self._refused:
            return
        self._refused.add(node)
        self._task = self._remote()
        self._count_cpus()
        message = f"node {host} ({node[:8]}) cannot run this code: {cause}"
        if not self._cpus:
            raise InputError(message)
        log.warning("%s; going on without it", message)

    def _remote(self) -> Any:
        selector = {"ray.io/node-id": f"!in({','.join(self._refused)})"} if self._refused else None
        # Retries are ours: Ray's would go on for ever after out-of-memory kills.
        options: dict[str, Any] = {"max_retries": 0, "enable_task_events": False, "label_selector": selector}
        return ray.remote(**options)(worker.run_task)

    def _count_cpus(self) -> None:
        nodes = [node for node in ray.nodes() if node["Alive"] and node["NodeID"] not in self._refused]
        self._cpus = int(sum(node["Resources"].get("CPU", 0) for node in nodes))
        self._counted_at = time.monotonic()


class _FanOut:
    """The state of one `Cluster.map`. Items are known by their index.

    No task is ever cancelled, because `ray.cancel` aborts the driver if the task is finishing at that moment.
    """

    def __init__(self, cluster: Cluster, job: bytes, items: Sequence[Any], time_limit: float | None) -> None:
        self._cluster = cluster
        self._job = job
        self._items = items
        self._time_limit = time_limit
        self._name = secrets.token_hex(8)
        self._next = 0
        self._out_of_turn: deque[int] = deque()
        self._in_flight: dict[ray.ObjectRef, int] = {}
        self._deaths: Counter[int] = Counter()
        self._early_stop = EarlyStop()

    def results(self) -> Iterator[tuple[Any, Any]]:
        with postponed() as is_interrupted:
            while not is_interrupted() and self._fill():
                # ray.wait takes time in proportion to the tasks in flight, so ask for a fixed share of them.
                batch = 1 if self._cluster.most_cpus else max(1, len(self._in_flight) // 2)
                yield from self._collect(batch)
                self._out_of_turn.extend(self._early_stop.draw_sample(range(self._next, len(self._items))))
            if self._in_flight:  # interrupted: hand over what has finished
                yield from self._collect(len(self._in_flight))

    def _fill(self) -> bool:
        """Top up the tasks in flight, and say whether there are any."""
        room = self._cluster.most_cpus or TASKS_PER_CPU * self._cluster.cpus + SPARE_TASKS
        while len(self._in_flight) < room and (index := self._take()) is not None:
            self._in_flight[self._cluster.submit(self._job, self._items[index], self._key(index))] = index
        return bool(self._in_flight)

    def _key(self, index: int) -> str:
        return f"heco-{self._name}-{index}"

    def _take(self) -> int | None:
        if self._out_of_turn:
            return self._out_of_turn.popleft()
        while self._next < len(self._items):
            self._next += 1
            if self._next - 1 not in self._early_stop.sample:
                return self._next - 1
        return None

    def _collect(self, most: int) -> Iterator[tuple[Any, Any]]:
        ready, _ = ray.wait(list(self._in_flight), num_returns=most, timeout=POLL_SECONDS)
        for task in ready:
            index = self._in_flight.pop(task)
            if (result := self._result(task, index)) is _AGAIN:
                self._out_of_turn.append(index)
                continue
            self._early_stop.record(index, result)
            yield self._items[index], result
            if self._early_stop.hopeless:
                raise StoppedEarly(f"the first {self._early_stop.failures} all failed alike: {result.cause}")

    def _result(self, task: ray.ObjectRef, index: int) -> Any:
        try:
            status, value = ray.get(task)
        except RayError as error:
            if self._time_limit and worker.was_overdue(self._key(index)):
                return Failure(f"it passed the time limit of {self._time_limit:g} s")
            self._deaths[index] += not isinstance(error, NodeDiedError)
            return _AGAIN if self._deaths[index] < ATTEMPTS else Failure(_cause_of_death(error), str(error))
        if status == worker.REFUSED:
            self._cluster.refuse(*value)
            return _AGAIN
        return pickle.loads(value) if status == worker.DONE else Failure(*value)


def _cause_of_death(error: RayError) -> str:
    if isinstance(error, OutOfMemoryError):
        return f"its worker ran out of memory, in {ATTEMPTS} attempts"
    if isinstance(error, WorkerCrashedError):
        return f"it crashed its worker, in {ATTEMPTS} attempts"
    return f"Ray lost it with {type(error).__name__}, in {ATTEMPTS} attempts"
