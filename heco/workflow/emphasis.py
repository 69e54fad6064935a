"""What `focus` and `plots` name: the algorithm whose side a report takes, and the problems that get figures."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd

from heco.analysis.comparison import Comparison
from heco.bridges import adapters
from heco.errors import InputError, unknown
from heco.report.anonymity import without_folders
from heco.solvers import ALGORITHMS
from heco.study import Study

Labels = Mapping[str, str | None]  # the algorithm behind each label, where it is known


def foci(study: Study, comparisons: Sequence[Comparison]) -> list[str | None]:
    """For each table, the label that `focus` names; or else the user's own algorithm, if the table has just one."""
    tables = [_labels(table.rows) | _planned(study, table.name) for table in comparisons]
    if study.config.focus is None:
        return [_only_own(labels) for labels in tables]
    everywhere = _planned(study) | {label: name for labels in tables for label, name in labels.items()}
    if not _matching(study.config.focus, everywhere):
        raise unknown("focus", study.config.focus, everywhere)
    return [_one(study.config.focus, labels) or _matching(study.config.focus, everywhere)[0] for labels in tables]


def check(study: Study, others: Iterable[pd.DataFrame]) -> None:
    """Refuse before the runs what would be refused after them. `others` is read only as far as is needed."""
    if not study.named:
        return
    _plotted(study.config.plots, [problem.name for problem in study.problems])
    focus, labels = study.config.focus, _planned(study)
    if focus is None or ("@" in focus and study.config.versions):
        return
    for line_up in study.line_ups:
        _one(focus, _planned(study, line_up.name))
    unread = iter(others)
    while not _matching(focus, labels):
        if (rows := next(unread, None)) is None:
            raise unknown("focus", focus, labels)
        labels = _labels(rows) | labels


def plotted_runs(study: Study, comparisons: Sequence[Comparison]) -> list[pd.DataFrame]:
    """For each table, its runs on the problems that `plots` names."""
    present = [name for table in comparisons for name in table.rows["problem"].unique()]
    wanted = _plotted(study.config.plots, [*(problem.name for problem in study.problems), *present])
    return [table.rows[table.rows["problem"].isin(wanted) & ~table.rows["summary"]] for table in comparisons]


def _plotted(plots: Collection[str], problems: Collection[str]) -> list[str]:
    """The problems that `plots` names, however it spells them."""
    if "all" in plots:
        return list(problems)
    spelled = {_plain(name): name for name in problems}
    for name in plots:
        if _plain(name) not in spelled:
            raise unknown("problem to plot", name, ["all", *problems])
    return [name if name in problems else spelled[_plain(name)] for name in plots]


def _planned(study: Study, table: str | None = None) -> dict[str, str | None]:
    line_ups = (line_up for line_up in study.line_ups if table in (None, line_up.name))
    return {without_folders(member.label): member.algorithm for line_up in line_ups for member in line_up.members}


def _matching(focus: str, labels: Labels) -> list[str]:
    """The label itself; failing that, labels that differ in case or spaces, or those of an algorithm of that name."""
    if focus in labels:
        return [focus]
    alike = [label for label in labels if _plain(label) == _plain(without_folders(focus))]
    return alike or [label for label, name in labels.items() if name == focus]


def _one(focus: str, labels: Labels) -> str | None:
    found = _matching(focus, labels)
    if len(found) > 1:
        raise InputError(f"focus={focus} fits {len(found)} algorithms: give one label, such as {found[0]!r}")
    return found[0] if found else None


def _labels(rows: pd.DataFrame) -> dict[str, str | None]:
    named = rows.reindex(columns=["algorithm", "name"]).drop_duplicates("algorithm").itertuples(index=False)
    return {label: name if isinstance(name, str) and name else None for label, name in named}


def _only_own(labels: Labels) -> str | None:
    own = [label for label, name in labels.items() if name and name not in (*ALGORITHMS, *adapters.NAMES)]
    return own[0] if len(own) == 1 else None


def _plain(name: str) -> str:
    return re.sub(r"\s|(?<![\d.])0+(?=\d)", "", name.casefold())
