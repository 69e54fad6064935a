"""The runs of a study that its store lacks, and how long they will take."""

import numpy as np

from heco.execution import usable_cpus
from heco.store import Planned, Store
from heco.study import Cell, Study
from heco.study.work import Work
from heco.workflow.progress import Forecast, duration

START_SECONDS = 4  # Ray's and its workers'


class Backlog:
    def __init__(self, study: Study, store: Store) -> None:
        self._study, self._store = study, store
        self.work = Work.longest_first(study)
        self.missing = self.work.missing(store.ids(among=study.ids()))
        counts = np.bincount(np.asarray(self.missing) // self.work.runs, minlength=len(self.work.cells))
        self._missing_by_cell = dict(zip(self.work.cells, counts.tolist(), strict=True))

    def __str__(self) -> str:
        size, missing = self._study.size, len(self.missing)
        return f"{size:,} run{'s' * (size > 1)}, {size - missing:,} stored, {missing:,} to do"

    def forecast(self) -> str:
        """What a dry run says. The runs already stored correct the prior costs."""
        if not self.missing:
            return f"{self}."
        work, forecast = self.work, self.new_forecast()
        stored = self._store.read(self._study.ids(), ["id", "seconds"])
        seconds = dict(zip(stored["id"], stored["seconds"], strict=True))
        for number, run_id in work.ids():
            if run_id in seconds:
                cell, _ = work.locate(number)
                forecast.calibrate(kind_of(cell), cell.prior_seconds, seconds[run_id])
        cpus = 1 if self._study.config.in_process else self._study.config.cpus or usable_cpus()
        wall = START_SECONDS + forecast.work_left() / min(cpus, len(self.missing))
        unmeasured = len(self.missing) == self._study.size and any(cell.has_users_code for cell in work.cells)
        caveat = ", plus whatever your own code takes" if unmeasured else ""
        return f"{self}: roughly {duration(wall)} on {cpus} CPU{'s' * (cpus > 1)}{caveat}."

    def new_forecast(self) -> Forecast:
        forecast = Forecast()
        for cell, count in self._missing_by_cell.items():
            forecast.expect(kind_of(cell), cell.prior_seconds, count)
        return forecast

    @property
    def cells(self) -> list[Cell]:
        """Those that have runs to do."""
        return [cell for cell, count in self._missing_by_cell.items() if count]

    def check(self) -> None:
        """Raise InputError if this machine cannot run an algorithm that has runs to do."""
        for recipe in dict.fromkeys(cell.algorithm_recipe for cell in self.cells):
            recipe.check()

    def planned(self) -> list[Planned]:
        runs = self.work.runs
        return [
            Planned(cell.label, cell.revision, *_where(cell), cell.problem_digest, runs, runs - missing)
            for cell, missing in self._missing_by_cell.items()
        ]


def kind_of(cell: Cell) -> tuple[str, str]:
    """Runs of one kind take about as long as their priors say, give or take one factor."""
    return cell.algorithm.name + cell.revision, cell.problem.name


def _where(cell: Cell) -> tuple[str, str, int]:
    return cell.problem.suite, cell.problem.name, cell.problem.dimension
