"""Small multiples of the median run's objective and violation, one pair for each problem.

All panels share one Axes, measured in inches, because an Axes for each would take ten times as long to draw.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from heco.analysis.findings import Findings
from heco.report.drawing import GREY, WIDTH, Drawing, line_styles, short
from heco.report.problem_tables import by_dimension

PROBLEMS_PER_FIGURE, MOST_COLUMNS = 30, 6
SMALLEST = 1e-8  # the competition's precision
REMARK = (
    "The median run as the budget is spent (left to right), ordered feasibility first at each checkpoint. Upper "
    "panels: its objective while it is feasible, less the best one shown (in the title), on a log scale; dotted, on a "
    "linear scale, where no median run is ever feasible. Lower panels: its violation, on a log scale down to zero."
)

Styles = Mapping[str, tuple[str, Any]]


@dataclass(frozen=True)
class Panel:
    """Curves scaled to run from 0 to 1 in both directions, and what the bottom and the top stand for."""

    curves: dict[str, np.ndarray]
    bottom: str = ""
    top: str = ""
    dotted: bool = False


def convergence_charts(findings: Findings) -> Iterator[Drawing]:
    styles = line_styles(findings.with_runs)
    for scope, traces in by_dimension(findings, findings.traces):
        pages = list(traces.groupby(pd.factorize(traces["problem"])[0] // PROBLEMS_PER_FIGURE))
        for page, (_, part) in enumerate(pages, 1):
            tab = " ".join(filter(None, [scope, f"part {page}" * (len(pages) > 1)]))
            name, title = f"convergence {tab}".strip().replace(" ", "_"), f"Convergence {tab}".strip()
            yield Drawing(name, title, partial(_draw, part, styles), REMARK, tab)


def objective_panel(traces: pd.DataFrame) -> tuple[Panel, float]:
    """The panel of one problem, and the best feasible objective in it (NaN if there is none)."""
    feasible = [np.where(v == 0, f, np.nan) for f, v in zip(traces["objective"], traces["violation"], strict=True)]
    best = np.fmin.reduce(np.concatenate(feasible))
    if np.isnan(best):
        curves, low, high = _scaled(traces, list(traces["objective"]))
        return Panel(curves, f"{low:.2g}", f"{high:.2g}", dotted=True) if curves else Panel({}), best
    decades = [np.log10(np.maximum(objective - best, SMALLEST)) for objective in feasible]
    curves, low, high = _scaled(traces, decades, whole=True)
    return Panel(curves, f"1e{low:.0f}", f"1e{high:.0f}"), best


def violation_panel(traces: pd.DataFrame) -> Panel:
    """On a log scale, with zero a decade below the least violation."""
    violations = np.concatenate(list(traces["violation"]))
    positive = violations[violations > 0]
    zero = np.floor(np.log10(max(positive.min(initial=1), SMALLEST))) - 1
    decades = [np.where(own == 0, zero, np.log10(np.maximum(own, SMALLEST))) for own in traces["violation"]]
    curves, low, high = _scaled(traces, decades, whole=True)
    if not curves:
        return Panel({})
    return Panel(curves, "0" if low == zero else f"1e{low:.0f}", f"1e{high:.0f}" if len(positive) else "")


def _scaled(traces: pd.DataFrame, values: list[np.ndarray], whole: bool = False) -> tuple[dict, float, float]:
    everything = np.concatenate(values)
    finite = everything[np.isfinite(everything)]
    if not len(finite):
        return {}, np.nan, np.nan
    low, high = finite.min(), finite.max()
    if whole:
        low, high = np.floor(low) + 0.0, max(np.ceil(high), np.floor(low) + 1) + 0.0
    curves = {
        name: np.column_stack([share, np.where(np.isfinite(own), (own - low) / (high - low or 1), np.nan)])
        for name, share, own in zip(traces["algorithm"], traces["share"], values, strict=True)
    }
    return curves, low, high


def _draw(traces: pd.DataFrame, styles: Styles, figure: Figure) -> None:
    problems = list(traces.groupby("problem", sort=False))
    columns = min(MOST_COLUMNS, len(problems))
    top = _legend(figure, {name: styles[name] for name in traces["algorithm"].unique()})
    across = (WIDTH - 0.2) / columns
    down = 1.3 + 0.25 * across
    height = top + down * -(-len(problems) // columns) + 0.25
    figure.set_size_inches(WIDTH, height)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    width, upper, lower = across - 0.46, (down - 0.46) * 0.66, (down - 0.46) * 0.34

    for place, (problem, group) in enumerate(problems):
        x, y = across * (place % columns) + 0.6, top + down * (place // columns) + 0.2
        below = y + upper + 0.06
        with np.errstate(all="ignore"):  # objectives may be as large as floats get
            (objective, best), violation = objective_panel(group), violation_panel(group)
        axes.text(x, y - 0.05, short(problem), size=8.5, weight="bold")
        _label(axes, x + width, y - 0.05, "infeasible" if np.isnan(best) else f"{best:.4g}", ha="right")
        _place(axes, objective, styles, (x, y, width, upper), "#f1f5fa")
        _place(axes, violation, styles, (x, below, width, lower), "#f3f3f1")
        if place % columns == 0:
            for middle, name in ((y + upper / 2, "objective"), (below + lower / 2, "violation")):
                _label(axes, 0.08, middle, name, ha="center", va="center", rotation=90)
        if place + columns >= len(problems):
            for share, text, align in ((0, "0", "left"), (0.5, "budget", "center"), (1, "100%", "right")):
                _label(axes, x + share * width, below + lower + 0.04, text, ha=align, va="top")


def _legend(figure: Figure, styles: Styles) -> float:
    """Returns its height in inches."""
    names = [f" {short(name)}" for name in styles]  # the space keeps a name that starts with _ from being hidden
    rows = -(-len(names) // max(1, int(WIDTH / (0.5 + 0.075 * max(map(len, names))))))
    handles = [Line2D([], [], color=colour, linestyle=dash, linewidth=2) for colour, dash in styles.values()]
    columns = -(-len(names) // rows)
    figure.legend(handles, names, loc="upper center", ncols=columns, fontsize=9, columnspacing=1.2, handletextpad=0.3)
    return 0.2 + 0.2 * rows


def _place(axes: Axes, panel: Panel, styles: Styles, box: tuple[float, ...], background: str) -> None:
    (x, y, width, height), pad = box, 0.04
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    axes.add_collection(PolyCollection([corners], facecolors=background), autolim=False)
    lines = [curve * (width, 2 * pad - height) + (x, y + height - pad) for curve in panel.curves.values()]
    colours = [styles[name][0] for name in panel.curves]
    dashes = [":" if panel.dotted else styles[name][1] for name in panel.curves]
    if lines:
        axes.add_collection(LineCollection(lines, colors=colours, linestyles=dashes, linewidths=1.1), autolim=False)
    for line, colour in zip(lines, colours, strict=True):
        if np.isfinite(line[:, 1]).sum() == 1:  # feasible only at the very end
            axes.plot(*line.T, ".", color=colour)
    _label(axes, x - 0.03, y, panel.top, ha="right", va="top")
    _label(axes, x - 0.03, y + height, panel.bottom, ha="right", va="bottom")


def _label(axes: Axes, x: float, y: float, text: str, **placing: Any) -> None:
    axes.text(x, y, text, size=7, color=GREY, **placing)
