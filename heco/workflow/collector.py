"""Passing a backlog through workers into the store, and telling the user how it goes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from heco.bridges.identity.origins import last_place
from heco.errors import InputError
from heco.execution import Failure, StoppedEarly
from heco.execution.in_process import InProcess
from heco.execution.workers import Census, Ended, Job, Running, Workers
from heco.store import Launch, Writer
from heco.study import bundles, compiling
from heco.workflow.backlog import Backlog, kind_of
from heco.workflow.progress import Progress, duration
from heco.workflow.voice import Voice

MOST_NAMED = 10  # of the runs that fail, and of those that are slow
TRACEBACK_LINES = 40
SLOW_FACTOR, SLOW_SECONDS = 10, 5.0  # a run is slow when it is past both: so many times its peers, and so long


class Session:
    def __init__(self, backlog: Backlog, writer: Writer, record: Launch, voice: Voice) -> None:
        self._work, self._missing, self._forecast = backlog.work, backlog.missing, backlog.new_forecast()
        self._cells = backlog.cells
        self._writer, self._record, self._voice = writer, record, voice
        self._slow: set[int] = set()

    def run(self, workers: Workers, time_limit: float | None) -> int:
        """Returns the number of runs that failed."""
        is_here = isinstance(workers, InProcess)  # then a bar would fight with prints and debuggers
        has_bar = not (is_here or self._voice.quiet)
        with Progress(len(self._missing), self._forecast, self._voice.say, bar=has_bar) as progress:
            self._compile(workers, progress)
            alone = self._missing if is_here or time_limit else self._run_brief_ones(workers, progress)
            job = Job(self._work.perform, self._work.warm_up, time_limit)
            try:
                for event in workers.run(job, alone) if alone else ():
                    if isinstance(event, Census):
                        running = {alone[place]: state for place, state in event.running.items()}
                        self._watch(event.nodes, running, progress)
                        continue
                    self._forecast.discount(event.preparing)
                    self._keep(alone[event.place], event.result, event.output, progress)
                    if isinstance(event.result, Failure) and progress.failed <= MOST_NAMED:
                        self._name_failure(alone[event.place], event, in_full=progress.failed == 1 and not is_here)
            except StoppedEarly as reason:
                self._record.fail(str(reason))
                self._voice.say(f"Stopped early: {reason}")
        return progress.failed

    def _compile(self, workers: Workers, progress: Progress) -> None:
        parts = compiling.parts(self._cells) if workers.is_private else []  # each node of a cluster has its own cache
        try:
            for event in workers.run(Job(compiling.compile_part), parts) if parts else ():
                if isinstance(event, Census):
                    self._watch(event.nodes, {}, progress)
        except StoppedEarly as reason:
            raise InputError(f"the workers cannot compile anything: {reason}") from None

    def _run_brief_ones(self, workers: Workers, progress: Progress) -> Sequence[int]:
        """Returns the other runs, and those of any bundle that failed."""
        together, alone = bundles.bundled(self._work, self._missing)
        job = Job(
            partial(bundles.perform, self._work),
            partial(bundles.warm_up, self._work),
        )
        try:
            for event in workers.run(job, together) if together else ():
                if isinstance(event, Census):
                    self._watch(event.nodes, {}, progress)
                    continue
                self._forecast.discount(event.preparing)
                rows = {} if isinstance(event.result, Failure) else event.result
                alone.extend(number for number in together[event.place] if number not in rows)
                for number, row in rows.items():
                    self._keep(number, row, "", progress)
        except StoppedEarly as reason:
            raise InputError(f"the workers cannot do even the briefest runs: {reason}") from None
        return alone

    def _keep(self, number: int, result: dict[str, Any] | Failure, output: str, progress: Progress) -> None:
        cell, _ = self._work.locate(number)
        if isinstance(result, Failure):
            self._writer.add_failure(name := self._work.name(number), _cause(result))
            self._writer.add_log(name, output, result.traceback)
            seconds = None
        else:
            self._writer.add(result)
            self._writer.add_log(result, output)
            seconds = result["seconds"]
        self._record.ended(cell.label, cell.revision, cell.problem.dimension, ok=seconds is not None)
        progress.advance(kind_of(cell), cell.prior_seconds, seconds)

    def _name_failure(self, number: int, ended: Ended, in_full: bool) -> None:
        self._voice.say(f"Failed: {self._title(number)}: {_cause(ended.result)}")
        for line in (ended.result.traceback or ended.output).splitlines()[-TRACEBACK_LINES:] if in_full else ():
            self._voice.say(f"  {line}")

    def _watch(self, nodes: list[tuple[str, float]], running: dict[int, Running], progress: Progress) -> None:
        records = []
        for number, (node, seconds) in running.items():
            cell, run = self._work.locate(number)
            records.append((cell.label, cell.problem.name, cell.problem.dimension, run, node, seconds))
            usual = self._forecast.usual_seconds(kind_of(cell), cell.prior_seconds)
            is_slow = usual is not None and seconds > max(SLOW_FACTOR * usual, SLOW_SECONDS)
            if is_slow and number not in self._slow and len(self._slow) < MOST_NAMED:
                self._slow.add(number)
                times = f"has taken {duration(seconds)}, and its peers {usual:.2g} s"
                self._voice.say(f"Slow: {self._title(number)} {times}.")
        seconds, longest = max(((each.seconds, self._title(key)) for key, each in running.items()), default=(0, ""))
        progress.wait(longest, seconds)
        self._record.set_nodes(nodes)
        self._record.set_running(records)
        self._record.set_seconds_left(progress.seconds_left)

    def _title(self, number: int) -> str:
        cell, run = self._work.locate(number)
        return f"{cell.label} on {cell.problem.name} at {cell.problem.dimension}D, run {run}"


def _cause(failure: Failure) -> str:
    return failure.cause + last_place(failure.traceback)
