"""Checking stored runs by doing some of them again. That finds what no watching can, whatever its cause."""

import json
import pickle
import random
import shlex
import time
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from heco.bridges import adapters
from heco.bridges.identity import notes
from heco.errors import InputError
from heco.execution import Failure, is_local, on_ray
from heco.problems import get_problem
from heco.solvers import ALGORITHMS
from heco.store import Store
from heco.study import Cell, Config, Study, repeating
from heco.study.plan import Recipe
from heco.study.repeating import Repeat, Repeated
from heco.support import process
from heco.support.phrases import listing, unique
from heco.workflow import staleness

LEAST_ALLOWANCE = 1.0  # seconds that `verify=auto` may spend,
SHARE_ALLOWED = 0.02  # or this share of the runs' time,
MOST_ALLOWANCE = 60.0  # up to this
RUNS_PER_SOURCE = 2  # for each problem and algorithm of the user's, with `verify=auto`
RUNS_PER_LABEL = 5  # with `heco verify`
SHORT_SECONDS = 0.3  # of a shortened run, which stands in for a new algorithm's long ones
SHORTEST_BUDGET = 10
WORTH_RAY_SECONDS = 10.0
MOST_PLANS = 200  # that are remembered for one store

_RESULT = ("objective", "violation", "x", "evaluations")
_TRACE = ("trace_evaluations", "trace_objective", "trace_violation")

Row = Mapping[str, Any]
Known = dict[str, tuple[Cell, Path]]  # by a run's id: its cell, and the folder where it starts


@dataclass
class Verdict:
    repeated: Counter[str] = field(default_factory=Counter)  # how many runs, by label
    differing: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    has_changed_inputs: bool = False
    unknown: list[str] = field(default_factory=list)  # labels whose code is not at hand


def check_launch(study: Study, store: Store, runs: pd.DataFrame, reused: Collection[str]) -> list[str]:
    """What `verify=` asks for, after a launch. `runs` are those of users' code, and `reused` were stored before.

    Runs that do not repeat are noted for `staleness.warnings_about`. Returns the warnings that hold only for now.
    """
    config = study.config
    if config.verify == "true":
        return verify(store, study, config).warnings
    if config.verify == "false" or runs.empty or not (config.in_process or is_local(config.address)):
        return []
    known = _runs_of(study.cells, config.runs, Path.cwd())
    allowance = min(max(LEAST_ALLOWANCE, SHARE_ALLOWED * runs["seconds"].sum()), MOST_ALLOWANCE)
    cheapest = _cheapest_of_each_source(runs, known, staleness.unrepeatable(runs, store))
    chosen = _within(cheapest, allowance)
    pairs = [(_repeat_of(row, known), row) for row in _stored_rows(store, chosen)]

    settled = set()  # sources that are not new, or are checked in full
    for run_id in (*reused, *(row["id"] for row in chosen)):
        settled.update(_sources(known[run_id][0]))
    pairs += _shortened(cheapest, known, settled)
    return _check_quickly(pairs, allowance, store, config)


def _sources(cell: Cell) -> list[str]:
    """The identities of its problem and its algorithm, where they are the user's."""
    sources = [cell.problem_recipe.source]
    if cell.algorithm.name not in adapters.NAMES:
        sources.append(cell.algorithm_recipe.source)
    return [source for source in sources if source]


def _cheapest_of_each_source(runs: pd.DataFrame, known: Known, suspects: Collection[str]) -> list[Row]:
    """The most telling first: those that did not repeat before, then one for each source, then a second."""
    taken: Counter[str] = Counter()
    ranked: list[tuple[int, Any]] = []
    ids = runs["id"].tolist()
    for position in np.argsort(runs["seconds"].to_numpy(), kind="stable"):
        run_id = ids[position]
        sources = _sources(known[run_id][0])
        rank = -1 if run_id in suspects else min((taken[source] for source in sources), default=RUNS_PER_SOURCE)
        if rank < RUNS_PER_SOURCE:
            taken.update(sources)
            ranked.append((rank, runs.iloc[position].to_dict()))
    random.Random().shuffle(ranked)  # where the time is short, each launch checks others
    return [row for _, row in sorted(ranked, key=lambda pair: pair[0])]


