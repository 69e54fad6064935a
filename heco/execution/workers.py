"""What every place to run has in common: it takes a job, and tells how it goes."""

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


class Ended(NamedTuple):
    place: int  # of its item
    result: Any  # a Failure if it raised, kept killing its worker or passed the time limit
    output: str = ""
    preparing: float = 0.0  # seconds


class Running(NamedTuple):
    node: str
    seconds: float


class Census(NamedTuple):
    nodes: list[tuple[str, float]]  # the name and the CPUs of each
    running: dict[int, Running]  # by the place of the item


Event = Ended | Census


class Workers(ABC):
    is_private = False  # a Ray that heco has started on this machine

    def wait_until_ready(self) -> None:  # noqa: B027
        """For those that start in the background. Raises InputError if they cannot."""

    @abstractmethod
    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        """Start the items in order. Each ends once. Raises StoppedEarly if everything fails alike."""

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
        return ((items[event.place], event.result) for event in events if isinstance(event, Ended))


class Parcel(NamedTuple):
    """A job as bytes, which a process can pass on without importing what they need."""

    job: bytes
    items: "Pickles | list[bytes]"
    time_limit: float | None
    libraries: Mapping[str, str]  # the versions that a worker must have

    @classmethod
    def of(cls, job: Job, items: Sequence[Any], libraries: Mapping[str, str]) -> "Parcel":
        return cls(cloudpickle.dumps(job), Pickles(items), job.time_limit, libraries)


class Pickles:
    """Items, each pickled only when its turn comes."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, place: int) -> bytes:
        return cloudpickle.dumps(self._items[place])

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._items, array | range):  # millions of numbers are smaller as they are
            return Pickles, (self._items,)
        return list, ([self[place] for place in range(len(self))],)


def opened(event: Event) -> Event:
    """With its result unpickled."""
    if isinstance(event, Ended) and not isinstance(event.result, Failure):
        return event._replace(result=cloudpickle.loads(event.result))
    return event
