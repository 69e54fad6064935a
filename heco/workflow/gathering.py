"""Reading what an analysis compares: stored runs, compare files and published results."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from heco import datasets
from heco.analysis.comparison import FULL_BUDGET, PUBLISHED, STORE, Comparison, PerVariable, Setting, Variant
from heco.analysis.convergence import TRACE
from heco.analysis.grouping import group
from heco.analysis.identity import BLOCK, versioned
from heco.analysis.material import Material, Plan, Published, Seat, Source
from heco.analysis.versions import ALL, is_wanted
from heco.errors import InputError, unknown
from heco.problems import SUITES, get_problem
from heco.solvers import ALGORITHMS
from heco.store import Store
from heco.study import Config, LineUp, Study
from heco.support.phrases import counted, listing
from heco.workflow.compare_files import compare_files
from heco.workflow.published import BY_SUITE, with_rows
from heco.workflow.stored_runs import BY_LABEL, read_runs


def comparisons(study: Study, store: Store) -> list[Comparison]:
    """One for each table of the report."""
    material = _material(study, store)
    if found := group(material):
        return found
    failures = material.failures
    if len(failures):
        failed = f"{counted(len(failures), 'run')} of {listing(sorted(set(failures['algorithm'])))} failed"
        raise InputError(f"the store {store} has no finished runs to analyse: {failed}; `heco logs` shows why")
    what = "none of the runs that this study names" if study.named else "no runs to analyse"
    raise InputError(f"the store {store} has {what}; `heco launch` makes them")


def of_store(store: Store) -> list[Comparison]:
    """The tables of a store alone, from the columns that ranks need."""
    runs, failures = read_runs(store, None, []), store.failures().rename(columns=BY_LABEL)
    return group(Material(Source(STORE, runs), [], {}, [], failures, _launches(store)))


def _material(study: Study, store: Store) -> Material:
    config = study.config
    plans = [_plan(study, line_up) for line_up in study.line_ups]
    ids = pd.concat(seat.ids for plan in plans for seat in plan.seats) if study.named else None
    runs, failures = _stored_runs(config, store, ids), store.failures().rename(columns=BY_LABEL)
    sources = [Source(STORE, failures), Source(STORE, runs), *compare_files(study, runs)]
    failed, stored, *files = _narrowed(sources, config) if ids is None else sources
    failures = failed.rows if ids is None else failures[failures["id"].isin(ids)]
    _check_versions(config, store, files)
    alone = (
        "compare" in config.given and PUBLISHED in config.compare and all(one.rows.empty for one in (stored, *files))
    )
    published = _published(config, [stored, *files], alone)
    return Material(
        stored, files, published, plans, failures, _launches(store), config.versions, alone, _defaults(files)
    )


def _stored_runs(config: Config, store: Store, ids: pd.Series | None) -> pd.DataFrame:
    """The runs that a study names, with those of the other `versions`; or, if it names none, all."""
    if ids is not None and config.versions:
        every = store.read(columns=["id", "label", "revision", "seed", "run"]).rename(columns=BY_LABEL)
        alike = every[(every["seed"] == config.seed) & (every["run"] <= config.runs)]
        ids = pd.concat([ids, alike["id"][is_wanted(alike, config.versions)]])
    detail = [*TRACE, "evaluations", "first_feasible", "versions", "seconds"]
    return read_runs(store, ids, ["g", "h", *(detail if config.report else TRACE if config.score else [])])


def _launches(store: Store) -> pd.DataFrame:
    """With `started` written as a run's `finished` is, so that the two compare."""
    launches = store.last_launched().rename(columns=BY_LABEL)
    return launches.assign(started=pd.to_datetime(launches["started"], utc=True, format="ISO8601").astype(str))


def _check_versions(config: Config, store: Store, files: Sequence[Source]) -> None:
    if named := [name for name in config.versions if name != ALL]:
        stored = store.read(columns=["label", "revision"]).rename(columns=BY_LABEL)
        there = pd.concat([stored, *(file.rows[stored.columns] for file in files)]).drop_duplicates()
        for name in named:
            if not is_wanted(there, [name]).any():
                raise unknown("version", name, [ALL, *versioned(there[there["revision"] != ""])])


