"""The nodes of a Ray that this process is connected to."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import ray
from ray import cloudpickle

from heco.errors import InputError
from heco.execution.dispatcher import FanOut
from heco.execution.ray import bootstrap as worker
from heco.execution.workers import Event, Job, Parcel, Workers, opened

COUNT_SECONDS = 2.0

log = logging.getLogger("heco.execution")
cloudpickle.register_pickle_by_value(worker)


class Cluster(Workers):
    """Made by `connect`."""

    def __init__(self, most_cpus: int | None, libraries: Mapping[str, str]) -> None:
        self.most_cpus = most_cpus
        self._code, self._libraries = _own_code(), libraries
        self._refused: set[str] = set()
        self._task = self._remote()
        self._count()

    @property
    def nodes(self) -> list[tuple[str, float]]:
        """The name and the CPUs of each that can take tasks just now."""
        if time.monotonic() - self._counted_at > COUNT_SECONDS:
            self._count()
        return self._nodes

    @property
    def cpus(self) -> int:
        """How many tasks can run at once just now."""
        cpus = int(sum(cpus for _, cpus in self.nodes))
        return min(cpus, self.most_cpus or cpus)

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        return map(opened, self.deliver(Parcel.of(job, items, self._libraries)))

    def deliver(self, parcel: Parcel) -> Iterator[Event]:
        """Like `run`, but the results stay pickled."""
        job = ray.put((*self._code, dict(parcel.libraries), parcel.job))
        if not self.cpus:
            log.warning("the cluster has no CPUs yet; waiting for a node to join")
        return FanOut(self, cloudpickle.dumps(job), parcel).events()

    def submit(self, *arguments: object, alone: bool) -> ray.ObjectRef:
        """A task that is `alone` takes all the CPUs of the largest node, and so has its memory too."""
        if not alone:
            return self._task.remote(*arguments)
        largest = max((cpus for _, cpus in self.nodes), default=1)
        return self._task.options(num_cpus=min(largest, self.most_cpus or largest)).remote(*arguments)

    def refuse(self, node: str, host: str, cause: str) -> None:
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

    def _remote(self) -> Any:
        selector = {"ray.io/node-id": f"!in({','.join(self._refused)})"} if self._refused else None
        # Retries are ours: Ray's would go on for ever after out-of-memory kills.
        options: dict[str, Any] = {"max_retries": 0, "enable_task_events": False, "label_selector": selector}
        return ray.remote(**options)(worker.run_task)

    def _count(self) -> None:
        usable = (node for node in ray.nodes() if node["Alive"] and node["NodeID"] not in self._refused)
        counted = ((node["NodeManagerHostname"], node["Resources"].get("CPU", 0)) for node in usable)
        self._nodes = [(name, cpus) for name, cpus in counted if cpus]
        self._counted_at = time.monotonic()


@cache
def _own_code() -> tuple[str, worker.Files]:
    """Read once, since that is also when this process imported it."""
    return worker.snapshot(Path(__file__).parents[2])