def _within(rows: Sequence[Row], allowance: float) -> list[Row]:
    chosen = []
    for row in rows:
        if row["seconds"] <= allowance:
            allowance -= row["seconds"]
            chosen.append(row)
    return chosen


def _stored_rows(store: Store, chosen: Sequence[Row]) -> list[Row]:
    ids = [row["id"] for row in chosen]
    rows = {row["id"]: row for row in store.read(ids).to_dict("records")} if ids else {}
    return [rows[run_id] for run_id in ids if run_id in rows]  # type: ignore[misc]


def _repeat_of(row: Row, known: Known) -> Repeat:
    cell, folder = known[row["id"]]
    return Repeat(cell, row["run"], folder, row["seconds"])


def _shortened(rows: Sequence[Row], known: Known, settled: set[str]) -> list[tuple[Repeat, Row]]:
    """New code whose runs are too long to repeat gets a short run, done here once and by the check again."""
    repeats = []
    originals = []
    for row in rows:
        cell, folder = known[row["id"]]
        budget = int(row["evaluations"] * SHORT_SECONDS / max(row["seconds"], SHORT_SECONDS))
        if budget >= SHORTEST_BUDGET and not settled.issuperset(_sources(cell)):
            settled.update(_sources(cell))
            repeats.append(Repeat(replace(cell, budget=budget), 1, folder, SHORT_SECONDS))
            originals.append(row)
    if not repeats:
        return []
    pairs: list[tuple[Repeat, Row]] = []
    for repeat, original, first in zip(repeats, originals, repeating.in_new_process(repeats), strict=False):
        if first.row:
            pairs.append(
                (repeat, first.row | {"id": original["id"], "finished": original["finished"], "made": time.time()})
            )
    return pairs


def _check_quickly(pairs: list[tuple[Repeat, Row]], allowance: float, store: Store, config: Config) -> list[str]:
    """First in a fork, which costs little. A run that differs there is tried in a new process, which tells why."""
    if not pairs:
        return []
    _wait_for_another_second(pairs)
    repeats = [repeat for repeat, _ in pairs]
    forked = [Repeated(None)] * len(pairs)
    if repeating.can_fork():
        forked = repeating.in_fork(repeats, allowance)
    results = {}
    doubtful = []
    for (repeat, stored), here in zip(pairs, forked, strict=False):
        if here.row and _are_equal(stored, here.row, _RESULT):
            results[stored["id"]] = str(stored["finished"]), ""
        else:
            doubtful.append((repeat, stored, here))

    passing = []
    clean_runs = repeating.in_new_process([repeat for repeat, _, _ in doubtful]) if doubtful else []
    for (repeat, stored, here), clean in zip(doubtful, clean_runs, strict=False):
        if not clean.row:
            passing.append(_not_repeated(repeat.cell, clean.error))
        elif not _are_equal(stored, clean.row, _RESULT):
            results[stored["id"]] = str(stored["finished"]), _unrepeatable(repeat.cell, config.store)
        elif not here.row:
            results[stored["id"]] = str(stored["finished"]), ""
        elif not process.is_own():  # a command has no caller, and only its order of sets is its own
            passing.append(_differs_for_caller(repeat.cell, here, clean))
    staleness.note_repeats(store, results)
    return unique(passing)


def _wait_for_another_second(pairs: Sequence[tuple[Repeat, Row]]) -> None:
    """`srand(time(NULL))` repeats within a second."""
    for repeat, stored in pairs:
        is_this_second = int(stored.get("made") or stored["finished"].timestamp()) == int(time.time())
        if is_this_second and _may_read_clock(repeat.cell):
            time.sleep(1.02 - time.time() % 1)
            return


def _may_read_clock(cell: Cell) -> bool:
    for recipe in (cell.problem_recipe, cell.algorithm_recipe):
        programs = [source.content for name, source in recipe.files.items() if not name.endswith(".py")]
        if recipe.imports & {"time", "datetime"} or any(b"time" in content for content in programs):
            return True
    return False


def _are_equal(stored: Row, again: Row, columns: Sequence[str]) -> bool:
    return all(np.array_equal(stored[name], again[name], equal_nan=True) for name in columns)


