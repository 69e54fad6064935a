"""What every place to run has in common: it takes a job and its items, and tells how they go."""

import pickle
from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from heco.execution.failure import Failure

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    """It goes to each worker once, so bind large arguments to `function` with `functools.partial`."""

    function: Callable[[Any], Any]
    prepare: Callable[[Any], object] | None = None  # is called with each item just before, off the clock
    time_limit: float | None = None
    stops_early: bool = True  # if everything fails alike
    waits_for_cpus: bool = True  # or else it stops early, when the cluster has none to give


class OpenList(list[Item]):
    """Items to which the caller may append while it takes the events. The job ends when all of them have."""


class Ended(NamedTuple):
    position: int  # of its item
    result: Any  # a Failure if it raised, kept killing its worker or passed the time limit
    output: str = ""
    preparing: float = 0.0  # seconds
    seconds: float = 0.0


class Running(NamedTuple):
    node: str
    seconds: float


class Status(NamedTuple):
    """Comes about once a second."""

    nodes: list[tuple[str, float]]  # the name and the CPUs of each
    running: dict[int, Running]  # by the position of the item
    waiting: str = ""  # what for, if nothing can start


Event = Ended | Status


class Workers(ABC):
    is_private = False  # a Ray that heco has started on this machine

    def wait_until_ready(self) -> None:  # noqa: B027
        """For those that start in the background. Raises InputError if they cannot."""

    @abstractmethod
    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        """Start the items in order. Each ends once, unless StoppedEarly is raised."""

    def map(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        *,
        time_limit: float | None = None,
        prepare: Callable[[Item], object] | None = None,
    ) -> Iterator[tuple[Item, Result | Failure]]:
        """Each item with its result, as they finish."""
        events = self.run(Job(function, prepare, time_limit), items)
        return ((items[event.position], event.result) for event in events if isinstance(event, Ended))


class PickledJob(NamedTuple):
    """A job as bytes, which a process can pass on without importing what they need."""

    job: bytes
    items: "PickledItems | list[bytes]"
    libraries: Mapping[str, str]  # the versions that a worker must have
    time_limit: float | None
    stops_early: bool
    waits_for_cpus: bool
    is_open: bool  # more items may come

    @classmethod
    def of(cls, job: Job, items: Sequence[Any], libraries: Mapping[str, str]) -> "PickledJob":
        return cls(
            job=cloudpickle.dumps(job),
            items=PickledItems(items),
            libraries=libraries,
            time_limit=job.time_limit,
            stops_early=job.stops_early,
            waits_for_cpus=job.waits_for_cpus,
            is_open=isinstance(items, OpenList),
        )


class PickledItems:
    """Each is pickled only when its turn comes."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int) -> bytes:
        item = self._items[index]
        return pickle.dumps(item) if type(item) is int else cloudpickle.dumps(item)  # the first is far quicker

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._items, array | range):  # millions of numbers are smaller as they are
            return PickledItems, (self._items,)
        return list, ([self[index] for index in range(len(self))],)


def unpickled(event: Event) -> Event:
    """With its result as the function returned it."""
    if isinstance(event, Ended) and not isinstance(event.result, Failure):
        return event._replace(result=pickle.loads(event.result))
    return event
