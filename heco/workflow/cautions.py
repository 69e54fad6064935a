"""Signs that stored runs of a user's code depend on more than their identity covers."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from heco.bridges.identity.footprint import digest_of_file, library_versions
from heco.store import Store
from heco.study import Cell, Study
from heco.study.work import homes_of

REDO = "`heco remove` has such runs done again"


def doubts(study: Study, store: Store) -> list[str]:
    numbers = range(1, study.config.runs + 1)
    cells = {cell.run_id(run): cell for cell in study.cells if cell.has_users_code for run in numbers}
    if not cells:
        return []
    runs = store.read(cells.keys(), columns=["id", "versions", "trace_objective", "trace_violation"])
    cautions: list[str] = []
    repeating: dict[str, list[bool]] = {}
    for _, rows in runs.groupby(runs["id"].map(lambda id: cells[id].key)):
        cell = cells[rows["id"].iloc[0]]
        for recorded in map(json.loads, rows["versions"].unique()):
            cautions += [*_unlisted_files(cell, recorded.get("files", {})), *_other_libraries(cell, recorded)]
        repeating.setdefault(cell.label, []).append(_are_alike(rows))
    cautions += [
        f"every run of {label} on a problem is the same. If it is meant to be random, draw from task.rng."
        for label, alike in repeating.items()
        if all(alike)
    ]
    return list(dict.fromkeys(cautions))


def _unlisted_files(cell: Cell, digests: dict[str, str]) -> Iterator[str]:
    for name, digest in digests.items():
        present = {digest_of_file(home / name) for home in homes_of(cell, Path.cwd())} - {None}
        if present and digest not in present:
            yield f"{name} has changed since stored runs read it. List it under `files:` to get fresh runs."
        else:
            yield f"runs read {name}, which `files:` does not list, so an edit to it will not give fresh runs."


def _other_libraries(cell: Cell, recorded: dict[str, str]) -> Iterator[str]:
    for name, version in library_versions(cell.problem_recipe.imports | cell.algorithm_recipe.imports).items():
        if recorded.get(name, version) != version:
            yield f"runs of {cell.label} used {name} {recorded[name]}, and {version} is installed here; {REDO}."


def _are_alike(rows: pd.DataFrame) -> bool:
    traces = {f.tobytes() + v.tobytes() for f, v in zip(rows["trace_objective"], rows["trace_violation"], strict=True)}
    return len(rows) > 1 and len(traces) == 1
