"""The nodes of a Ray that this process is connected to."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import NodeDiedError, OutOfMemoryError, RayError, TaskUnschedulableError, WorkerCrashedError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from heco.errors import InputError
from heco.execution.batch import Notice
from heco.execution.dispatcher import Dispatcher
from heco.execution.nodes import Death, Nodes, Remains, Task
from heco.execution.ray import bootstrap, compat
from heco.execution.signals import postponed
from heco.execution.workers import Event, Job, PickledJob, Workers, unpickled

COUNT_SECONDS = 2.0
REQUEST_SECONDS = 10.0  # between requests to an autoscaler
LARGEST_REQUEST = 10_000  # CPUs; Ray makes a record for each

log = logging.getLogger("heco.execution")
cloudpickle.register_pickle_by_value(bootstrap)


class Cluster(Workers, Nodes):
    """Made by `connect`."""

    def __init__(self, most_cpus: int | None, libraries: Mapping[str, str]) -> None:
        self.most_cpus = most_cpus
        self._code = _own_code()
        self._libraries = libraries
        self._refused: set[str] = set()  # the ids of nodes
        self._alive: set[str] = set()
        self._lost: set[str] = set()
        self._requested = 0
        self._requested_at = 0.0
        self._task = self._remote()
        self._count()

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        dispatcher = Dispatcher(self, PickledJob.of(job, items, self._libraries))
        try:
            with postponed() as is_interrupted:
                while dispatcher.has_work and not is_interrupted():
                    yield from map(unpickled, dispatcher.step())
                yield from map(unpickled, dispatcher.last_results())
        finally:
            if ray.is_initialized():  # an abandoned job may be collected at any time
                dispatcher.close()

    @property
    def nodes(self) -> list[tuple[str, float]]:
        if time.monotonic() - self._counted_at > COUNT_SECONDS:
            self._count()
        return self._nodes

    def free_cpus(self) -> int:
        return int(ray.available_resources().get("CPU", 0))

    def newly_lost(self) -> set[str]:
        self._count()
        lost = self._lost
        self._lost = set()
        return lost

    def ask_for(self, cpus: int) -> None:
        cpus = min(cpus, self.most_cpus or cpus, LARGEST_REQUEST)
        if cpus <= self.cpus:  # a request for no more than there is would only replace another job's
            cpus = 0
        if cpus != self._requested and time.monotonic() - self._requested_at > REQUEST_SECONDS:
            self._request(cpus)

    def share(self, job: PickledJob) -> bytes:
        """A reference that is pickled, or Ray would fetch the job anew for each task."""
        reference = ray.put((*self._code, dict(job.libraries), job.job))
        return cloudpickle.dumps(reference)

    def submit(self, shared: bytes, job: str, batch: str, items: list[tuple[int, bytes]], whole_node: bool) -> Task:
        task = self._task
        if whole_node and self.nodes:
            # It is tied to that node, or it would wait for ever for so many CPUs if the node were lost.
            cpus, node = self._largest
            there = NodeAffinitySchedulingStrategy(node, soft=False)
            task = task.options(num_cpus=min(cpus, self.most_cpus or cpus), scheduling_strategy=there)
        return task.remote(shared, job, batch, items)

    def read_remains(self, notice: Notice) -> Task:
        if notice.node == ray.get_runtime_context().get_node_id():
            return ray.put(bootstrap.read_remains(notice.journal, notice.output))
        there: Any = NodeAffinitySchedulingStrategy(notice.node, soft=False)
        read = ray.remote(num_cpus=0, max_retries=0, scheduling_strategy=there)(bootstrap.read_remains)
        return read.remote(notice.journal, notice.output)

    def answers(self, tasks: list[Any], wanted: int, patience: float) -> Iterator[tuple[Task, Any]]:
        if not tasks:
            time.sleep(patience)
            return
        ready, _ = ray.wait(tasks, num_returns=max(wanted, 1), timeout=patience)
        for task in ready:
            yield task, self._answer(task)

    def notices(self, job: str) -> dict[str, Notice]:
        notices = [cloudpickle.loads(value) for value in compat.shared_values(f"heco-{job}-")]
        return {notice.batch: notice for notice in notices}

    def forget(self, job: str) -> None:
        compat.delete_shared_values(f"heco-{job}-")
        if self._requested:
            self._request(0)

    def _answer(self, task: ray.ObjectRef) -> Any:
        try:
            kind, *content = ray.get(task)
        except RayError as error:
            return _death(error)
        if kind == "remains":
            return Remains(*content)
        if kind == "refusal":
            self._refuse(*content)
            return []
        return content

    def _refuse(self, node: str, host: str, cause: str) -> None:
        """Send no more tasks to a node that cannot run our code."""
        if node in self._refused:
            return
        self._refused.add(node)
        self._task = self._remote()
        self._count()
        message = f"node {host} ({node[:8]}) cannot run this code: {cause}"
        if not self.cpus:
            raise InputError(message)
        log.warning("%s; going on without it", message)

    def _request(self, cpus: int) -> None:
        from ray.autoscaler.sdk import request_resources

        self._requested = cpus
        self._requested_at = time.monotonic()
        with suppress(RayError, RuntimeError):  # the launch goes on with the nodes that it has
            request_resources(num_cpus=cpus)

    def _remote(self) -> Any:
        # Retries are ours: Ray's would go on for ever after out-of-memory kills.
        options: dict[str, Any] = {"max_retries": 0, "enable_task_events": False}
        if self._refused:
            refused = ",".join(self._refused)
            options["label_selector"] = {"ray.io/node-id": f"!in({refused})"}
        return ray.remote(**options)(bootstrap.do_batch)

    def _count(self) -> None:
        alive = {node["NodeID"]: node for node in ray.nodes() if node["Alive"]}
        self._lost |= self._alive - alive.keys()
        self._alive = set(alive)
        self._nodes = []
        self._largest = 0.0, ""  # its CPUs and its id
        for node_id, node in alive.items():
            cpus = node["Resources"].get("CPU", 0)
            if cpus and node_id not in self._refused:
                self._nodes.append((node["NodeManagerHostname"], cpus))
                self._largest = max(self._largest, (cpus, node_id))
        self._counted_at = time.monotonic()


def _death(error: RayError) -> Death:
    now = time.time()
    if isinstance(error, NodeDiedError | TaskUnschedulableError):
        return Death("its node died", now, is_of_node=True)
    if isinstance(error, OutOfMemoryError):
        return Death("its worker ran out of memory", now, is_for_memory=True)
    if isinstance(error, WorkerCrashedError):
        return Death("it crashed its worker", now)
    return Death(f"Ray lost it with {type(error).__name__}", now)


@cache
def _own_code() -> tuple[str, bootstrap.Files]:
    """Read once, since that is also when this process imported it."""
    return bootstrap.snapshot(Path(__file__).parents[2])
