"""Doing one run, in whichever process it lands, and making its row of the store."""

import json
import platform
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

import heco
from heco import solvers
from heco.bridges.identity.footprint import digest_of_file, library_versions
from heco.bridges.identity.snapshot import Source
from heco.bridges.python.isolation import isolated, repeatable
from heco.study.plan import Cell

Row = dict[str, Any]

_NUMBERS = ("objective", "violation", "evaluations", "seconds", "first_feasible", "first_success")
_ARRAYS = ("x", "g", "h", "trace_evaluations", "trace_objective", "trace_violation")


def warm_up(cell: Cell, folder: Path) -> None:
    """Import and compile what the cell's runs need, so that their time counts neither."""
    with isolated(folder) if cell.has_users_code else nullcontext():
        fresh = _afresh(cell)
        solvers.warm_up(fresh.problem, fresh.algorithm, fresh.given)


def perform(cell: Cell, run: int, folder: Path) -> Row:
    """Users' code starts in `folder`."""
    if not cell.has_users_code:
        return _solve(cell, run) | {"versions": json.dumps(_versions())}
    with isolated(folder) as footprint:
        row = _solve_with_users_code(_afresh(cell), run)
        read = footprint.files(source.origin for source in files_of(cell))
    versions: dict[str, Any] = library_versions(cell.problem_recipe.imports | cell.algorithm_recipe.imports)
    versions |= _versions()
    versions |= cell.algorithm_recipe.versions()
    if read:
        homes = homes_of(cell, folder)
        versions["files"] = {_short(file, homes): digest_of_file(file) for file in read}
    return row | {"versions": json.dumps(versions)}


def which_run(cell: Cell, run: int) -> Row:
    """The columns that say which run this is."""
    problem = cell.problem
    return {
        "id": cell.run_id(run),
        "algorithm": cell.algorithm.name,
        "label": cell.label,
        "revision": cell.revision,
        "suite": problem.suite,
        "instance": problem.instance,
        "problem": problem.name,
        "dimension": problem.dimension,
        "run": run,
    }


def files_of(cell: Cell) -> list[Source]:
    return [*cell.problem_recipe.files.values(), *cell.algorithm_recipe.files.values()]


def homes_of(cell: Cell, folder: Path) -> list[Path]:
    """The folders from which a run names the files that it read."""
    homes = [Path(file.origin).parent.resolve() for file in files_of(cell)]
    return list(dict.fromkeys([*homes, folder.resolve()]))


def _short(file: Path, homes: Sequence[Path]) -> str:
    """A store may be published, and so holds no local path."""
    for home in homes:
        if file.is_relative_to(home):
            return file.relative_to(home).as_posix()
    return file.name


def _afresh(cell: Cell) -> Cell:
    """With nothing built, so that users' code is loaded anew."""
    return replace(cell, problem_recipe=replace(cell.problem_recipe), algorithm_recipe=replace(cell.algorithm_recipe))


def _solve_with_users_code(cell: Cell, run: int) -> Row:
    _ = cell.problem, cell.algorithm  # both are imported first, since an import may seed or draw
    with repeatable(cell.run_seed(run)):
        return _solve(cell, run)


def _solve(cell: Cell, run: int) -> Row:
    problem = cell.problem
    outcome = solvers.solve(problem, cell.algorithm, cell.given, cell.budget, cell.run_seed(run), samples=cell.samples)
    row = which_run(cell, run) | {
        "params": cell.params,
        "problem_digest": cell.problem_digest,
        "seed": cell.seed,
        "budget": cell.budget,
        "standard_budget": problem.budget,
        "tolerance": problem.tolerance,
        "optimum": problem.optimum,
    }
    for name in _NUMBERS:
        row[name] = getattr(outcome, name)
    for name in _ARRAYS:
        row[name] = getattr(outcome, name).tolist()  # short lists pickle faster than arrays
    return row


@cache
def _versions() -> dict[str, str]:
    versions = {module.__name__: module.__version__ for module in (heco, np, numba)}
    return versions | {"python": platform.python_version(), "machine": platform.machine()}
