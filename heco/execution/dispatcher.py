"""Handing a job's items to a cluster in batches, and doing again those whose worker dies.

No task is ever cancelled, because `ray.cancel` aborts the driver if the task is finishing at that moment.
"""

import logging
import math
import secrets
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from heco.execution.batch import DEADLINE_SECONDS, Journal, Notice
from heco.execution.failure import EarlyStop, Failure, StoppedEarly
from heco.execution.nodes import Death, Nodes, Remains, Task
from heco.execution.output import shortened
from heco.execution.workers import Ended, Event, PickledJob, Running, Status
from heco.support.machine import memory_advice

ATTEMPTS = 3  # for an item whose worker dies
BATCH_SECONDS = 0.9  # a killed driver loses the results of unfinished batches
LARGEST_BATCH = 200
TASKS_PER_CPU = 3
POLL_SECONDS = 0.2
QUICK_POLL_SECONDS = 0.02  # for a caller that chooses further items by the results
STATUS_SECONDS = 1.0
CLOCK_SKEW_SECONDS = 0.1
START_SECONDS = 15  # in which a free CPU gets a worker
SECONDS_PER_NEW_CPU = 60  # less work than this does not repay a new node

log = logging.getLogger("heco.execution")


@dataclass
class _Batch:
    name: str
    size: int
    positions: list[int]  # of its items that have neither ended nor been handed back
    notice: Notice | None = None
    inquiry: Task | None = None  # the last request for its journal
    started: float | None = None  # of the item that it is left with, once the others have been handed back
    death: Death | None = None


