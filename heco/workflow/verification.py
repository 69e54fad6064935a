"""`heco verify`: doing a sample of stored runs again. That finds what no watching can, whatever its cause."""

import json
import pickle
import shlex
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd

from heco.bridges.identity import notes
from heco.errors import InputError
from heco.execution import Failure, is_local, on_ray
from heco.problems import get_problem
from heco.solvers import ALGORITHMS
from heco.store import Store
from heco.study import Cell, Config, Study, repeating
from heco.study.plan import Recipe
from heco.study.repeating import Repeat, Repeated
from heco.support.phrases import unique
from heco.workflow import staleness

RUNS_PER_LABEL = 5
WORTH_RAY_SECONDS = 10.0
MOST_PLANS = 200  # that are noted for one store

_RESULT = ("objective", "violation", "x", "evaluations")
_TRACE = ("trace_objective", "trace_violation")

Row = Mapping[str, Any]
Known = dict[str, tuple[Cell, Path]]  # by a run's id: its cell, and the folder where it starts


class Check(NamedTuple):
    """A run to repeat, and what it gave the first time."""

    repeat: Repeat
    first: Row

    @classmethod
    def of(cls, row: Row, known: Known) -> "Check":
        cell, folder = known[row["id"]]
        return cls(Repeat(cell, row["run"], folder, row["seconds"]), row)

    def has_same_result(self, again: Row) -> bool:
        return self._agrees(again, _RESULT)

    def has_same_trace(self, again: Row) -> bool:
        """Only the same checkpoints can be compared: an earlier release kept others, and `samples` adds some."""
        return self._agrees(again, _TRACE) or not self._agrees(again, ["trace_evaluations"])

    def _agrees(self, again: Row, columns: Iterable[str]) -> bool:
        return all(np.array_equal(self.first[name], again[name], equal_nan=True) for name in columns)

    @property
    def subject(self) -> str:
        cell = self.repeat.cell
        if cell.problem_recipe.source:
            return f"{cell.label} on {cell.problem.name}"
        return cell.label

    def failed(self, error: str) -> str:
        """The warning."""
        return f"a stored run of {self.subject} failed when it was repeated: {error}"

    def differed(self, store: Store) -> str:
        """The warning."""
        commands = " or ".join(_removals(self.repeat.cell, store))
        return (
            f"a run of {self.subject} gave another result when it was repeated. Either it has randomness that heco "
            "does not seed (such as the clock, or a generator of its own: use task.rng or task.seed), or something "
            f"that it uses has changed. Once that is mended, {commands} has its runs done again."
        )


def _removals(cell: Cell, store: Store) -> Iterator[str]:
    """The commands that take out the runs of its algorithm, or of its problem. A report may show no local path."""
    place = "STORE"
    location = Path(str(store))
    if location.is_relative_to(Path.cwd()):
        place = shlex.quote(location.relative_to(Path.cwd()).as_posix())
    if cell.algorithm_recipe.source or not cell.problem_recipe.source:
        yield f"`heco remove {place} --algorithm {shlex.quote(cell.algorithm.name)}`"
    if cell.problem_recipe.source:
        choice = shlex.join(["--suite", cell.problem.suite, "--problem", cell.problem.name])
        yield f"`heco remove {place} {choice}`"


@dataclass
class Verdict:
    repeated: Counter[str] = field(default_factory=Counter)  # how many runs, by label
    differing: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    has_changed_inputs: bool = False
    unknown: list[str] = field(default_factory=list)  # labels whose code is not at hand


def verify(store: Store, study: Study | None, config: Config | None, runs_per_label: int = RUNS_PER_LABEL) -> Verdict:
    """Repeat a sample of the study's stored runs, or of the store's, however long they take."""
    if study:
        staleness.note_code(study)
        known = known_runs(study.cells, study.config.runs, Path.cwd())
        runs = staleness.read_runs(store, known)
    else:
        known = _noted_runs(store)
        runs = _of_last_versions(staleness.read_runs(store, store.ids()), store)
    is_users = staleness.has_users_code(runs)
    can_repeat = runs["id"].isin(known) | ~is_users

    checks = []
    suspects = staleness.unrepeatable(runs, store)
    for row in stored_rows(store, _sample(runs[can_repeat], runs_per_label, suspects)):
        with suppress(InputError):  # a suite whose data is not here, or an algorithm of another release
            if row["id"] not in known:
                known[row["id"]] = _built_in_cell(row), Path.cwd()
            checks.append(Check.of(row, known))
    verdict = _judge(checks, store, config)

    doubts = staleness.doubts_about_inputs(runs[is_users], store)
    verdict.warnings = unique(verdict.warnings + doubts)
    verdict.has_changed_inputs = bool(staleness.find_stale(runs[is_users], store).ids)
    never_repeated = set(runs["label"]) - set(verdict.repeated)
    verdict.unknown = sorted(never_repeated.union(runs["label"][~can_repeat]))
    return verdict


def _judge(checks: Sequence[Check], store: Store, config: Config | None) -> Verdict:
    wait_for_another_second(checks)
    repeated = _repeat_all([check.repeat for check in checks], config)
    verdict = Verdict()
    for check, again in zip(checks, repeated, strict=True):
        if not again.row:
            warning = check.failed(again.error)
        elif check.has_same_result(again.row) and check.has_same_trace(again.row):
            warning = None
        else:
            warning = check.differed(store)
        if again.row:
            staleness.note_repeat(store, check.first, warning)
        label = check.first["label"]
        verdict.repeated[label] += 1
        if warning:
            verdict.differing[label] += 1
            verdict.warnings.append(warning)
    return verdict