def _plan(study: Study, line_up: LineUp) -> Plan:
    config, first = study.config, study.problems[0]
    cells = {(cell.problem.name, cell.problem.dimension): cell for cell in line_up.members[0].cells}
    asked = PerVariable(each) if (each := config.evaluations_per_variable) else config.max_evaluations
    is_full = all(cell.budget == cell.problem.budget for cell in cells.values())
    seats = [
        Seat(
            member.label,
            list(dict.fromkeys(cell.label for cell in member.cells)),
            member.cells[0].revision,
            Variant(member.base_label, member.swept),
            pd.Series(member.ids(), dtype=str),
        )
        for member in line_up.members
    ]
    return Plan(
        line_up.name,
        Setting(first.suite, first.instance, FULL_BUDGET if is_full else asked, first.tolerance),
        {block: cell.budget for block, cell in cells.items()},
        seats,
        study.notes,
    )


def _published(config: Config, sources: Sequence[Source], alone: bool) -> dict[str, Published]:
    """They are downloaded only if something can be ranked against them, or if they are all that was asked for."""
    found = dict(BY_SUITE) if PUBLISHED in config.compare else {}
    asked = config.score if config.score in found else config.suite.get("name")
    for suite, published in found.items():
        if suite == asked if alone else any(_on_official_terms(source.rows, suite) for source in sources):
            try:
                found[suite] = published = with_rows(published)
            except datasets.Unavailable as error:
                if alone:
                    raise
                found[suite] = replace(published, unavailable=str(error))
            if alone and published.rows is not None:
                found[suite] = replace(published, rows=_narrowed([Source(PUBLISHED, published.rows)], config)[0].rows)
    return found


def _on_official_terms(rows: pd.DataFrame, suite: str) -> bool:
    is_full = rows["budget"].isna() | (rows["budget"] == rows["standard_budget"])
    return bool(((rows["suite"] == suite) & rows["instance"].isin(["", "official"]) & is_full).any())


def _defaults(files: Sequence[Source]) -> dict[tuple, dict]:
    """The default parameters of the built-in algorithms that a file has other settings of."""
    defaults: dict[tuple, dict] = {}
    for rows in (file.rows for file in files):
        families = {label.partition("(")[0].rstrip() for label in rows["algorithm"].unique() if "=" in label}
        swept = [one for one in ALGORITHMS.values() if one.label.partition("(")[0] in families]
        built_in = rows[rows["suite"].isin(list(SUITES) if swept else [])].drop_duplicates(["suite", "dimension"])
        for suite, name, dimension in built_in[["suite", *BLOCK]].itertuples(index=False):
            with suppress(InputError):  # its data is not here
                instance = 1 if SUITES[suite].dimensions else "official"  # any will do, and this needs no download
                problem = get_problem(f"{suite}/{name}", dimension, instance)
                defaults |= {(one.label, suite, dimension): one.parameters(problem, {}) for one in swept}
    return defaults


def _narrowed(sources: list[Source], config: Config) -> list[Source]:
    """Only the rows that agree with the keys that the user typed, or say nothing about them."""
    wanted = {
        "suite": ("suite", [config.suite["name"]]),
        "problems": ("problem", config.problems),
        "dimensions": ("dimension", config.dimensions),
        "instance": ("instance", None if config.instance == "auto" else [str(config.instance)]),
        "seed": ("seed", [str(config.seed)]),
    }
    for key, (column, values) in wanted.items():
        if key in config.given and values:
            present = {_plain(value): value for one in sources for value in _stated(one, column).dropna().unique()}
            if key in ("problems", "dimensions") and present:
                for value in (value for value in values if _plain(value) not in present):
                    raise unknown(f"{column} among these results:", value, map(str, present.values()))
            allowed = ["", *(present.get(_plain(value), value) for value in values)]
            sources = [_where(one, _stated(one, column).isin([*allowed, np.nan])) for one in sources]
    if "runs" in config.given:
        sources = [_where(one, one.rows["run"] <= config.runs) if one.name == STORE else one for one in sources]
    if "max_evaluations" in config.given and config.budget(1):
        gaps = (_stated(one, "budget") - one.rows["dimension"].map(config.budget) for one in sources)
        sources = [_where(one, gap.fillna(0) == 0) for one, gap in zip(sources, list(gaps), strict=True)]
    return sources


def _stated(source: Source, column: str) -> pd.Series:
    return source.rows.reindex(columns=[column])[column]


def _where(source: Source, wanted: pd.Series) -> Source:
    return replace(source, rows=source.rows[wanted])


def _plain(value: object) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", str(value).lower())
