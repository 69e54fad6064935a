"""Fanning items out over Ray, one task each, and doing again those whose worker dies."""

from __future__ import annotations

import secrets
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ray
from ray.exceptions import NodeDiedError, OutOfMemoryError, RayError, WorkerCrashedError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from heco.execution.board import Board, Notice
from heco.execution.failure import EarlyStop, Failure, StoppedEarly
from heco.execution.output import left_in
from heco.execution.ray import bootstrap as worker
from heco.execution.ray.compat import memory_advice
from heco.execution.signals import postponed
from heco.execution.workers import Census, Ended, Event, Parcel, Running

if TYPE_CHECKING:
    from heco.execution.ray.cluster import Cluster

ATTEMPTS = 3  # for a task whose worker dies
TASKS_PER_CPU = 4
SPARE_TASKS = 40  # short tasks are collected in batches, while the workers live on these
POLL_SECONDS = 0.2
CENSUS_SECONDS = 1.0
CLOCK_SKEW_SECONDS = 0.1
RECOVERY_SECONDS = 8  # for fetching what a dead worker had printed


class FanOut:
    """The state of one job. Items are known by their place.

    No task is ever cancelled, because `ray.cancel` aborts the driver if the task is finishing at that moment.
    """

    def __init__(self, cluster: Cluster, job: bytes, parcel: Parcel) -> None:
        self._cluster, self._job = cluster, job
        self._items, self._time_limit = parcel.items, parcel.time_limit
        self._board = Board(secrets.token_hex(8))
        self._next = 0
        self._out_of_turn: deque[int] = deque()
        self._in_flight: dict[ray.ObjectRef, int] = {}
        self._deaths: Counter[int] = Counter()
        self._hungry: set[int] = set()  # killed for want of memory
        self._early_stop = EarlyStop()

    def events(self) -> Iterator[Event]:
        counted_at = 0.0
        with postponed() as is_interrupted:
            while not is_interrupted() and self._fill():
                if time.monotonic() - counted_at > CENSUS_SECONDS:
                    yield self._census()
                    counted_at = time.monotonic()
                # ray.wait takes time in proportion to the tasks in flight, so ask for a fixed share of them.
                batch = 1 if self._cluster.most_cpus else max(1, len(self._in_flight) // 2)
                yield from self._collect(batch)
                self._out_of_turn.extend(self._early_stop.draw_sample(range(self._next, len(self._items))))
            if self._in_flight:  # interrupted: hand over what has finished
                yield from self._collect(len(self._in_flight))
            self._board.clear()

    def _census(self) -> Census:
        waiting, now = set(self._in_flight.values()), time.time()
        notices = (notice for notice in self._board.read().values() if notice.place in waiting)
        return Census(self._cluster.nodes, {one.place: Running(one.host, max(now - one.started, 0)) for one in notices})

    def _fill(self) -> bool:
        """Top up the tasks in flight, and say whether there are any."""
        room = self._cluster.most_cpus or TASKS_PER_CPU * self._cluster.cpus + SPARE_TASKS
        while len(self._in_flight) < room and (place := self._take()) is not None:
            arguments = self._job, self._items[place], self._board.name, place
            self._in_flight[self._cluster.submit(*arguments, alone=place in self._hungry)] = place
        return bool(self._in_flight)

    def _take(self) -> int | None:
        if self._out_of_turn:
            return self._out_of_turn.popleft()
        while self._next < len(self._items):
            self._next += 1
            if self._next - 1 not in self._early_stop.sample:
                return self._next - 1
        return None

    def _collect(self, most: int) -> Iterator[Ended]:
        ready, _ = ray.wait(list(self._in_flight), num_returns=most, timeout=POLL_SECONDS)
        for task in ready:
            place = self._in_flight.pop(task)
            if not (ended := self._outcome(task, place)):
                self._out_of_turn.append(place)
                continue
            self._early_stop.record(place, ended.result)
            yield ended
            if self._early_stop.hopeless:
                raise StoppedEarly(f"the first {self._early_stop.failures} all failed alike: {ended.result.cause}")

    def _outcome(self, task: ray.ObjectRef, place: int) -> Ended | None:
        """None if it is to be tried again."""
        try:
            answer = ray.get(task)
        except RayError as error:
            return self._after_death(place, error)
        if isinstance(answer, Ended):
            return answer
        self._cluster.refuse(*answer)
        return None

    def _after_death(self, place: int, error: RayError) -> Ended | None:
        notice, limit = self._board.take(place), self._time_limit
        if isinstance(error, NodeDiedError):
            return None
        if notice and limit and time.time() > notice.started + limit - CLOCK_SKEW_SECONDS:
            cause = f"it passed the time limit of {limit:g} s"
        else:
            self._deaths[place] += 1
            if isinstance(error, OutOfMemoryError):
                self._hungry.add(place)
            if self._deaths[place] < ATTEMPTS:
                return None
            cause = f"{_cause_of_death(error)}, in {ATTEMPTS} attempts{memory_advice()}"
        return Ended(place, *Failure.of_death(cause, _recovered(notice) if notice else ""))


def _cause_of_death(error: RayError) -> str:
    if isinstance(error, OutOfMemoryError):
        return "its worker ran out of memory"
    if isinstance(error, WorkerCrashedError):
        return "it crashed its worker"
    return f"Ray lost it with {type(error).__name__}"


def _recovered(notice: Notice) -> str:
    if Path(notice.output).exists():
        return left_in(notice.output)
    there: Any = NodeAffinitySchedulingStrategy(notice.node, soft=True)
    fetch = ray.remote(num_cpus=0, max_retries=0, scheduling_strategy=there)(worker.end_of)
    with suppress(RayError):
        return ray.get(fetch.remote(notice.output), timeout=RECOVERY_SECONDS)
    return ""
