"""Passing a backlog through workers into the store, and telling the user how it goes."""

from heco.bridges.origins import last_place
from heco.execution import Failure, StoppedEarly
from heco.execution.in_process import InProcess
from heco.execution.workers import Census, Ended, Job, Workers
from heco.store import Writer
from heco.store.launch import Launch
from heco.workflow.backlog import Backlog, kind_of
from heco.workflow.progress import Progress, duration
from heco.workflow.voice import Voice

MOST_NAMED = 10  # of the runs that fail, and of those that are slow
TRACEBACK_LINES = 40
SLOW_FACTOR, SLOW_SECONDS = 10, 5.0  # a run is slow when it is past both: so many times its peers, and so long


class Session:
    def __init__(self, backlog: Backlog, writer: Writer, record: Launch, voice: Voice) -> None:
        self._work, self._missing, self._forecast = backlog.work, backlog.missing, backlog.new_forecast()
        self._writer, self._record, self._voice = writer, record, voice
        self._slow: set[int] = set()

    def run(self, workers: Workers, time_limit: float | None) -> int:
        """Returns the number of runs that failed."""
        job = Job(self._work.perform, self._work.warm_up, time_limit)
        is_here = isinstance(workers, InProcess)  # then a bar would fight with prints and debuggers
        has_bar = not (is_here or self._voice.quiet)
        with Progress(len(self._missing), self._forecast, self._voice.say, bar=has_bar) as progress:
            try:
                for event in workers.run(job, self._missing):
                    if isinstance(event, Census):
                        self._watch(event, progress)
                        continue
                    self._keep(event, progress)
                    if isinstance(event.result, Failure) and progress.failed <= MOST_NAMED:
                        self._name_failure(event, with_traceback=progress.failed == 1 and not is_here)
            except StoppedEarly as reason:
                self._record.fail(str(reason))
                self._voice.say(f"Stopped early: {reason}")
        return progress.failed

    def _keep(self, ended: Ended, progress: Progress) -> None:
        number, result = self._missing[ended.place], ended.result
        cell, _ = self._work.locate(number)
        if failed := isinstance(result, Failure):
            self._writer.add_failure(name := self._work.name(number), _cause(result))
            self._writer.add_log(name, ended.output, result.traceback)
        else:
            self._writer.add(result)
            self._writer.add_log(result, ended.output)
        self._record.ended(cell.label, cell.revision, cell.problem.dimension, ok=not failed)
        progress.advance(kind_of(cell), cell.prior_seconds, None if failed else result["seconds"])

    def _name_failure(self, ended: Ended, with_traceback: bool) -> None:
        self._voice.say(f"Failed: {self._title(ended.place)}: {_cause(ended.result)}")
        for line in (ended.result.traceback or ended.output).splitlines()[-TRACEBACK_LINES:] if with_traceback else ():
            self._voice.say(f"  {line}")

    def _watch(self, census: Census, progress: Progress) -> None:
        running = []
        for place, (node, seconds) in census.running.items():
            cell, run = self._work.locate(self._missing[place])
            running.append((cell.label, cell.problem.name, cell.problem.dimension, run, node, seconds))
            usual = self._forecast.usual_seconds(kind_of(cell), cell.prior_seconds)
            is_slow = usual is not None and seconds > max(SLOW_FACTOR * usual, SLOW_SECONDS)
            if is_slow and place not in self._slow and len(self._slow) < MOST_NAMED:
                self._slow.add(place)
                self._voice.say(
                    f"Slow: {self._title(place)} has taken {duration(seconds)}, and its peers {usual:.2g} s."
                )
        times = ((each.seconds, self._title(place)) for place, each in census.running.items())
        seconds, longest = max(times, default=(0, ""))
        progress.wait(longest, seconds)
        self._record.set_nodes(census.nodes)
        self._record.set_running(running)
        self._record.set_seconds_left(progress.seconds_left)

    def _title(self, place: int) -> str:
        cell, run = self._work.locate(self._missing[place])
        return f"{cell.label} on {cell.problem.name} at {cell.problem.dimension}D, run {run}"


def _cause(failure: Failure) -> str:
    return failure.cause + last_place(failure.traceback)
