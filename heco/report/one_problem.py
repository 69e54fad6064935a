"""Figures of a single problem: its convergence with quartile bands, and the distribution of its final values."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from heco.analysis.cells import final_values
from heco.analysis.convergence import last_count, median_traces, traced
from heco.analysis.findings import Findings
from heco.report.convergence import marker_places, useful_panels
from heco.report.drawing import Drawing, Sheet, name_rows
from heco.report.problem_tables import by_dimension
from heco.report.scales import Scale, visible
from heco.report.style import GREY, HIGHLIGHT, INK, MOST_LINES, PALE, Pen, left_out, pens, row_height, with_room
from heco.report.table import short_number

QUARTILES = (0.25, 0.5, 0.75)
AXES = {"f": "Objective", "v": "Mean violation"}
EDGE = 0.05  # of an axis, beyond its least and its greatest value
BANDS = (
    "Lines: the median of the runs, ordered feasibility first at each point; the legend has its last value. Bands: "
    "the quartiles, open at the top while the worse one is infeasible. Only feasible objectives are drawn."
)
BOXES = (
    "A dot for each run; boxes span the quartiles of the dots in their row, and a bar marks their median. On the "
    "right, how many of all runs those are."
)


def problem_charts(findings: Findings, runs: pd.DataFrame) -> tuple[list[Drawing], list[Drawing]]:
    """The convergence and the final values of each problem in `runs`."""
    curves = []
    boxes = []
    for scope, rows in by_dimension(findings, runs):
        for problem, group in rows.groupby("problem", sort=False):
            suffix = f"{problem}_{scope}".rstrip("_")
            case = f"{problem} at {group['dimension'].iloc[0]}D"
            if len(traced(group)):
                curves.append(_bands(findings, traced(group), suffix, case))
            boxes.append(_boxes(findings, group, suffix, case))
    return curves, boxes


def _bands(findings: Findings, runs: pd.DataFrame, suffix: str, case: str) -> Drawing:
    names = list(runs["algorithm"].unique())
    drawn = pens(findings, names)
    remark = BANDS + left_out(len(drawn), len(names))
    draw = partial(_draw_bands, runs, drawn)
    return Drawing(f"convergence_{suffix}", f"Convergence on {case}", draw, remark, case)


def _boxes(findings: Findings, runs: pd.DataFrame, suffix: str, case: str) -> Drawing:
    present = set(runs["algorithm"])
    names = [name for name in findings.best_first if name in present]
    shown = with_room(findings, names, MOST_LINES // 3)
    remark = BOXES + left_out(len(shown), len(names))
    draw = partial(_draw_boxes, runs, shown, findings.focus)
    return Drawing(f"final_values_{suffix}", f"Final values on {case}", draw, remark, case)


def _draw_bands(runs: pd.DataFrame, drawn: Mapping[str, Pen], sheet: Sheet) -> None:
    runs = runs[runs["algorithm"].isin(list(drawn))]
    stated_budget = runs["budget"].astype(float).max()
    budget = np.fmax(stated_budget, last_count(runs["trace_evaluations"]))
    traces = pd.concat(median_traces(runs, share).assign(quantile=share) for share in QUARTILES)
    medians = traces[traces["quantile"] == 0.5].set_index("algorithm")
    legend = {}
    for name, pen in drawn.items():
        last = medians.loc[[name]].iloc[0]
        is_feasible = last["violation"][-1] == 0
        value = short_number(last["objective"][-1]) if is_feasible else "infeasible"
        legend[f"{name}: {value}"] = pen
    traces["algorithm"] = list(zip(traces["algorithm"], traces["quantile"], strict=True))
    panels = useful_panels(traces)

    count = len(panels)
    sheet.arrange(1.9 + 0.9 * (count - 1), legend)
    height_ratios = [1.7, 1][:count]
    column = sheet.subplots(count, 1, sharex=True, squeeze=False, height_ratios=height_ratios)[:, 0]
    for axes, (symbol, panel) in zip(column, panels.items(), strict=True):
        for turn, (name, pen) in enumerate(drawn.items()):
            x = panel.curves[name, 0.5][0] * budget
            quartiles = [panel.curves[name, share][1] for share in QUARTILES]
            low, median, high = (panel.scale.place(values) for values in quartiles)
            open_top = np.nan_to_num(high, nan=2)
            axes.fill_between(x, low, open_top, color=pen.colour, alpha=0.13, linewidth=0)
            marked = list(marker_places(median, turn, len(drawn), 4))
            axes.plot(x, median, **pen.line, markevery=marked)
        _show_scale(axes.yaxis, panel.scale, 5 if axes is column[0] else 3)
        title = AXES[symbol]
        if panel.scale.is_logarithmic:
            title += "\n(log scale)"
        axes.set(ylim=(-EDGE, 1 + EDGE), ylabel=title)
    lowest = column[-1]
    lowest.set(xlim=(0, budget * 1.01), xlabel="Evaluations")
    lowest.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    lowest.xaxis.set_major_formatter(FuncFormatter(lambda evaluations, _: f"{evaluations:,.0f}"))


def _draw_boxes(runs: pd.DataFrame, names: list[str], focus: str | None, sheet: Sheet) -> None:
    runs = runs[runs["algorithm"].isin(names)]
    objective, violation = final_values(runs)
    is_feasible = violation == 0
    is_infeasible = np.isfinite(violation) & ~is_feasible
    panels = []
    if is_feasible.any() or not is_infeasible.any():
        panels.append(("Objective of feasible runs", is_feasible, objective))
    if is_infeasible.any():
        panels.append(("Violation of infeasible runs", is_infeasible, visible(violation)))

    panel_height = 0.42 + (row_height(names) + 0.06) * len(names)
    sheet.arrange(len(panels) * panel_height)
    column = sheet.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (title, is_drawn, values) in zip(column, panels, strict=True):
        scale = Scale.of(values[is_drawn])
        for row, name in enumerate(names):
            is_own = (runs["algorithm"] == name).to_numpy()
            drawn = np.sort(values[is_own & is_drawn])
            if len(drawn):
                _box(axes, row, scale.place(drawn), HIGHLIGHT if name == focus else PALE)
            count = f"{len(drawn)}/{is_own.sum()}"
            axes.text(1.02, row, count, transform=axes.get_yaxis_transform(), va="center_baseline", color=GREY)
        _show_scale(axes.xaxis, scale, 3)
        name_rows(axes, names, focus)
        if scale.is_logarithmic:
            title += " (log)"
        axes.set(xlim=(-EDGE, 1 + EDGE), ylim=(len(names) - 0.5, -0.5), xlabel=title)


def _box(axes: Axes, row: int, places: np.ndarray, colour: str) -> None:
    """Quartiles and the median are runs, as everywhere in the report."""
    low, median, high = (places[int(share * len(places))] for share in QUARTILES)
    axes.barh(row, high - low, 0.7, low, color=colour, alpha=0.6, linewidth=0)
    axes.plot([median, median], [row - 0.38, row + 0.38], color=INK, linewidth=1.2)
    jitter = (np.arange(len(places)) * 0.618 + 0.5) % 1 - 0.5  # so that equal values do not hide each other
    axes.plot(places, row + 0.5 * jitter, "o", color=INK, markersize=1.6, markeredgewidth=0)


def _show_scale(axis: Axis, scale: Scale, most: int) -> None:
    ticks = scale.ticks(most)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.grid(True)
