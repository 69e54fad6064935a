"""The runs of a study that its store lacks: counting them, and passing them through Ray into the store."""

from typing import TYPE_CHECKING

import numpy as np

from heco.bridges.origins import last_place
from heco.console import say
from heco.execution import Failure, StoppedEarly, usable_cpus
from heco.store import Store, Writer
from heco.study import Cell, Study
from heco.study.work import Work
from heco.workflow.progress import Forecast, Progress, duration

if TYPE_CHECKING:
    from heco.execution.cluster import Cluster

FAILURES_SHOWN = 10
START_SECONDS = 4  # Ray's and its workers'


class Backlog:
    def __init__(self, study: Study, store: Store) -> None:
        self._study, self._store = study, store
        self._work = Work.longest_first(study)
        self.missing = self._work.missing(store.ids())

    def __str__(self) -> str:
        size, missing = self._study.size, len(self.missing)
        return f"{size:,} run{'s' * (size > 1)}, {size - missing:,} stored, {missing:,} to do"

    def forecast(self) -> str:
        """What a dry run says. The runs already stored correct the prior costs."""
        if not self.missing:
            return f"{self}."
        work, forecast = self._work, self._new_forecast()
        stored = self._store.read(columns=["id", "seconds"])
        seconds = dict(zip(stored["id"], stored["seconds"], strict=True))
        for number, run_id in work.ids():
            if run_id in seconds:
                cell, _ = work.locate(number)
                forecast.calibrate(_kind(cell), cell.prior_seconds, seconds[run_id])
        cpus = self._study.config.cpus or usable_cpus()
        wall = START_SECONDS + forecast.work_left() / min(cpus, len(self.missing))
        unmeasured = len(self.missing) == self._study.size and any(cell.has_users_code for cell in work.cells)
        caveat = ", plus whatever your own code takes" if unmeasured else ""
        return f"{self}: roughly {duration(wall)} on {cpus} CPU{'s' * (cpus > 1)}{caveat}."

    def run(self, cluster: "Cluster", writer: Writer) -> int:
        """Returns the number of runs that failed."""
        work, limit = self._work, self._study.config.time_limit
        results = cluster.map(work.perform, self.missing, time_limit=limit, prepare=work.warm_up if limit else None)
        with Progress(len(self.missing), self._new_forecast()) as progress:
            try:
                for number, result in results:
                    cell, run = work.locate(number)
                    if isinstance(result, Failure):
                        cause = result.cause + last_place(result.traceback)
                        writer.add_failure(work.name(number), cause)
                        progress.advance(_kind(cell), cell.prior_seconds, None)
                        if progress.failed <= FAILURES_SHOWN:
                            where = f"{cell.problem.name} at {cell.problem.dimension}D"
                            say(f"Failed: {cell.label} on {where}, run {run}: {cause}")
                    else:
                        writer.add(result)
                        progress.advance(_kind(cell), cell.prior_seconds, result["seconds"])
            except StoppedEarly as reason:
                say(f"Stopped early: {reason}")
        return progress.failed

    def _new_forecast(self) -> Forecast:
        forecast = Forecast()
        counts = np.bincount(np.asarray(self.missing) // self._work.runs)
        for cell, count in zip(self._work.cells, counts.tolist(), strict=False):
            forecast.expect(_kind(cell), cell.prior_seconds, count)
        return forecast


def _kind(cell: Cell) -> tuple[str, str]:
    return cell.algorithm.name, cell.problem.name
