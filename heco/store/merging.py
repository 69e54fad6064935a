"""Copying runs from store to store. It only adds files, so it is safe beside a launch and can be repeated."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field
from hashlib import blake2b

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heco.store.attempts import WHICH_RUN, attempt, attempts
from heco.store.files import Files
from heco.store.folder import StoreError
from heco.store.records import Record
from heco.store.runfiles import among, filled, unseen, where
from heco.store.schema import SCHEMA

NUMBERS = ["objective", "violation", "evaluations"]  # these and x are a run's result

Result = tuple[bytes, float, float, str]  # a digest, the objective, the violation, and the store that has it


@dataclass
class Merged:
    """What became of the runs of one source."""

    source: str
    added: int = 0
    known: int = 0  # the target had them, with the same result
    removed: int = 0  # they had been removed from the target, and stay so
    conflicts: list[Record] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)  # the names of files


def merge(target: Files, sources: Sequence[Files], dry_run: bool) -> list[Merged]:
    for source in sources:
        if not (source.runs.sizes() or source.failures.sizes() or source.removals.records()):
            raise StoreError(f"{source.folder.name} holds no runs; name the folder of the runs-*.parquet files")
    results: dict[str, Result] = {}
    for _, runs in target.runs.scan(["id", *NUMBERS, "x"]):
        results |= zip(runs["id"].to_pylist(), _results(runs, target.folder.name), strict=True)
    reports = [Merged(source.folder.name) for source in sources]
    for source, report in zip(sources, reports, strict=True):
        for runs in filled(_new_runs(source, target, results, report)):
            if not dry_run:
                target.runs.add(runs)
        report.damaged = sorted(source.reader.damaged)
        if not dry_run:
            _copy_records(source, target)
    return reports


def copy_runs(source: Files, ids: Set[str], target: Files) -> int:
    seen, copied = target.ids(), 0
    for runs in filled(unseen(among(runs, ids), seen) for _, runs in source.runs.scan(SCHEMA.names)):
        target.runs.add(runs)
        copied += len(runs)
    return copied


def _new_runs(source: Files, target: Files, results: dict[str, Result], report: Merged) -> Iterator[pa.Table]:
    removed = target.removals.hidden()
    met: set[tuple[str, bytes]] = set()
    for _, runs in source.runs.scan(SCHEMA.names):
        is_new = [False] * len(runs)
        for row, ((run, finished), result) in enumerate(
            zip(attempts(runs), _results(runs, report.source), strict=True)
        ):
            if (run, result[0]) in met:
                continue
            met.add((run, result[0]))
            if (run, finished) in removed:
                report.removed += 1
            elif run not in results:
                results[run], is_new[row] = result, True
                report.added += 1
            elif results[run][0] == result[0]:
                report.known += 1
            else:
                (which,) = runs.slice(row, 1).select(list(WHICH_RUN)).to_pylist()
                report.conflicts.append(which | {"kept": _described(results[run]), "other": _described(result)})
        yield where(runs, is_new)


def _copy_records(source: Files, target: Files) -> None:
    """The failures of runs that have no result, the logs of whatever now stands, and the order of the versions."""
    known = set(map(attempt, target.failures.scan()))
    if failures := [failure for failure in source.standing_failures() if attempt(failure) not in known]:
        done = target.ids()
        target.failures.add(failure for failure in failures if failure["id"] not in done)
    if source.logs.sizes():
        lacking = target.standing().items() - set(map(attempt, target.logs.scan()))
        target.logs.add(log for log in source.logs.scan() if attempt(log) in lacking)
    if launched := source.versions.last_launched():
        target.versions.update(launched)


def _results(runs: pa.Table, store: str) -> Iterator[Result]:
    numbers = _floats(np.column_stack([runs[column].to_numpy() for column in NUMBERS]))
    x = _floats(pc.list_flatten(runs["x"]).to_numpy())
    ends = np.cumsum(pc.list_value_length(runs["x"]).fill_null(0).to_numpy()).tolist()
    for own, start, end in zip(numbers, [0, *ends], ends, strict=False):
        yield blake2b(own.tobytes() + x[start:end].tobytes(), digest_size=12).digest(), own[0], own[1], store


def _floats(values: np.ndarray) -> np.ndarray:
    """Processors differ in the bits of their NaN."""
    return np.where(np.isnan(values), np.nan, values)


def _described(result: Result) -> Record:
    return {"objective": float(result[1]), "violation": float(result[2]), "store": result[3]}