def _are_traces_equal(stored: Row, again: Row) -> bool:
    """Where they have the same checkpoints: an earlier release kept others, and `samples` adds some."""
    return not _are_equal(stored, again, _TRACE[:1]) or _are_equal(stored, again, _TRACE)


def _subject(cell: Cell) -> str:
    if cell.problem_recipe.source:
        return f"{cell.label} on {cell.problem.name}"
    return cell.label


def _unrepeatable(cell: Cell, store: str) -> str:
    is_private = "://" in store or not Path(store).absolute().is_relative_to(Path.cwd())
    place = "STORE" if is_private else Path(store).absolute().relative_to(Path.cwd()).as_posix()
    choices = []
    if cell.algorithm_recipe.source or not cell.problem_recipe.source:
        choices.append(["--algorithm", cell.algorithm.name])
    if cell.problem_recipe.source:
        choices.append(["--suite", cell.problem.suite, "--problem", cell.problem.name])
    commands = " or ".join(f"`{shlex.join(['heco', 'remove', place, *choice])}`" for choice in choices)
    return (
        f"a run of {_subject(cell)} gave another result when it was repeated. Either it has randomness that heco does "
        "not seed (such as the clock, or a generator of its own: use task.rng or task.seed), or something that it uses "
        f"has changed. Once that is mended, {commands} has its runs done again."
    )


def _not_repeated(cell: Cell, error: str) -> str:
    return f"a stored run of {_subject(cell)} failed when it was repeated: {error}"


def _differs_for_caller(cell: Cell, here: Repeated, clean: Repeated) -> str:
    ours = here.settings or {}
    theirs = clean.settings or {}
    names = [name for name in ours if name in theirs and ours[name] != theirs[name]]
    names.sort(key=lambda name: ("._" in name, len(name)))
    cause = f"it has another {listing(names, 4)}" if names else "an option of a library, or the order of a set, differs"
    return (
        f"{_subject(cell)} gives another result in this Python session than in its stored runs, because {cause}. "
        "Runs start from freshly imported libraries, so set their options inside the function."
    )


def verify(store: Store, study: Study | None, config: Config | None, runs_per_label: int = RUNS_PER_LABEL) -> Verdict:
    """Repeat a sample of the study's stored runs, or of the store's, however long they take."""
    if study:
        known = _runs_of(study.cells, study.config.runs, Path.cwd())
        runs = staleness.read_runs(store, known)
    else:
        known = _noted_runs(store)
        runs = _of_last_versions(staleness.read_runs(store, store.ids()), store)

    verdict = Verdict()
    is_users = staleness.has_users_code(runs)
    can_repeat = runs["id"].isin(known) | ~is_users
    pairs = []
    for row in _stored_rows(store, _sample(runs[can_repeat], runs_per_label, staleness.unrepeatable(runs, store))):
        with suppress(InputError):  # a suite whose data is not here, or an algorithm of another release
            if row["id"] not in known:
                known[row["id"]] = _built_in_cell(row), Path.cwd()
            pairs.append((_repeat_of(row, known), row))

    _wait_for_another_second(pairs)
    results = {}
    for (repeat, stored), again in zip(pairs, _repeat_all([repeat for repeat, _ in pairs], config), strict=True):
        verdict.repeated[stored["label"]] += 1
        warning = ""
        if not again.row:
            verdict.warnings.append(_not_repeated(repeat.cell, again.error))
        elif not (_are_equal(stored, again.row, _RESULT) and _are_traces_equal(stored, again.row)):
            warning = _unrepeatable(repeat.cell, config.store if config else str(store))
            verdict.warnings.append(warning)
        if warning or not again.row:
            verdict.differing[stored["label"]] += 1
        if again.row:
            results[stored["id"]] = str(stored["finished"]), warning
    staleness.note_repeats(store, results)
    verdict.warnings = unique(verdict.warnings + staleness.doubts_about_inputs(runs[is_users], store))
    verdict.has_changed_inputs = bool(staleness.find_stale(runs[is_users], store).ids)
    verdict.unknown = sorted(set(runs["label"][~can_repeat]) | (set(runs["label"]) - verdict.repeated.keys()))
    return verdict


