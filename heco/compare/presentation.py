"""What a report dwells on: the algorithm that `focus` names, and the problems that `plots` names."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from heco.analysis.comparison import PUBLISHED, Comparison
from heco.bridges import adapters
from heco.compare.files import compare_files, published_rows
from heco.compare.settings import Source
from heco.errors import InputError, unknown
from heco.problems import SUITES, names
from heco.report.anonymity import anonymous_labels, without_folders
from heco.solvers import ALGORITHMS
from heco.study import Study

Labels = Mapping[str, str | None]  # the algorithm behind each label, where it is known


def presented(study: Study, comparisons: Sequence[Comparison]) -> list[Comparison]:
    """The tables as the study wants them shown: with no folder in a label, a focus, and problems to plot."""
    tables = [anonymous_labels(table) for table in comparisons]
    problems = [problem.name for problem in study.problems]
    for table in tables:
        problems += list(table.rows["problem"].unique())
    plotted = _plotted(study.config.plots, problems)
    foci = _foci(study, tables)
    return [replace(table, focus=focus, plotted=plotted) for table, focus in zip(tables, foci, strict=True)]


def check(study: Study) -> None:
    """Refuse before the runs what would be refused after them."""
    files = compare_files(study)
    if not study.named:
        return
    _plotted(study.config.plots, [problem.name for problem in study.problems])
    focus = study.config.focus
    if focus is None or ("@" in focus and study.config.versions):  # only the store knows the other versions
        return
    for line_up in study.line_ups:
        _the_one(focus, _planned(study, line_up.name))
    labels: dict[str, str | None] = {}
    for more in _labels_to_come(study, files):
        labels = {**more, **labels}
        if _matching(focus, labels):
            return
    raise unknown("focus", focus, labels)


def _labels_to_come(study: Study, files: Sequence[Source]) -> Iterator[Labels]:
    """The published ones come last, since they may have to be downloaded."""
    yield _planned(study)
    for file in files:
        yield _labels(file.rows)
    suite = SUITES.get(study.problems[0].suite)
    if suite and suite.published and PUBLISHED in study.config.compare:
        yield _labels(published_rows(suite.published))


def _foci(study: Study, tables: Sequence[Comparison]) -> list[str | None]:
    """For each table, the label that `focus` names; or else the user's own algorithm, if the table has just one."""
    by_table = [_labels(table.rows) | _planned(study, table.name) for table in tables]
    focus = study.config.focus
    if focus is None:
        return [_only_own(labels) for labels in by_table]
    everywhere = _planned(study)
    for labels in by_table:
        everywhere |= labels
    matches = _matching(focus, everywhere)
    if not matches:
        raise unknown("focus", focus, everywhere)
    return [_the_one(focus, labels) or matches[0] for labels in by_table]


def _plotted(plots: Collection[str], problems: Sequence[str]) -> tuple[str, ...]:
    """The problems that `plots` names, however it spells them."""
    if "all" in plots:
        return tuple(problems)
    found = []
    for typed in plots:
        name = names.find(typed, problems)
        if name is None:
            raise unknown("problem to plot", typed, ["all", *problems])
        found.append(name)
    return tuple(found)


def _planned(study: Study, table: str | None = None) -> dict[str, str | None]:
    labels: dict[str, str | None] = {}
    for line_up in study.line_ups:
        if table in (None, line_up.name):
            labels |= {without_folders(member.label): member.algorithm for member in line_up.members}
    return labels


def _labels(rows: pd.DataFrame) -> dict[str, str | None]:
    pairs = rows.reindex(columns=["algorithm", "name"]).drop_duplicates("algorithm")
    labels = {}
    for label, name in pairs.itertuples(index=False):
        labels[label] = name if isinstance(name, str) and name else None
    return labels


def _matching(typed: str, labels: Labels) -> list[str]:
    """The label itself; failing that, labels that differ in case or spaces, or those of an algorithm of that name."""
    if typed in labels:
        return [typed]
    plain = names.plain(without_folders(typed))
    alike = [label for label in labels if names.plain(label) == plain]
    return alike or [label for label, name in labels.items() if name == typed]


def _the_one(focus: str, labels: Labels) -> str | None:
    found = _matching(focus, labels)
    if len(found) > 1:
        raise InputError(f"focus={focus} fits {len(found)} algorithms: give one label, such as {found[0]!r}")
    return found[0] if found else None


def _only_own(labels: Labels) -> str | None:
    not_own = {None, *ALGORITHMS, *adapters.NAMES}
    own = [label for label, name in labels.items() if name not in not_own]
    return own[0] if len(own) == 1 else None