def stored_rows(store: Store, ids: Sequence[str]) -> list[Row]:
    """In the order of the ids."""
    rows: list[Any] = store.read(ids).to_dict("records")
    by_id = {row["id"]: row for row in rows}
    return [by_id[run_id] for run_id in ids if run_id in by_id]


def wait_for_another_second(checks: Iterable[Check]) -> None:
    """`srand(time(NULL))` repeats within a second."""
    now = time.time()
    for check in checks:
        ended = check.first.get("ended") or check.first["finished"].timestamp()
        if int(ended) == int(now) and _may_read_clock(check.repeat.cell):
            time.sleep(1.02 - now % 1)
            return


def _may_read_clock(cell: Cell) -> bool:
    if cell.imports & {"time", "datetime"}:
        return True
    programs = [source for source in cell.files if not source.origin.endswith(".py")]
    return any(b"time" in source.content for source in programs)


def _of_last_versions(runs: pd.DataFrame, store: Store) -> pd.DataFrame:
    """Without the runs of users' code that has been edited since."""
    last = staleness.LastVersions(store)
    is_wanted = ~staleness.has_users_code(runs)
    for position in np.flatnonzero(~is_wanted).tolist():
        run = runs.iloc[position]
        revision = last.revisions.get(run["label"], run["revision"])
        case = (run["suite"], run["problem"], run["dimension"])
        digest = last.digests.get(case, run["problem_digest"])
        is_wanted.iloc[position] = revision == run["revision"] and digest == run["problem_digest"]
    return runs[is_wanted]


def _sample(runs: pd.DataFrame, runs_per_label: int, suspects: Collection[str]) -> list[str]:
    """The suspects; some runs of each label, from as many problems as may be; and one of each problem of the user's."""
    shuffled = runs.sort_values("id")  # ids are hashes
    turn = shuffled.groupby(["label", "suite", "problem"]).cumcount()
    in_turn = shuffled.assign(turn=turn).sort_values("turn", kind="stable")
    of_labels = in_turn.groupby("label").head(runs_per_label)
    is_covered = in_turn["problem"].isin(of_labels["problem"])
    not_covered = in_turn[staleness.has_users_problem(in_turn) & ~is_covered]
    of_problems = not_covered.drop_duplicates(["suite", "problem"])
    of_suspects = runs[runs["id"].isin(suspects)]
    return unique([*of_suspects["id"], *of_labels["id"], *of_problems["id"]])


def _repeat_all(repeats: list[Repeat], config: Config | None) -> list[Repeated]:
    address = config.address if config else None
    in_process = config is not None and config.in_process
    is_brief = sum(repeat.seconds for repeat in repeats) < WORTH_RAY_SECONDS
    if in_process or (is_brief and is_local(address)):
        return _without_ray(repeats)
    done = [Repeated(None)] * len(repeats)
    with on_ray(address, config.cpus if config else None) as workers:
        for position, result in workers.map(partial(_perform, repeats), range(len(repeats))):
            if isinstance(result, Failure):
                done[position] = Repeated(None, result.cause)
            else:
                done[position] = result
    return done


def _perform(repeats: Sequence[Repeat], position: int) -> Repeated:
    return repeating.perform(repeats[position])


def _without_ray(repeats: list[Repeat]) -> list[Repeated]:
    done: list[Repeated] = []
    while len(done) < len(repeats):
        done += repeating.in_new_process(repeats[len(done) :], is_limited=False)
        if len(done) < len(repeats):
            done.append(Repeated(None, "its process ended"))
    return done


def known_runs(cells: Iterable[Cell], runs: int, folder: Path) -> Known:
    known = {}
    for cell in cells:
        for run_id in cell.run_ids(runs):
            known[run_id] = cell, folder
    return known


def note_cells(study: Study, store: Store) -> None:
    """Keep the cells of users' code on this machine, so that `heco verify STORE` needs no other argument."""
    cells = [cell for cell in study.cells if cell.has_users_code]
    if not cells:
        return
    runs = study.config.runs
    folder = Path.cwd()
    origins: set[str] = set()
    for cell in cells:
        origins.update(source.origin for source in cell.files)
    cell_keys = [cell.key for cell in cells]
    key = json.dumps([cell_keys, runs, str(folder), sorted(origins)])
    path = notes.path_of("plans", key)
    if not path.exists():
        notes.write_bytes("plans", key, cloudpickle.dumps((cells, runs, folder)))
    plans = [name for name in _plans_of(store) if name != path.name]
    plans.append(path.name)
    notes.write("launches", str(store), plans[-MOST_PLANS:])


def _plans_of(store: Store) -> list[str]:
    return notes.read("launches", str(store)) or []


def _noted_runs(store: Store) -> Known:
    known: Known = {}
    for name in _plans_of(store):
        with suppress(Exception):  # it is gone, or was written by another version of heco
            content = (notes.folder() / "plans" / name).read_bytes()
            known |= known_runs(*pickle.loads(content))
    return known


def _built_in_cell(row: Row) -> Cell:
    """From the columns of one of its runs."""
    name = row["algorithm"]
    if name not in ALGORITHMS:
        raise InputError(f"heco has no algorithm {name}")
    algorithm = ALGORITHMS[name]
    problem = get_problem(f"{row['suite']}/{row['problem']}", row["dimension"], row["instance"])
    if str(algorithm.revision) != row["revision"] or problem.digest != row["problem_digest"]:
        raise InputError("the run is of another revision")
    parameters = json.loads(row["params"])
    settable = algorithm.parameters(problem, {})
    return Cell(
        problem_recipe=Recipe(lambda: problem),
        algorithm_recipe=Recipe(lambda: ALGORITHMS[name]),
        given={key: value for key, value in parameters.items() if key in settable},
        parameters=parameters,
        label=row["label"],
        budget=row["budget"],
        seed=row["seed"],
    )
