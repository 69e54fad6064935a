"""Doing the runs that tuners ask for: from the store where it has them, and else on the workers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from heco.errors import InputError
from heco.execution import Failure, Job, OpenList
from heco.store import FIRST_TUNING_RUN, Planned, Store
from heco.study import Cell, runs
from heco.study.tuning_plan import Tunable, Tuning
from heco.tuning.history import FAILED, History, Outcome, Run, Waiting
from heco.tuning.race import FIRST_TEST
from heco.workflow.backlog import planned
from heco.workflow.collector import collecting, kind_of
from heco.workflow.forecast import Forecast
from heco.workflow.progress import Messages


@dataclass(frozen=True)
class Search:
    """A race or an ablation of one algorithm, under way."""

    algorithm: Tunable
    history: History
    steps: Waiting[None]
    most_runs: int


class _Item(NamedTuple):
    """A run, small enough to travel alone. Workers have the cells of the default settings."""

    default_cell: int
    given: dict[str, Any]
    parameters: dict[str, Any]
    run: int


class TuningRuns:
    def __init__(self, tuning: Tuning, store: Store, stored: dict[str, Outcome], messages: Messages) -> None:
        self._tuning = tuning
        self._store = store
        self._outcomes = stored  # by id
        self._messages = messages
        self._default_cells: list[Cell] = []
        self._first_cell: dict[str, int] = {}  # by the algorithm's label
        for algorithm in tuning.algorithms:
            self._first_cell[algorithm.label] = len(self._default_cells)
            self._default_cells += [algorithm.cell({}, problem) for problem in range(len(algorithm.problems))]
        self._cells: list[Cell] = []  # of the items
        self._items: OpenList[_Item] = OpenList()
        self._awaited: dict[str, list[tuple[History, Run]]] = defaultdict(list)  # by id
        self._last_cause = ""

    def complete(self, searches: Sequence[Search]) -> None:
        """Take them all to their end. While one waits for a decision, the others use the workers."""
        self._cells = []
        self._items = OpenList()
        self._advance(searches)
        if not self._items:
            return
        config = self._tuning.config
        cells = self._default_cells
        job = Job(
            partial(_perform, cells, Path.cwd()),
            partial(_warm_up, cells, Path.cwd(), set()),
            config.time_limit,
            stops_early=False,
        )
        plan, forecast = self._plan(searches)
        with collecting(config, self._store, plan, forecast, self._messages) as collector:
            collector.compile(cells)
            for ended in collector.collect(job, self._items, self._locate):
                self._report(ended.position, ended.result)
                self._advance(searches)
                collector.progress.remark = _remark(searches)

    def _advance(self, searches: Sequence[Search]) -> None:
        for search in searches:
            while True:
                next(search.steps, None)
                self._refuse_if_all_failed(search)
                if not search.history.to_do:
                    break
                for run in search.history.to_do:
                    self._request(search, run)
                search.history.to_do.clear()

    def _request(self, search: Search, run: Run) -> None:
        try:
            cell, number = cell_and_number(search.algorithm, search.history, run)
        except InputError:  # half-way between two settings, an ablation can come to one that is refused
            search.history.outcomes[run] = FAILED
            return
        run_id = cell.run_id(number)
        if run_id in self._outcomes:
            search.history.outcomes[run] = self._outcomes[run_id]
            return
        if run_id not in self._awaited:  # two settings can be one to the algorithm
            default_cell = self._first_cell[search.algorithm.label] + run.instance.problem
            self._cells.append(cell)
            self._items.append(_Item(default_cell, dict(cell.given), dict(cell.parameters), number))
        self._awaited[run_id].append((search.history, run))

    def _locate(self, position: int) -> tuple[Cell, int]:
        return self._cells[position], self._items[position].run

    def _report(self, position: int, result: dict[str, Any] | Failure) -> None:
        cell, number = self._locate(position)
        run_id = cell.run_id(number)
        if isinstance(result, Failure):
            self._outcomes[run_id] = FAILED
            self._last_cause = result.cause
        else:
            self._outcomes[run_id] = Outcome(result["violation"], result["objective"])
        for history, run in self._awaited.pop(run_id):
            history.outcomes[run] = self._outcomes[run_id]

    def _refuse_if_all_failed(self, search: Search) -> None:
        is_race = search.history.iteration > 0
        if is_race and search.history.failed_instances >= FIRST_TEST:
            raise InputError(f"every run of {search.algorithm.label} has failed, the last with {self._last_cause}")

    def _plan(self, searches: Sequence[Search]) -> tuple[list[Planned], Forecast]:
        """Nobody knows yet which problems the runs will be on, so they are shared out evenly."""
        plan = []
        forecast = Forecast()
        for search in searches:
            first = self._first_cell[search.algorithm.label]
            cells = self._default_cells[first : first + len(search.algorithm.problems)]
            totals = _shares(search.most_runs, len(cells))
            stored = _shares(len(search.history.outcomes), len(cells))
            for cell, total, done in zip(cells, totals, stored, strict=True):
                plan.append(planned(cell, total, done))
                forecast.expect(kind_of(cell), cell.prior_seconds, total - done)
        return plan, forecast


def cell_and_number(algorithm: Tunable, history: History, run: Run) -> tuple[Cell, int]:
    """A tuner's run as the store knows it."""
    cell = algorithm.cell(history.settings[run.setting], run.instance.problem)
    return cell, FIRST_TUNING_RUN + run.instance.seed


def _shares(total: int, parts: int) -> Iterator[int]:
    share, rest = divmod(total, parts)
    for part in range(parts):
        yield share + 1 if part < rest else share


def _remark(searches: Sequence[Search]) -> str:
    race = min(search.history.iteration for search in searches)
    settings = sum(len(search.history.settings) for search in searches)
    return f"race {race}, {settings:,} settings so far" if race else ""


def _cell_of(default_cells: list[Cell], item: _Item) -> Cell:
    return replace(default_cells[item.default_cell], given=item.given, parameters=item.parameters)


def _warm_up(default_cells: list[Cell], folder: Path, warm: set[object], item: _Item) -> None:
    """A choice can call for other compiled code, and a number cannot."""
    choices = [value for value in item.given.values() if isinstance(value, str | bool)]
    key = item.default_cell, *choices
    if key not in warm:
        runs.warm_up(_cell_of(default_cells, item), folder)
        warm.add(key)


def _perform(default_cells: list[Cell], folder: Path, item: _Item) -> runs.Row:
    return runs.perform(_cell_of(default_cells, item), item.run, folder)
