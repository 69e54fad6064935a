"""Gathering what an analysis compares: stored runs, compare files and published figures."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

from heco import datasets
from heco.analysis.cells import BLOCK
from heco.analysis.comparison import FULL_BUDGET, PUBLISHED, STORE, Comparison, Part, Setting, Variant
from heco.analysis.convergence import TRACE
from heco.analysis.grouping import combine, gather, refusal, split, stand_ins, within
from heco.analysis.phrases import listing, natural_order
from heco.analysis.sensitivity import parse_label
from heco.errors import InputError, unknown
from heco.exchange import EXPORT_COLUMNS, read_results
from heco.problems import SUITES, get_problem
from heco.problems.problem import EVALUATIONS_PER_VARIABLE
from heco.solvers import ALGORITHMS
from heco.store import Store
from heco.study import Config, LineUp, Study

PUBLISHED_SETTING = Setting("cec2017", "official", FULL_BUDGET, 1e-4)
KNOWN = ["suite", *BLOCK, "standard_budget", "optimum"]


def _stored_runs(study: Study) -> pd.DataFrame:
    """The runs that the study names; or, if it names none, all that its typed keys allow."""
    config = study.config
    columns = ["id", *EXPORT_COLUMNS, "params", "g", "h", *([*TRACE, "versions", "seconds"] if config.report else [])]
    ids = (cell.run_id(run) for cell in study.cells for run in range(1, config.runs + 1)) if study.named else None
    runs = Store(config.store).read(ids, columns).rename(columns={"label": "algorithm"})
    if not study.named and "runs" in config.given:
        runs = runs[runs["run"] <= config.runs]
    return runs.astype({"seed": str, "finished": str}).assign(summary=False)


def compare_files(study: Study, runs: pd.DataFrame | None = None) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """The rows and the reader's notes of each compare file, by a name that tells it from the others."""
    paths = [Path(name) for name in dict.fromkeys(study.config.compare) if name != PUBLISHED]
    if not paths:
        return {}
    own = [(one.suite, one.name, one.dimension, one.budget, one.optimum) for one in study.problems]
    own += [] if runs is None else list(runs[KNOWN].drop_duplicates().itertuples(index=False, name=None))
    known = pd.DataFrame([*own, *_built_in_problems()], columns=KNOWN).drop_duplicates(KNOWN[:3])
    files = {}
    for path in paths:
        results = read_results(path, known)
        facts = results.rows[KNOWN[:3]].merge(known, how="left")[KNOWN[3:]].astype(float)
        is_unique = [other.name for other in paths].count(path.name) == 1
        files[path.name if is_unique else str(path)] = results.rows.fillna(facts), results.notes
    return files


def comparisons(study: Study) -> list[Comparison]:
    """One for each table of the report."""
    runs = _stored_runs(study)
    sources = compare_files(study, runs)
    if not study.named:
        sources = _narrowed({STORE: (runs, []), **sources}, study.config)
    parts = [part for name, (rows, notes) in sources.items() for part in split(name, _by_name(rows), notes)]
    if study.named:
        found = [table for line_up in study.line_ups if (table := _of_line_up(study, line_up, runs, parts))]
    else:
        found = _of_everything(study.config, parts)
    if not found:
        what = "none of the runs that this study names" if study.named else "no runs to analyse"
        raise InputError(f"the store {Store(study.config.store)} has {what}; `heco launch` makes them")
    return found


def _of_line_up(study: Study, line_up: LineUp, runs: pd.DataFrame, parts: Sequence[Part]) -> Comparison | None:
    first = study.problems[0]
    is_full = all(cell.budget == cell.problem.budget for cell in study.cells)
    budget = FULL_BUDGET if is_full else study.config.max_evaluations
    setting = Setting(first.suite, first.instance, budget, first.tolerance)
    planned = pd.MultiIndex.from_tuples([(one.name, one.dimension) for one in study.problems], names=BLOCK)

    labels = pd.DataFrame([(id, one.label) for one in line_up.members for id in one.ids()], columns=["id", "algorithm"])
    own = labels.merge(runs.drop(columns="algorithm"), on="id")
    stored = set(own["algorithm"].unique())
    lacking = {one.label: [one.label, one.cells[0].label] for one in line_up.members if one.label not in stored}
    fitting = [replace(part, rows=within(part.rows, planned)) for part in parts if not setting.conflicts(part.setting)]
    joining = stand_ins(lacking, [part for part in fitting if len(part.rows)])
    if own.empty and not joining:
        return None

    notes = list(study.notes)
    for part in parts:
        if part.source not in {other.source for other in joining}:
            notes.append(refusal(part.source, part.setting, setting))
        elif part.setting.suite == setting.suite and setting.conflicts(part.setting):
            notes.append(refusal(f"{part.source}, in part", part.setting, setting))
    if absent := lacking.keys() - {name for part in joining for name in part.rows["algorithm"].unique()}:
        notes.append(f"Left out, having no runs yet: {listing(label for label in lacking if label in absent)}.")
    table = _joined(study.config, line_up.name, setting, [Part(STORE, setting, own), *joining], notes)
    members = {one.label: Variant(one.base_label, one.swept) for one in line_up.members if one.label not in absent}
    return replace(table, planned=planned, variants={**table.variants, **members})


