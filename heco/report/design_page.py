"""The page of `heco solve`: the best design, how the search went, and every simulation."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from heco.report.drawing import Drawing, Sheet, render
from heco.report.style import COLOURS, GREY, PALE, Pen, label
from heco.report.templating import fill

_MARK = b'<meta name="generator" content="heco solve">'
_PENS = {
    "best so far": Pen(COLOURS[0], "-", ""),
    "feasible": Pen(COLOURS[0], "none", "o"),
    "infeasible": Pen(PALE, "none", "o"),
    "failed": Pen(COLOURS[1], "none", "x"),
}

Rows = Sequence[Sequence[str]]


class Progress(NamedTuple):
    """An entry for each simulation. The violation of a failed one is ∞."""

    objective: str
    values: Sequence[float]
    violations: Sequence[float]
    maximizes: bool


def page(
    name: str,
    headline: str,
    variables: Rows,
    constraints: Rows,
    remarks: Sequence[str],
    progress: Progress,
    history: pd.DataFrame,
    best: int,
) -> str:
    """The first column of the history has each simulation's number, of which `best` is one."""
    drawing = Drawing("history", "The objective of each simulation", partial(_draw, progress))
    rows = []
    for row in history.itertuples(index=False):
        is_best = row[0] == best
        rows.append((is_best, [_cell(value) for value in row]))
    return fill(
        "design.html",
        name=name,
        headline=headline,
        variables=variables,
        constraints=constraints,
        remarks=remarks,
        svg=render(drawing).svg,
        columns=list(history.columns),
        rows=rows,
    )


def is_ours(path: Path) -> bool:
    """Whether this module wrote the file, which may then be replaced."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARK in file.read(1000)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.7g}"
    return str(value)


def _draw(progress: Progress, sheet: Sheet) -> None:
    values = np.array(progress.values, dtype=float)
    violations = np.array(progress.violations)
    counts = np.arange(1, len(values) + 1)
    feasible = violations == 0
    failed = violations == np.inf
    sheet.arrange(2.0, _PENS)
    axes = sheet.add_subplot()

    infeasible = ~feasible & ~failed
    axes.plot(counts[infeasible], values[infeasible], **_PENS["infeasible"].line, markersize=2)
    axes.plot(counts[feasible], values[feasible], **_PENS["feasible"].line, markersize=2)
    better = np.fmax if progress.maximizes else np.fmin
    best_so_far = better.accumulate(np.where(feasible, values, np.nan))
    axes.plot(counts, best_so_far, drawstyle="steps-post", **_PENS["best so far"].line)
    along_the_top = np.full(failed.sum(), 0.98)
    axes.plot(counts[failed], along_the_top, transform=axes.get_xaxis_transform(), **_PENS["failed"].line)

    axes.set_xlim(0, len(values) + 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Simulations")
    axes.set_ylabel(label(progress.objective))
    axes.grid(axis="y")
    axes.tick_params(color=GREY)