def _of_last_versions(runs: pd.DataFrame, store: Store) -> pd.DataFrame:
    """Without the runs of code that has been edited since."""
    launched = store.last_launched()
    for version, keys in {"revision": ["label"], "problem_digest": ["suite", "problem", "dimension"]}.items():
        last = launched.drop_duplicates(keys, keep="last")[[*keys, version]].astype(runs.dtypes[keys].to_dict())
        wanted = runs[keys].merge(last, how="left")[version].to_numpy()
        is_users = staleness.has_users_code(runs).to_numpy()
        runs = runs[pd.isna(wanted) | (runs[version].to_numpy() == wanted) | ~is_users]
    return runs


def _sample(runs: pd.DataFrame, runs_per_label: int, suspects: Collection[str]) -> list[Row]:
    """For each label, from as many problems as may be; and one of each problem of the user's."""
    shuffled = runs.sort_values("id")  # ids are hashes
    turn = shuffled.groupby(["label", "suite", "problem"]).cumcount()
    in_turn = shuffled.assign(turn=turn).sort_values("turn", kind="stable")
    of_labels = in_turn.groupby("label").head(runs_per_label)
    not_covered = in_turn[staleness.has_users_problem(in_turn) & ~in_turn["problem"].isin(of_labels["problem"])]
    of_problems = not_covered.drop_duplicates(["suite", "problem"])
    chosen = pd.concat([in_turn[in_turn["id"].isin(suspects)], of_labels, of_problems])
    return [{"id": run_id} for run_id in chosen["id"].unique()]


def _repeat_all(repeats: list[Repeat], config: Config | None) -> Iterator[Repeated]:
    address = config.address if config else None
    is_brief = sum(repeat.seconds for repeat in repeats) < WORTH_RAY_SECONDS and is_local(address)
    if is_brief or (config and config.in_process):
        while repeats:
            done = repeating.in_new_process(repeats, is_limited=False)
            if len(done) < len(repeats):
                done.append(Repeated(None, "its process ended"))
            yield from done
            repeats = repeats[len(done) :]
        return
    with on_ray(address, config.cpus if config else None) as workers:
        found = dict(workers.map(partial(_perform_on_worker, repeats), range(len(repeats))))
    for place in range(len(repeats)):
        result = found[place]
        yield Repeated(None, result.cause) if isinstance(result, Failure) else result


def _perform_on_worker(repeats: Sequence[Repeat], place: int) -> Repeated:
    return repeating.perform(repeats[place])


def _runs_of(cells: Sequence[Cell], runs: int, folder: Path) -> Known:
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
    origins = unique(source.origin for cell in cells for source in cell.files)
    key = json.dumps([[cell.key for cell in cells], study.config.runs, str(Path.cwd()), origins])
    path = notes.path_of("plans", key)
    if not path.exists():
        notes.write_bytes("plans", key, cloudpickle.dumps((cells, study.config.runs, Path.cwd())))
    earlier = [name for name in notes.read("launches", str(store)) or [] if name != path.name]
    notes.write("launches", str(store), [*earlier, path.name][-MOST_PLANS:])


def _noted_runs(store: Store) -> Known:
    known: Known = {}
    for name in notes.read("launches", str(store)) or []:
        with suppress(Exception):  # it is gone, or was written by another version of heco
            known |= _runs_of(*pickle.loads((notes.folder() / "plans" / name).read_bytes()))
    return known


def _built_in_cell(row: Row) -> Cell:
    """From the columns of one of its runs."""
    if row["algorithm"] not in ALGORITHMS:
        raise InputError(f"heco has no algorithm {row['algorithm']}")
    algorithm = ALGORITHMS[row["algorithm"]]
    problem = get_problem(f"{row['suite']}/{row['problem']}", row["dimension"], row["instance"])
    if (str(algorithm.revision), problem.digest) != (row["revision"], row["problem_digest"]):
        raise InputError("the run is of another revision")
    parameters = json.loads(row["params"])
    settable = algorithm.parameters(problem, {})
    return Cell(
        problem_recipe=Recipe(partial(_itself, problem)),
        algorithm_recipe=Recipe(partial(_built_in, row["algorithm"])),
        given={name: value for name, value in parameters.items() if name in settable},
        parameters=parameters,
        label=row["label"],
        budget=row["budget"],
        seed=row["seed"],
    )


def _itself(value: Any) -> Any:
    return value


def _built_in(name: str) -> Any:
    return ALGORITHMS[name]
