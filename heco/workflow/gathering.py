"""Reading what an analysis compares: stored runs, compare files and published results."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from heco import datasets
from heco.analysis.cells import BLOCK
from heco.analysis.comparison import FULL_BUDGET, PUBLISHED, STORE, Comparison, Setting, Variant
from heco.analysis.convergence import TRACE
from heco.analysis.grouping import group
from heco.analysis.material import Material, Plan, Published, Seat, Source
from heco.errors import InputError, unknown
from heco.exchange import EXPORT_COLUMNS, read_results
from heco.problems import OUTLINES, SUITES, get_problem
from heco.solvers import ALGORITHMS
from heco.store import Store
from heco.study import Config, LineUp, Study

RIVALS = Published("the published rivals", Setting("cec2017", "official", FULL_BUDGET, 1e-4))
KNOWN = ["suite", *BLOCK, "standard_budget", "optimum"]
BUILT_IN = [(one.suite, one.name, one.dimension, one.budget, one.optimum) for one in OUTLINES]


def comparisons(study: Study) -> list[Comparison]:
    """One for each table of the report."""
    if found := group(_material(study)):
        return found
    what = "none of the runs that this study names" if study.named else "no runs to analyse"
    raise InputError(f"the store {Store(study.config.store)} has {what}; `heco launch` makes them")


def _material(study: Study) -> Material:
    runs = _stored_runs(study)
    sources = [Source(STORE, runs), *compare_files(study, runs)]
    store, *files = sources = sources if study.named else _narrowed(sources, study.config)
    plans = [_plan(study, line_up) for line_up in study.line_ups]
    return Material(store, files, _published(study.config, sources), plans, _defaults(files))


def _stored_runs(study: Study) -> pd.DataFrame:
    """The runs that the study names; or, if it names none, all that its typed keys allow."""
    config = study.config
    columns = ["id", "algorithm", *EXPORT_COLUMNS, "params", "g", "h"]
    columns += [*TRACE, "versions", "seconds"] if config.report else TRACE if config.score else []
    ids = (cell.run_id(run) for cell in study.cells for run in range(1, config.runs + 1)) if study.named else None
    runs = Store(config.store).read(ids, columns).rename(columns={"algorithm": "name", "label": "algorithm"})
    if not study.named and "runs" in config.given:
        runs = runs[runs["run"] <= config.runs]
    return runs.astype({"seed": str, "finished": str}).assign(summary=False)


def compare_files(study: Study, runs: pd.DataFrame | None = None) -> list[Source]:
    """Each compare file, under a name that tells it from the others."""
    paths = [Path(name) for name in dict.fromkeys(study.config.compare) if name != PUBLISHED]
    if not paths:
        return []
    own = [(one.suite, one.name, one.dimension, one.budget, one.optimum) for one in study.problems]
    own += [] if runs is None else list(runs[KNOWN].drop_duplicates().itertuples(index=False, name=None))
    known = pd.DataFrame([*own, *BUILT_IN], columns=KNOWN).drop_duplicates(KNOWN[:3])
    files = []
    for path in paths:
        results = read_results(path, known)
        facts = results.rows[KNOWN[:3]].merge(known, how="left")[KNOWN[3:]].astype(float)
        is_unique = [other.name for other in paths].count(path.name) == 1
        files.append(Source(path.name if is_unique else str(path), results.rows.fillna(facts), tuple(results.notes)))
    return files


def _plan(study: Study, line_up: LineUp) -> Plan:
    first = study.problems[0]
    is_full = all(cell.budget == cell.problem.budget for cell in study.cells)
    budget = FULL_BUDGET if is_full else study.config.max_evaluations
    blocks = pd.MultiIndex.from_tuples([(one.name, one.dimension) for one in study.problems], names=BLOCK)
    seats = [
        Seat(one.label, one.cells[0].label, Variant(one.base_label, one.swept), list(one.ids()))
        for one in line_up.members
    ]
    return Plan(line_up.name, Setting(first.suite, first.instance, budget, first.tolerance), blocks, seats, study.notes)


def _published(config: Config, sources: Sequence[Source]) -> dict[str, Published]:
    """They are downloaded only if something can be ranked against them, or if they are all that was asked for."""
    if PUBLISHED not in config.compare:
        return {}
    published, suite = RIVALS, RIVALS.setting.suite
    alone = "compare" in config.given and not config.names_algorithms and all(one.rows.empty for one in sources)
    if alone or any(_on_official_terms(source.rows, suite) for source in sources):
        try:
            source = Source(
                PUBLISHED, read_results(datasets.published_rivals(), pd.DataFrame(BUILT_IN, columns=KNOWN)).rows
            )
            published = replace(published, rows=_narrowed([source], config)[0].rows if alone else source.rows)
        except datasets.Unavailable as error:
            if alone:
                raise
            published = replace(published, unavailable=str(error))
    return {suite: published}


def _on_official_terms(rows: pd.DataFrame, suite: str) -> bool:
    is_full = rows["budget"].isna() | (rows["budget"] == rows["standard_budget"])
    return bool(((rows["suite"] == suite) & rows["instance"].isin(["", "official"]) & is_full).any())


def _defaults(files: Sequence[Source]) -> dict[tuple, dict]:
    """The default parameters of the built-in algorithms that a file has other settings of."""
    defaults = {}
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
        "max_evaluations": ("budget", config.max_evaluations and [config.max_evaluations]),
        "seed": ("seed", [str(config.seed)]),
    }
    for key, (column, values) in wanted.items():
        if key in config.given and values:
            present = {_plain(value): value for one in sources for value in one.rows[column].dropna().unique()}
            if key in ("problems", "dimensions") and present:
                for value in (value for value in values if _plain(value) not in present):
                    raise unknown(f"{column} among these results:", value, map(str, present.values()))
            allowed = ["", *(present.get(_plain(value), value) for value in values)]
            sources = [_where(one, one.rows[column].isin(allowed) | one.rows[column].isna()) for one in sources]
    return sources


def _where(source: Source, wanted: pd.Series) -> Source:
    return replace(source, rows=source.rows[wanted])


def _plain(value: object) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", str(value).lower())
