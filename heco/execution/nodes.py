"""What the dispatcher needs of a cluster. Ray provides it, and so does the simulation among the benchmarks."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from heco.execution.batch import Notice
from heco.execution.workers import PickledJob

Task = Hashable


class Death(NamedTuple):
    """The answer of a task whose worker died."""

    cause: str
    time: float  # when the driver heard of it, in seconds since the epoch
    is_of_node: bool = False
    is_for_memory: bool = False


class Remains(NamedTuple):
    """A worker's files."""

    time: float  # when they were read, by the node's clock
    journal: bytes
    output: bytes


class Nodes(ABC):
    most_cpus: int | None  # that the user allows

    @property
    @abstractmethod
    def nodes(self) -> list[tuple[str, float]]:
        """The name and the CPUs of each that can take tasks just now."""

    @property
    def cpus(self) -> int:
        """How many tasks can run at once just now."""
        cpus = int(sum(cpus for _, cpus in self.nodes))
        return min(cpus, self.most_cpus or cpus)

    @abstractmethod
    def free_cpus(self) -> int:
        """Those that no job is using."""

    @abstractmethod
    def newly_lost(self) -> set[str]:
        """The ids of the nodes that have died since the last call."""

    @abstractmethod
    def ask_for(self, cpus: int) -> None:
        """Tell an autoscaler, if there is one, how many CPUs could be used."""

    @abstractmethod
    def share(self, job: PickledJob) -> Any:
        """Put the job where each worker can fetch it once. Returns what `submit` takes."""

    @abstractmethod
    def submit(self, shared: Any, job: str, batch: str, items: list[tuple[int, bytes]], whole_node: bool) -> Task:
        """Its answer is a list of the items that have `Ended`. With `whole_node`, it has all of a node's memory."""

    @abstractmethod
    def read_remains(self, notice: Notice) -> Task:
        """Its answer is the `Remains` of the worker that posted this."""

    @abstractmethod
    def answers(self, tasks: list[Task], wanted: int, patience: float) -> Iterator[tuple[Task, Any]]:
        """Of the tasks that have ended, once `wanted` have or the seconds have passed. Any answer may be a `Death`."""

    @abstractmethod
    def notices(self, job: str) -> dict[str, Notice]:
        """The last one of each of the job's workers, dead or alive, by the name of its batch."""

    @abstractmethod
    def forget(self, job: str) -> None:
        """Drop its notices, and what it has asked of an autoscaler."""
