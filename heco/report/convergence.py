"""Small multiples of the median run's objective and violation, one pair for each problem.

All panels share one Axes, measured in inches, because an Axes for each would take ten times as long to draw.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from heco.analysis.findings import Findings
from heco.report.drawing import Drawing, Sheet
from heco.report.problem_tables import by_dimension, named
from heco.report.scales import Scale, visible
from heco.report.style import FAINT, GREY, LINE, SIZE, WIDTH, Pen, label, left_out, pens

COLUMNS, MOST_ROWS = 2, 5
UPPER, LOWER, GAP, LEFT, PAD = 0.53, 0.24, 0.07, 0.5, 0.04  # inches
REMARK = (
    "At each point, the median of the runs ordered feasibility first: its objective f while it is feasible, and its "
    "mean violation v unless that is 0 throughout. Axes are logarithmic where marked."
)


@dataclass(frozen=True)
class Panel:
    """Each algorithm's values against the share of the budget, and their axis."""

    curves: dict[Hashable, tuple[np.ndarray, np.ndarray]]
    scale: Scale

    @property
    def is_empty(self) -> bool:
        return not any(np.isfinite(values).any() for _, values in self.curves.values())


def convergence_charts(findings: Findings) -> Iterator[Drawing]:
    for scope, traces in by_dimension(findings, findings.traces):
        traced = list(traces["algorithm"].unique())
        drawn = pens(findings, traced)
        traces = traces[traces["algorithm"].isin(list(drawn))]
        parts = list(traces.groupby(pd.factorize(traces["problem"])[0] // (COLUMNS * MOST_ROWS)))
        for number, (_, part) in enumerate(parts, 1):
            name, title = named("convergence", "Convergence of the median run", scope)
            name += f"_part_{number}" * (number > 1)
            title += f", part {number} of {len(parts)}" * (len(parts) > 1)
            yield Drawing(name, title, partial(_draw, part, drawn), REMARK + left_out(len(drawn), len(traced)), scope)


def objective_panel(traces: pd.DataFrame) -> Panel:
    """An infeasible point's objective can be lower than any feasible one, so it is not drawn."""
    feasible = [np.where(v == 0, f, np.nan) for f, v in zip(traces["objective"], traces["violation"], strict=True)]
    return Panel(_curves(traces, feasible), Scale.of(np.concatenate(feasible)))


def violation_panel(traces: pd.DataFrame) -> Panel:
    violations = [visible(own) for own in traces["violation"]]
    return Panel(_curves(traces, violations), Scale.of_violations(np.concatenate(violations)))


def telling_panels(traces: pd.DataFrame) -> dict[str, Panel]:
    """The objective `f` if some curve is ever feasible, and the violation `v` if some curve is ever not."""
    objective, violation = objective_panel(traces), violation_panel(traces)
    violated = objective.is_empty or any(values.any() for _, values in violation.curves.values())
    return ({} if objective.is_empty else {"f": objective}) | ({"v": violation} if violated else {})


def marked(values: np.ndarray, turn: int, turns: int, count: int) -> np.ndarray:
    """Where a curve gets its `count` markers. Curves take turns, so that one that hides another does not hide these."""
    drawn = np.flatnonzero(np.isfinite(values))
    shares = (np.arange(count) + (turn + 0.5) / turns) / count
    return drawn[(shares * len(drawn)).astype(int)] if len(drawn) else drawn


def _curves(traces: pd.DataFrame, values: list[np.ndarray]) -> dict[Hashable, tuple[np.ndarray, np.ndarray]]:
    return dict(zip(traces["algorithm"], zip(traces["share"], values, strict=True), strict=True))


def _draw(traces: pd.DataFrame, drawn: Mapping[str, Pen], sheet: Sheet) -> None:
    problems = list(traces.groupby("problem", sort=False))
    columns = min(COLUMNS, len(problems))
    across = WIDTH / columns
    titles = [label(problem, (across - LEFT - 0.3) / 1.2) for problem, _ in problems]
    heading = LINE * (1.3 + max(title.count("\n") for title in titles))
    down = heading + UPPER + GAP + LOWER
    height = down * -(-len(problems) // columns) + 2.5 * LINE
    canvas = _Canvas(sheet.blank(height, drawn), drawn, across - LEFT - 0.12)
    for place, (_, own) in enumerate(problems):
        x, y = across * (place % columns) + LEFT, down * (place // columns) + heading
        panels, below = telling_panels(own), y + UPPER + GAP
        canvas.axes.text(x, y - 0.02, titles[place], size=SIZE, weight="bold")
        boxes = [(y, UPPER), (below, LOWER)] if len(panels) > 1 else [(y, UPPER + GAP + LOWER)]
        for (symbol, panel), box in zip(panels.items(), boxes, strict=True):
            canvas.panel(panel, symbol, x, *box)
        if logarithmic := [symbol for symbol, panel in panels.items() if panel.scale.threshold]:
            canvas.axes.text(x + canvas.width, y - 0.02, f"log {', '.join(logarithmic)}", ha="right", color=GREY)
        if place + columns >= len(problems):
            for share in (0, 0.5, 1):
                canvas.axes.text(x + share * canvas.width, below + LOWER + LINE, f"{100 * share:.0f}", ha="center")
    canvas.axes.text((WIDTH + LEFT) / 2, height - 0.03, "Evaluations, per cent of the budget", ha="center", size=SIZE)
    canvas.finish()


class _Canvas:
    """Gathers the lines of all panels, to draw those of a kind at once."""

    def __init__(self, axes: Axes, drawn: Mapping[str, Pen], width: float) -> None:
        self.axes, self.pens, self.width = axes, drawn, width
        self.frames: list[list] = []
        self.grid: list[list] = []
        self.curves: dict[str, list[np.ndarray]] = defaultdict(list)
        self.markers: dict[str, list[np.ndarray]] = defaultdict(list)

    def panel(self, panel: Panel, symbol: str, x: float, top: float, height: float) -> None:
        bottom, span, right = top + height, height - 2 * PAD, x + self.width
        self.frames.append([(x, top), (x, bottom), (right, bottom)])
        self.axes.text(x - LEFT + 0.05, top + height / 2, symbol, va="center", size=SIZE)
        for place, text in panel.scale.ticks(3 if height > LOWER else 1).items():
            y = bottom - PAD - place * span
            self.grid.append([(x, y), (right, y)])
            self.axes.text(x - 0.03, y + 0.035, text, ha="right")
        for turn, name in enumerate(self.pens):
            if name in panel.curves:
                share, values = panel.curves[name]
                points = np.column_stack([x + share * self.width, bottom - PAD - panel.scale.place(values) * span])
                self.curves[name].append(points)
                self.markers[name].append(points[marked(values, turn, len(self.pens), 1)])

    def finish(self) -> None:
        self.axes.add_collection(LineCollection(self.grid, colors=FAINT, linewidths=0.5, zorder=0), autolim=False)
        self.axes.add_collection(LineCollection(self.frames, colors=GREY, linewidths=0.6, zorder=1), autolim=False)
        for name, curves in self.curves.items():
            line, apart = self.pens[name].line, np.full((1, 2), np.nan)
            (curve,) = self.axes.plot(*np.vstack([part for one in curves for part in (one, apart)]).T, **line)
            (markers,) = self.axes.plot(*np.vstack(self.markers[name]).T, **line)
            curve.set(marker="")
            markers.set(linestyle="", zorder=4)