class Dispatcher:
    """The state of one job. Call `step` for as long as it `has_work`, and `close` in the end."""

    def __init__(self, nodes: Nodes, job: PickledJob) -> None:
        self._nodes = nodes
        self._job = job
        self._name = secrets.token_hex(8)
        self._shared = nodes.share(job)
        self._serial = count()
        self._next = 0  # the first position that has not been handed out in turn
        self._handed_back: deque[int] = deque()
        self._single: deque[int] = deque()  # suspects and samples, which get a task of their own
        self._tasks: dict[Task, _Batch] = {}
        self._inquiries: dict[Task | None, _Batch] = {}  # for journals
        self._deaths: dict[int, list[str | None]] = defaultdict(list)  # by position: the node of each, if known
        self._hungry: set[int] = set()  # killed for want of memory
        self._early_stop = EarlyStop()
        self._item_seconds: float | None = None  # of late
        self._began = time.monotonic()
        self._status_at = 0.0
        self._waiting = ""

    @property
    def has_work(self) -> bool:
        return bool(self._tasks or self._inquiries or self._unstarted)

    def step(self) -> Iterator[Event]:
        """Takes a moment, and yields what has happened in it."""
        self._fill()
        if time.monotonic() - self._status_at > STATUS_SECONDS:
            yield self._status()
        for ended in self._collect():
            self._early_stop.record(ended.position, ended.result)
            yield ended
        if self._job.stops_early:
            self._early_stop.raise_if_hopeless()
            untried = range(self._next, len(self._job.items))
            self._single.extend(self._early_stop.draw_sample(untried))

    def last_results(self) -> Iterator[Ended]:
        """What has finished of the work that is left, as after an interrupt."""
        if not self._tasks:
            return
        self._read_notices()
        for batch in self._tasks.values():
            if batch.size > 1:
                self._inquire(batch)
        yield from self._collect(everything=True)

    def close(self) -> None:
        self._nodes.forget(self._name)

    @property
    def _unstarted(self) -> int:
        return len(self._job.items) - self._next + len(self._handed_back) + len(self._single)

    def _fill(self) -> None:
        cpus = self._nodes.cpus
        room = self._nodes.most_cpus or TASKS_PER_CPU * cpus + 2
        while len(self._tasks) < room and self._unstarted:
            positions = self._take(self._batch_size(cpus))
            if not positions:
                break
            batch = _Batch(f"{self._name}-{next(self._serial)}", len(positions), positions)
            items = [(position, self._job.items[position]) for position in positions]
            is_hungry = positions[0] in self._hungry
            task = self._nodes.submit(self._shared, self._name, batch.name, items, whole_node=is_hungry)
            self._tasks[task] = batch

    def _batch_size(self, cpus: int) -> int:
        """Batches shrink towards the end, so that the last items do not wait behind one another."""
        if self._item_seconds is None or self._job.is_open:  # there the caller is waiting for each result
            return 1
        by_time = round(BATCH_SECONDS / max(self._item_seconds, 1e-6))
        fair_share = self._unstarted // (2 * max(cpus, 1))
        return max(1, min(by_time, fair_share, LARGEST_BATCH))

    def _take(self, size: int) -> list[int]:
        if self._single:
            return [self._single.popleft()]
        positions: list[int] = []
        while self._handed_back and len(positions) < size:
            positions.append(self._handed_back.popleft())
        while self._next < len(self._job.items) and len(positions) < size:
            if self._next not in self._early_stop.sample:
                positions.append(self._next)
            self._next += 1
        return positions

    def _collect(self, everything: bool = False) -> Iterator[Ended]:
        tasks = [*self._tasks, *self._inquiries]
        # Waiting takes time in proportion to the tasks in flight, so ask for a fixed share of them.
        wanted = 1 if self._nodes.most_cpus else len(tasks) // 2
        patience = QUICK_POLL_SECONDS if self._job.is_open else POLL_SECONDS
        for task, answer in self._nodes.answers(tasks, len(tasks) if everything else wanted, patience):
            if task in self._tasks:
                yield from self._after_task(self._tasks.pop(task), answer)
            else:
                yield from self._after_inquiry(self._inquiries.pop(task), answer)

    def _after_task(self, batch: _Batch, answer: list[Ended] | Death) -> Iterator[Ended]:
        if not isinstance(answer, Death):
            yield from self._accept(batch, answer)
            self._hand_back(batch)
        elif answer.is_of_node:
            self._hand_back(batch)
        elif batch.positions:
            batch.death = answer
            batch.notice = self._nodes.notices(self._name).get(batch.name)
            if batch.notice:
                self._inquire(batch)
            else:  # it died before its first item had started
                yield from self._blame(batch, batch.positions[0], started=None, output="")

    def _inquire(self, batch: _Batch) -> None:
        """Ask its node for its journal. The answer to an earlier inquiry no longer counts."""
        if batch.notice:
            self._inquiries.pop(batch.inquiry, None)
            batch.inquiry = self._nodes.read_remains(batch.notice)
            self._inquiries[batch.inquiry] = batch

    def _after_inquiry(self, batch: _Batch, answer: Remains | Death) -> Iterator[Ended]:
        if isinstance(answer, Death):  # the whole node is going, which is no fault of the run's
            if batch.death:
                self._hand_back(batch)
            return
        journal = Journal.parse(answer.journal)
        yield from self._accept(batch, journal.ended)
        current = journal.current
        if not batch.death:
            if current and answer.time > journal.deadline:  # the worker will start nothing else
                self._hand_back(batch, keeping=current.position)
                batch.started = current.started
        elif journal.has_retired or not batch.positions:
            self._hand_back(batch)
        elif current and current.position in batch.positions:
            yield from self._blame(batch, current.position, current.started, shortened(answer.output))
        else:
            yield from self._blame(batch, batch.positions[0], started=None, output="")

    def _accept(self, batch: _Batch, results: list[Ended]) -> list[Ended]:
        """Those that are news."""
        awaited = set(batch.positions)
        news = [ended for ended in results if ended.position in awaited]
        awaited.difference_update(ended.position for ended in news)
        batch.positions = [position for position in batch.positions if position in awaited]
        times = [ended.seconds for ended in news if not isinstance(ended.result, Failure)]
        if times:
            mean = sum(times) / len(times)
            self._item_seconds = 0.7 * (self._item_seconds or mean) + 0.3 * mean
        return news

    def _hand_back(self, batch: _Batch, keeping: int | None = None) -> None:
        self._handed_back.extend(position for position in batch.positions if position != keeping)
        batch.positions = [position for position in batch.positions if position == keeping]

    def _blame(self, batch: _Batch, position: int, started: float | None, output: str) -> Iterator[Ended]:
        """The worker died over this item. It fails, or gets another attempt; the rest of its batch is innocent."""
        death = batch.death
        assert death
        batch.positions.remove(position)
        self._hand_back(batch)
        limit = self._job.time_limit
        has_other_cause = death.is_for_memory or "Fatal Python error" in output  # compiling is off the worker's clock
        if limit and started and death.time > started + limit - CLOCK_SKEW_SECONDS and not has_other_cause:
            yield Ended(position, *Failure.of_death(f"it passed the time limit of {limit:g} s", output))
            return
        self._forgive_lost_nodes()
        self._deaths[position].append(batch.notice.node if batch.notice else None)
        if len(self._deaths[position]) < ATTEMPTS:
            if death.is_for_memory:
                self._hungry.add(position)
            self._single.append(position)
            return
        del self._deaths[position]
        cause = f"{death.cause}, in {ATTEMPTS} attempts{memory_advice()}"
        yield Ended(position, *Failure.of_death(cause, output))

    def _forgive_lost_nodes(self) -> None:
        """A node that is taken away often kills its workers first."""
        lost = self._nodes.newly_lost()
        if lost:
            for nodes in self._deaths.values():
                nodes[:] = [node for node in nodes if node is not None and node not in lost]

    def _status(self) -> Status:
        self._status_at = time.monotonic()
        has_workers = self._read_notices()
        now = time.time()
        running = {}
        for batch in self._tasks.values():
            if not (batch.notice and batch.notice.started and batch.positions):
                continue
            started: float | None = batch.notice.started
            if batch.size > 1 and now > batch.notice.started + DEADLINE_SECONDS:
                started = batch.started
                if not started and batch.inquiry not in self._inquiries:
                    self._inquire(batch)
            if started:
                running[batch.positions[0]] = Running(batch.notice.host, max(now - started, 0))
        self._nodes.ask_for(self._useful_cpus())
        self._note_waiting(has_workers)
        return Status(self._nodes.nodes, running, self._waiting)

    def _read_notices(self) -> bool:
        """Says whether any worker has taken up this job."""
        notices = self._nodes.notices(self._name)
        for batch in self._tasks.values():
            batch.notice = notices.get(batch.name)
        return bool(notices)

    def _useful_cpus(self) -> int:
        """By the work that is left. Until that is known, the waiting tasks are all that an autoscaler sees."""
        left = self._unstarted + sum(len(batch.positions) for batch in self._tasks.values())
        seconds = left * (self._item_seconds or 0)
        return min(left, math.ceil(seconds / SECONDS_PER_NEW_CPU))

    def _note_waiting(self, has_workers: bool) -> None:
        waiting = ""
        if not self._nodes.cpus:
            waiting = "the cluster has no CPUs; waiting for a node to join"
        elif not has_workers and time.monotonic() - self._began > START_SECONDS and not self._nodes.free_cpus():
            waiting = "other jobs use all of the cluster's CPUs; waiting for one to be free"
        if waiting and not self._job.waits_for_cpus:
            raise StoppedEarly(waiting)
        if waiting and waiting != self._waiting:
            log.warning("%s", waiting)
        self._waiting = waiting
