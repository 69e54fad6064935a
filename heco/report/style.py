"""The look of a figure in one column of a paper. Whatever colour tells, a dash, a marker or a name tells too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from heco.analysis.findings import Findings
from heco.report.measure import wrap
from heco.support.text import printable

WIDTH = 3.5  # inches
SIZE, SMALL = 8.0, 7.5  # points; a column of IEEEtran is a little under 3.5 in, and text must stay above 7
LINE = 1.2 * SMALL / 72  # inches from one line of small text to the next
INK, GREY, PALE, FAINT = "#000000", "#4d5663", "#b9c1cc", "#e4e8ee"
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#B5588F", "#B87F00", "#3D9BD1", "#6B6B6B", "#5B3A9E")  # dark on paper
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (4, 1.2, 1, 1.2)))
MARKERS = "os^vDPX<"
MOST_CURVES = len(MARKERS)
LONGEST_NAME = 72
RC = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # the first goes with a paper's Times
    "font.size": SMALL,
    "text.parse_math": False,
    "text.hinting": "none",  # so that the layout measures text as the PDF sets it
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.labelsize": SIZE,
    "axes.labelpad": 2,
    "axes.titlesize": SIZE,
    "axes.titlelocation": "left",
    "axes.titlepad": 3,
    "axes.titley": 1.0,  # finding a place for it is slow
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in {"major.size": 2, "major.pad": 2}.items()},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "legend.frameon": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@dataclass(frozen=True)
class Pen:
    """How one algorithm is drawn, in every figure of a comparison."""

    colour: str
    dash: Any
    marker: str
    bold: bool = False

    @property
    def line(self) -> dict[str, Any]:
        """Keywords for `Axes.plot`. Add `markevery`, or every point gets a marker."""
        return {
            "color": self.colour,
            "linestyle": self.dash,
            "linewidth": 1.4 if self.bold else 0.9,
            "marker": self.marker,
            "markerfacecolor": self.colour if self.bold else "white",
            "zorder": 3 if self.bold else 2,
        }


def pens(findings: Findings, algorithms: Sequence[str] | None = None) -> dict[str, Pen]:
    """For as many of `algorithms` (by default, those with runs) as can be told apart: the focus, then the best."""
    wanted = findings.with_runs if algorithms is None else algorithms
    drawn = findings.foremost(wanted, MOST_CURVES)
    usual = findings.foremost(findings.with_runs, MOST_CURVES)
    free = (place for place in range(MOST_CURVES) if place >= len(usual) or usual[place] not in drawn)
    places = {name: usual.index(name) if name in usual else next(free) for name in drawn}
    return {name: _pen(place, name == findings.focus, findings.focus in usual) for name, place in places.items()}


def _pen(place: int, is_focus: bool, beside_focus: bool) -> Pen:
    colour = INK if is_focus else COLOURS[place - beside_focus]
    return Pen(colour, DASHES[place % len(DASHES)], MARKERS[place], is_focus)


def left_out(drawn: int, of: int) -> str:
    """A sentence for a figure's remark, if it has no room for every algorithm."""
    return f" Only {drawn} of the {of} algorithms are drawn; the others rank lower." * (drawn < of)


def label(name: object, inches: float = 1.35) -> str:
    """A name on as many lines as it needs."""
    text, half = printable(name), LONGEST_NAME // 2
    text = text if len(text) <= LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"
    return "\n".join(wrap(text, inches * 72 / SMALL))
