"""Solving a design: an `Optimizer` proposes points, and the simulator runs at them, here or on a cluster."""

import subprocess
import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Self

import numpy as np

from heco.execution import Ended, Failure, Job, OpenList, on_ray
from heco.optimize import Optimizer
from heco.simulation.design import Design
from heco.simulation.simulator import Case, Simulation
from heco.simulation.summary import Record, best_of, records_of

HOPELESS_FAILURES = 6  # if so many fail before any has succeeded, the fault is taken to lie with the setup
_POLL_SECONDS = 0.005


class Solver:
    """It goes on from the design's journal, which it holds until it is closed."""

    def __init__(self, design: Design) -> None:
        self.last_failure: Simulation | None = None
        self._design = design
        self._simulator = design.simulator
        self._optimizer = _optimizer_of(design)
        self.records = records_of(design, self._optimizer.history)
        self._waiting: list[np.ndarray] = []  # points that an earlier process left unfinished
        self._cases = OpenList[Case]()
        self._running = 0
        recorded = [record.number for record in self.records]
        taken = [*recorded, *self._simulator.numbers()]
        self._next_number = 1 + max(taken, default=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._optimizer.close()

    @property
    def has_only_failures(self) -> bool:
        return all(record.failure for record in self.records)

    def solve(self, show: Callable[[list[Record]], None]) -> None:
        """`show` gets all records after each simulation."""
        self._recover(show)
        self._add_cases()
        if not self._cases:
            return
        simulations = _on_cluster if self._design.address else _on_this_machine
        with closing(simulations(self._design, self._cases)) as ended:
            for simulation in ended:
                self._running -= 1
                self._record(simulation)
                show(self.records)
                if len(self.records) >= HOPELESS_FAILURES and self.has_only_failures:
                    return
                self._add_cases()

    def _recover(self, show: Callable[[list[Record]], None]) -> None:
        """Take in the simulations that ended as an earlier process died, and clear away those that did not end."""
        positions = {record.number: position for position, record in enumerate(self.records)}
        pending = [self._design.inputs_of(x) for x in self._optimizer.pending]
        for number in self._simulator.numbers():
            case = self._simulator.unrecorded_case(number)
            if case is None:
                continue
            if number in positions:
                self._tidy_after(positions[number])
            elif not self._simulator.has_ended(number):
                self._simulator.remove(number)
            elif case.inputs in pending:
                pending.remove(case.inputs)
                self._record(self._simulator.result(case))
                show(self.records)
        self._waiting = list(self._optimizer.pending)

    def _add_cases(self) -> None:
        design = self._design
        while self._running < design.workers and len(self.records) + self._running < design.max_evaluations:
            points = [self._waiting.pop(0)] if self._waiting else self._optimizer.ask(1)
            if not len(points):
                return
            self._cases.append(Case(self._next_number, design.inputs_of(points[0])))
            self._next_number += 1
            self._running += 1

    def _record(self, simulation: Simulation) -> None:
        design = self._design
        number, inputs = simulation.case
        x = [inputs[variable.name] for variable in design.variables]
        notes = {
            "number": number,
            "outputs": simulation.outputs,
            "failure": simulation.failure,
            "seconds": simulation.seconds,
            "version": self._simulator.version,
        }
        if simulation.failure:
            self.last_failure = simulation
            self._optimizer.tell(x, np.nan, notes=[notes])
        else:
            f, g, h = design.values_of({**simulation.outputs, **inputs})
            self._optimizer.tell(x, f, g, h, notes=[notes])
        self.records += records_of(design, self._optimizer.history.tail(1))
        self._tidy_after(len(self.records) - 1)

    def _tidy_after(self, position: int) -> None:
        """Remove the folder of this record, or that of the one which was the best before it."""
        best = best_of(self.records)
        for record in (best_of(self.records[:position]), self.records[position]):
            if record and not (record.failure or record is best or self._design.keeps_all):
                self._simulator.remove(record.number)
        self._simulator.mark_recorded(self.records[position].number)


def _optimizer_of(design: Design) -> Optimizer:
    seed = design.seed
    if seed is None and not design.journal.exists():
        seed = 1
    return Optimizer(
        [(variable.lower, variable.upper) for variable in design.variables],
        inequalities=len(design.inequalities),
        equalities=len(design.equalities),
        max_evaluations=design.max_evaluations,
        integrality=[variable.is_integer for variable in design.variables],
        tolerance=design.tolerance,
        x0=design.start,
        seed=seed,
        journal=design.journal,
        about={
            "variables": [variable.name for variable in design.variables],
            "objective": f"{'maximize' if design.maximizes else 'minimize'} {design.objective}",
            "constraints": [str(constraint) for constraint in design.constraints],
            "command": design.simulator.written_command,
        },
    )


def _on_this_machine(design: Design, cases: list[Case]) -> Generator[Simulation, None, None]:
    """The simulations as they end. Meanwhile the caller may add to `cases`."""
    simulator = design.simulator
    running: dict[subprocess.Popen, Case] = {}
    started = 0
    try:
        while running or started < len(cases):
            for case in cases[started:]:
                running[simulator.start(case)] = case
                started += 1
            ended = [process for process in running if process.poll() is not None]
            if not ended:
                time.sleep(_POLL_SECONDS)
                continue
            ended[0].communicate()
            yield simulator.result(running.pop(ended[0]))
    finally:
        for process in running:
            process.communicate()  # which closes its input, and so ends it


def _on_cluster(design: Design, cases: OpenList[Case]) -> Generator[Simulation, None, None]:
    with on_ray(design.address, design.workers) as workers:
        for event in workers.run(Job(design.simulator.run, stops_early=False), cases):
            if not isinstance(event, Ended):
                continue
            if isinstance(event.result, Failure):
                yield Simulation(cases[event.position], {}, event.seconds, event.result.cause)
            else:
                yield event.result