def _of_everything(config: Config, parts: Sequence[Part]) -> list[Comparison]:
    groups = gather(parts)
    if not groups and "compare" in config.given and PUBLISHED in config.compare:
        rows = _narrowed({PUBLISHED: (_published().rows, [])}, config)[PUBLISHED][0]
        return [combine(PUBLISHED, PUBLISHED_SETTING, [replace(_published(), rows=rows)])] if len(rows) else []
    tables = []
    for setting, members in groups.items():
        alike = [other for other in groups if other.suite == setting.suite]
        words = setting.describe(dict.fromkeys(name for other in alike for name in setting.conflicts(other)))
        name = re.sub(r"\W+", "_", f"{setting.suite or 'other'} {words}".replace(",", "")).strip("_")
        notes = [refusal("runs with a table of their own", other, setting) for other in alike if other != setting]
        tables.append(_joined(config, name, setting, members, notes))
    return tables


def _joined(config: Config, name: str, setting: Setting, parts: list[Part], notes: list[str]) -> Comparison:
    """The comparison of `parts` and, where they may join, the published figures."""
    if PUBLISHED in config.compare and setting.suite == PUBLISHED_SETTING.suite:
        if setting.conflicts(PUBLISHED_SETTING):
            notes = [*notes, refusal("the published rivals", PUBLISHED_SETTING, setting)]
        else:
            try:
                parts = sorted([_published(), *parts], key=lambda part: part.source != STORE)
            except datasets.Unavailable as error:
                notes = [*notes, f"Not ranked here: the published rivals ({error})."]
    table = combine(name, setting, [part for part in parts if len(part.rows)], notes)
    return replace(table, variants=_variants(table))


def _published() -> Part:
    known = pd.DataFrame(_built_in_problems(), columns=KNOWN)
    return Part(PUBLISHED, PUBLISHED_SETTING, read_results(datasets.published_rivals(), known).rows)


def _variants(table: Comparison) -> dict[str, Variant]:
    """What each label says of its parameters, and the defaults of those that it leaves out."""
    built_in = {algorithm.label: algorithm for algorithm in ALGORITHMS.values()}
    variants = {}
    for row in table.rows.sort_values(BLOCK).drop_duplicates("algorithm").to_dict("records"):
        variant = parse_label(row["algorithm"])
        if isinstance(row.get("params"), str):
            variant = replace(variant, defaults=json.loads(row["params"]))
        elif variant.family in built_in and (row["suite"], row["problem"], row["dimension"]) in _built_in_keys():
            instance = 1 if SUITES[row["suite"]].dimensions else "official"  # any will do, and this needs no download
            problem = get_problem(f"{row['suite']}/{row['problem']}", row["dimension"], instance)
            variant = replace(variant, defaults=built_in[variant.family].parameters(problem, {}))
        variants[row["algorithm"]] = variant
    return dict(sorted(variants.items(), key=lambda item: natural_order(item[0])))


@cache
def _built_in_problems() -> list[tuple]:
    problems: list[tuple] = []
    for suite in SUITES.values():
        for name in suite.problems:
            problems += [(suite.name, name, size, EVALUATIONS_PER_VARIABLE * size, None) for size in suite.dimensions]
            if not suite.dimensions:
                problem = get_problem(f"{suite.name}/{name}")
                problems.append((suite.name, name, problem.dimension, problem.budget, problem.optimum))
    return problems


def _built_in_keys() -> Iterable[tuple]:
    return (problem[:3] for problem in _built_in_problems())


def _by_name(rows: pd.DataFrame) -> pd.DataFrame:
    places = {name: place for place, name in enumerate(sorted(rows["algorithm"].unique(), key=natural_order))}
    return rows.sort_values("algorithm", key=lambda names: names.map(places), kind="stable")


def _narrowed(sources: dict[str, tuple[pd.DataFrame, list[str]]], config: Config) -> dict:
    """Only the rows that agree with the keys that the user typed, or say nothing about them."""
    wanted = {
        "suite": ("suite", [config.suite["name"]]),
        "problems": ("problem", config.problems),
        "dimensions": ("dimension", config.dimensions),
        "instance": ("instance", None if config.instance == "auto" else [str(config.instance)]),
        "max_evaluations": ("budget", config.max_evaluations and [config.max_evaluations]),
        "seed": ("seed", [str(config.seed)]),
    }
    for key, (column, values) in wanted.items():
        if key in config.given and values:
            present = {_plain(value): value for rows, _ in sources.values() for value in rows[column].dropna().unique()}
            if key in ("problems", "dimensions") and present:
                for value in (value for value in values if _plain(value) not in present):
                    raise unknown(f"{column} among these results:", value, map(str, present.values()))
            allowed = ["", *(present.get(_plain(value), value) for value in values)]
            for name, (rows, notes) in sources.items():
                sources[name] = rows[rows[column].isin(allowed) | rows[column].isna()], notes
    return sources


def _plain(value: object) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", str(value).lower())
