"""Small multiples of the median run's objective and violation, one pair for each problem.

All panels share one Axes, measured in inches, because an Axes for each would take ten times as long to draw.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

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

Styles = Mapping[str, tuple[str, object]]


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
    feasible = [np.where(trace.violation == 0, trace.objective, np.nan) for trace in traces.itertuples()]
    best = np.fmin.reduce(np.concatenate(feasible))
    if np.isnan(best):
        curves, low, high = _scaled(traces, list(traces["objective"]))
        return Panel(curves, f"{low:.2g}", f"{high:.2g}", dotted=True) if curves else Panel({}), best
    decades = [np.log10(np.maximum(objective - best, SMALLEST)) for objective in feasible]
    curves, low, high = _scaled(traces, decades, whole=True)
    return Panel(curves, f"1e{low:.0f}", f"1e{high:.0f}"), best


def violation_panel(traces: pd.DataFrame) -> Panel:
    violations = np.concatenate(list(traces["violation"]))
    positive = violations[(violations > 0) & np.isfinite(violations)]
    least = np.floor(np.log10(max(positive.min(initial=1), SMALLEST) if (violations == 0).any() else violations.min()))
    zero = least - 1
    decades = [np.where(own == 0, zero, np.log10(np.maximum(own, SMALLEST))) for own in traces["violation"]]
    curves, low, high = _scaled(traces, decades, whole=True)
    if not curves:
        return Panel({})
    return Panel(curves, "0" if (violations == 0).any() else f"1e{low:.0f}", f"1e{high:.0f}" * (len(positive) > 0))


def _scaled(traces: pd.DataFrame, values: list[np.ndarray], whole: bool = False) -> tuple[dict, float, float]:
    everything = np.concatenate(values)
    finite = everything[np.isfinite(everything)]
    if not len(finite):
        return {}, np.nan, np.nan
    low, high = finite.min(), finite.max()
    if whole:
        low, high = np.floor(low), max(np.ceil(high), np.floor(low) + 1) + 0.0
    curves = {
        name: np.column_stack([share, np.where(np.isfinite(own), (own - low) / (high - low or 1), np.nan)])
        for name, share, own in zip(traces["algorithm"], traces["share"], values, strict=True)
    }
    return curves, low, high


def _draw(traces: pd.DataFrame, styles: Styles, figure: Figure) -> None:
    problems = list(traces.groupby("problem", sort=False))
    shown = [name for name in styles if name in set(traces["algorithm"])]
    columns = min(MOST_COLUMNS, max(2, len(problems)))
    legend_columns = max(1, min(len(shown), int(WIDTH / (0.7 + 0.085 * max(len(short(name)) for name in shown)))))
    top = 0.2 + 0.21 * -(-len(shown) // legend_columns)
    across = WIDTH / columns
    down = 1.25 + 0.25 * across
    height = top + down * -(-len(problems) // columns) + 0.25
    figure.set_size_inches(WIDTH, height)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    handles = [Line2D([], [], color=styles[name][0], linestyle=styles[name][1], linewidth=2) for name in shown]  # type: ignore[arg-type]
    figure.legend(handles, [f" {short(name)}" for name in shown], loc="upper center", ncols=legend_columns)

    for place, (problem, group) in enumerate(problems):
        x, y = across * (place % columns) + 0.42, top + down * (place // columns) + 0.2
        width, upper, lower = across - 0.48, (down - 0.42) * 0.66, (down - 0.42) * 0.34
        with np.errstate(all="ignore"):  # objectives may be as large as floats get
            (objective, best), violation = objective_panel(group), violation_panel(group)
        axes.text(x, y - 0.05, short(problem), size=8.5, weight="bold")
        axes.text(x + width, y - 0.05, "infeasible" if np.isnan(best) else f"{best:.4g}", size=7.5, ha="right", c=GREY)
        _place(axes, objective, styles, np.array([x, y, width, upper]), "#f2f5f9")
        _place(axes, violation, styles, np.array([x, y + upper + 0.06, width, lower]), "#faf4ec")
        if place + columns >= len(problems):
            for share, align in ((0, "left"), (0.5, "center"), (1, "right")):
                axes.text(
                    x + share * width, y + upper + lower + 0.1, f"{share:.0%}", size=7, ha=align, va="top", c=GREY
                )


def _place(axes: Axes, panel: Panel, styles: Styles, box: np.ndarray, background: str) -> None:
    (x, y, width, height), pad = box, 0.04
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    axes.add_collection(PolyCollection([corners], facecolors=background), autolim=False)
    lines = [curve * (width, 2 * pad - height) + (x, y + height - pad) for curve in panel.curves.values()]
    colours = [styles[name][0] for name in panel.curves]
    dashes: list = [":" if panel.dotted else styles[name][1] for name in panel.curves]
    if lines:
        axes.add_collection(LineCollection(lines, colors=colours, linestyles=dashes, linewidths=1.1), autolim=False)
    axes.text(x - 0.03, y, panel.top, size=6.5, ha="right", va="top", c=GREY)
    axes.text(x - 0.03, y + height, panel.bottom, size=6.5, ha="right", va="bottom", c=GREY)
