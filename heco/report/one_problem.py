"""Figures of a single problem: its convergence with quartile bands, and the distribution of its final values."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from heco.analysis.cells import worst_if_not_finite
from heco.analysis.convergence import median_traces, traced
from heco.analysis.findings import Findings
from heco.report.convergence import marked, telling_panels
from heco.report.drawing import Drawing, Sheet
from heco.report.figures import MOST_LINES, name_rows, row_height, with_room
from heco.report.problem_tables import by_dimension
from heco.report.scales import Scale, figure, visible
from heco.report.style import COLOURS, GREY, INK, PALE, Pen, left_out, pens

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
    curves, boxes = [], []
    for suffix, place, own in _problems(findings, runs):
        if names := list(traced(own)["algorithm"].unique()):
            drawn = pens(findings, names)
            draw, remark = partial(_draw_bands, own, drawn), BANDS + left_out(len(drawn), len(names))
            curves.append(Drawing(f"convergence_{suffix}", f"Convergence on {place}", draw, remark, place))
        names = [name for name in findings.best_first if name in set(own["algorithm"])]
        shown = with_room(findings, names, MOST_LINES // 3)
        draw, remark = partial(_draw_boxes, own, shown, findings.focus), BOXES + left_out(len(shown), len(names))
        boxes.append(Drawing(f"final_values_{suffix}", f"Final values on {place}", draw, remark, place))
    return curves, boxes


def _problems(findings: Findings, runs: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for scope, rows in by_dimension(findings, runs):
        for problem, own in rows.groupby("problem", sort=False):
            yield f"{problem}_{scope}".rstrip("_"), f"{problem} at {own['dimension'].iloc[0]}D", own


def _draw_bands(runs: pd.DataFrame, drawn: Mapping[str, Pen], sheet: Sheet) -> None:
    runs = traced(runs[runs["algorithm"].isin(list(drawn))])
    traces = pd.concat(median_traces(runs, share).assign(quantile=share) for share in QUARTILES)
    medians = traces[traces["quantile"] == 0.5].set_index("algorithm").T
    budget = np.fmax(runs["budget"].astype(float).max(), max(own[-1] for own in runs["trace_evaluations"]))
    keyed = traces.assign(algorithm=traces[["algorithm", "quantile"]].apply(tuple, axis=1))
    panels = {AXES[symbol]: panel for symbol, panel in telling_panels(keyed).items()}

    legend = {f"{name}: {_last_value(medians[name])}": pen for name, pen in drawn.items()}
    sheet.arrange(1.9 + 0.9 * (len(panels) - 1), legend)
    column = sheet.subplots(len(panels), 1, sharex=True, squeeze=False, height_ratios=[1.7, 1][: len(panels)])[:, 0]
    for axes, (title, panel) in zip(column, panels.items(), strict=True):
        for turn, (name, pen) in enumerate(drawn.items()):
            x = panel.curves[name, 0.5][0] * budget
            low, median, high = (panel.scale.place(panel.curves[name, share][1]) for share in QUARTILES)
            axes.fill_between(x, low, np.nan_to_num(high, nan=2), color=pen.colour, alpha=0.13, linewidth=0)
            axes.plot(x, median, **pen.line, markevery=list(marked(median, turn, len(drawn), 4)))
        _show_scale(axes.yaxis, panel.scale, 5 if axes is column[0] else 3)
        axes.set(ylim=(-EDGE, 1 + EDGE), ylabel=title + panel.scale.kind.replace(" ", "\n", 1))
    column[-1].set(xlim=(0, budget * 1.01), xlabel="Evaluations")
    column[-1].xaxis.set_major_locator(MaxNLocator(4, integer=True))
    column[-1].xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))


def _last_value(median: pd.Series) -> str:
    return figure(median["objective"][-1]) if median["violation"][-1] == 0 else "infeasible"


def _draw_boxes(runs: pd.DataFrame, names: list[str], focus: str | None, sheet: Sheet) -> None:
    runs = runs[runs["algorithm"].isin(names)]
    objective, violation = worst_if_not_finite(runs["objective"].to_numpy(float), runs["violation"].to_numpy(float))
    feasible, measured = violation == 0, np.isfinite(violation)
    panels = [
        ("Objective of feasible runs", feasible, objective),
        ("Violation of infeasible runs", measured & ~feasible, visible(violation)),
    ]
    panels = [panel for panel in panels if panel[1].any()] or panels[:1]
    sheet.arrange(len(panels) * (0.42 + (row_height(names) + 0.06) * len(names)))
    for axes, (title, chosen, values) in zip(sheet.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        scale, counts = Scale.of(values[chosen]), []
        for row, name in enumerate(names):
            own = (runs["algorithm"] == name).to_numpy()
            _box(axes, row, np.sort(values[own & chosen]), scale, COLOURS[5] if name == focus else PALE)
            counts.append(f"{(own & chosen).sum()}/{own.sum()}")
        _show_scale(axes.xaxis, scale, 3)
        name_rows(axes, names, focus)
        axes.set(xlim=(-EDGE, 1 + EDGE), ylim=(len(names) - 0.5, -0.5), xlabel=title + scale.kind.replace(" scale", ""))
        for row, count in enumerate(counts):
            axes.text(1.02, row, count, transform=axes.get_yaxis_transform(), va="center_baseline", color=GREY)


def _box(axes: Axes, row: int, values: np.ndarray, scale: Scale, colour: str) -> None:
    """Quartiles and the median are runs, as everywhere in the report."""
    if len(values):
        places = scale.place(values)
        low, median, high = (places[int(share * len(places))] for share in QUARTILES)
        axes.barh(row, high - low, 0.7, low, color=colour, alpha=0.6, linewidth=0)
        axes.plot([median, median], [row - 0.38, row + 0.38], color=INK, linewidth=1.2)
        apart = (np.arange(len(places)) * 0.618 + 0.5) % 1 - 0.5  # so that equal values do not hide each other
        axes.plot(places, row + 0.5 * apart, "o", color=INK, markersize=1.6, markeredgewidth=0)


def _show_scale(axis: Axis, scale: Scale, most: int) -> None:
    ticks = scale.ticks(most)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.grid(True)
