"""What all figures share: a sheet as wide as a column that says what it shows, and its two formats."""

import html
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.style
from fontTools.ttLib import TTFont
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.lines import Line2D

from heco.report.measure import wrap
from heco.report.style import GREY, LINE, RC, SIZE, SMALL, WIDTH, Pen, label, widest
from heco.support.garbage import collected_rarely
from heco.support.text import printable

MARGIN = 0.03  # inches
KEY_WIDTH = 3.6 * SMALL / 72  # inches that an entry of a legend needs beside its name
WEB_FONTS = "'Times New Roman', 'Liberation Serif', Times, STIXGeneral, serif"


class Sheet(Figure):
    """A figure that is saved in heco's style whatever the caller's settings, and shows in Jupyter without pyplot."""

    title = ""
    setting = ""
    remark = ""

    def arrange(self, height: float, legend: Mapping[str, Pen] | None = None) -> None:
        """Leave `height` inches for Axes, with the title and a legend above them and the remark below."""
        room = self._frame(height, legend or {})
        self.set_layout_engine("constrained", rect=room, h_pad=MARGIN, w_pad=MARGIN)

    def blank(self, height: float, legend: Mapping[str, Pen] | None = None) -> Axes:
        """As `arrange`, with one invisible Axes that is measured in inches from its top left corner."""
        room = self._frame(height, legend or {})
        axes = self.add_axes(room, xlim=(0, WIDTH), ylim=(height, 0))
        axes.set_axis_off()
        return axes

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=150)
        return png.getvalue()

    def _frame(self, height: float, legend: Mapping[str, Pen]) -> tuple[float, float, float, float]:
        """Set the size and write the texts. Returns the left, bottom, width and height of what is left, as shares."""
        title = _lines(self.title, 1.1 * SIZE)
        setting = _lines(self.setting)
        remark = _lines(self.remark)
        names = [f" {label(name, WIDTH - 0.6)}" for name in legend]  # the space keeps a leading _ from hiding a name
        columns, legend_lines = _legend_shape(names)

        below_title = MARGIN + len(title) * LINE * SIZE / SMALL
        below_setting = below_title + len(setting) * LINE + MARGIN
        top = below_setting + legend_lines * LINE * 1.1 + MARGIN
        bottom = len(remark) * LINE + 2 * MARGIN
        total = top + height + bottom
        self.set_size_inches(WIDTH, total)

        self._write(title, total - MARGIN, size=SIZE, weight="bold")
        self._write(setting, total - below_title, color=GREY)
        self._write(remark, bottom - MARGIN, color=GREY)
        if legend:
            self.legend(
                [Line2D([], [], **pen.line) for pen in legend.values()],
                names,
                loc="upper left",
                bbox_to_anchor=(MARGIN / WIDTH, 1 - below_setting / total),
                ncols=columns,
                handlelength=2.7,
                handletextpad=0.1,
                columnspacing=0.8,
                labelspacing=0.25,
                borderpad=0,
                borderaxespad=0,
            )
        return 0, bottom / total, 1, height / total

    def _write(self, lines: list[str], top: float, **font: Any) -> None:
        step = LINE * font.get("size", SMALL) / SMALL
        for place, line in enumerate(lines):
            baseline = top - (place + 0.75) * step
            self.text(MARGIN / WIDTH, baseline / self.get_figheight(), line, **font)


@dataclass(frozen=True)
class Drawing:
    """A figure yet to be drawn. It pickles, so that any worker can draw it.

    `draw` starts with `Sheet.arrange` or `Sheet.blank`. The title, the setting and the remark are part of the
    figure if it is `titled`, and else its caption.
    """

    name: str  # of its file
    title: str
    draw: Callable[[Sheet], None]
    remark: str = ""
    tab: str = ""
    folder: str = ""  # the comparison's name
    setting: str = ""  # the comparison's setting, in words
    titled: bool = True

    @property
    def caption(self) -> str:
        """It does not repeat a remark that the figure has."""
        caption = f"{self.title} ({self.setting})."
        return caption if self.titled else f"{caption} {self.remark}"

    def on_sheet(self) -> Sheet:
        with _style():
            sheet = Sheet()
            if self.titled:
                sheet.title = self.title
                sheet.setting = self.setting
                sheet.remark = self.remark
            self.draw(sheet)
        return sheet


@dataclass(frozen=True)
class Picture:
    svg: str
    pdf: bytes


class Gallery(Mapping[str, Figure]):
    """Figures by name, each drawn when it is first asked for."""

    def __init__(self, drawings: Mapping[str, Drawing]) -> None:
        self._drawings = drawings
        self._drawn: dict[str, Figure] = {}

    def __getitem__(self, name: str) -> Figure:
        if name not in self._drawn:
            self._drawn[name] = self._drawings[name].on_sheet()
        return self._drawn[name]

    def __contains__(self, name: object) -> bool:
        return name in self._drawings

    def __iter__(self) -> Iterator[str]:
        return iter(self._drawings)

    def __len__(self) -> int:
        return len(self._drawings)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self)}>"


@collected_rarely()
def render(drawing: Drawing) -> Picture:
    sheet = drawing.on_sheet()
    svg = io.StringIO()
    pdf = io.BytesIO()
    with _style({"svg.hashsalt": f"{drawing.folder}/{drawing.name}"}):
        engine = sheet.get_layout_engine()
        if engine:  # once for both formats
            engine.execute(sheet)
            sheet.set_layout_engine(None)
        no_metadata = {"Date": None, "Creator": None, "Format": None, "Type": None}
        Figure.savefig(sheet, svg, format="svg", metadata=no_metadata)
        Figure.savefig(sheet, pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(_for_a_page(svg.getvalue()), pdf.getvalue())


def name_rows(axes: Axes, names: Sequence[str], focus: str | None, endings: Sequence[str] = ()) -> None:
    """Label the rows of a chart. Row 0 is at the top."""
    texts = [label(name) for name in names]
    if endings:
        texts = [text + ending for text, ending in zip(texts, endings, strict=True)]
    axes.set_yticks(range(len(names)), texts)
    axes.tick_params(axis="y", length=0)
    for tick, name in zip(axes.get_yticklabels(), names, strict=True):
        tick.set_fontweight("bold" if name == focus else "normal")


@contextmanager
def _style(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    settings = {**RC, **(more or {})}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        yield


def _legend_shape(names: Sequence[str]) -> tuple[int, int]:
    """Its columns, and at most how many lines of text it has."""
    if not names:
        return 0, 0
    most_columns = max(1, int(WIDTH / (widest(names) + KEY_WIDTH)))
    rows = math.ceil(len(names) / most_columns)
    line_breaks = sum(name.count("\n") for name in names)
    return math.ceil(len(names) / rows), rows + line_breaks


def _lines(text: str, size: float = SMALL) -> list[str]:
    if not text:
        return []
    return wrap(printable(text), WIDTH * 72 / size * 1.04)  # Times is narrower than `wrap` reckons


def _for_a_page(svg: str) -> str:
    """Without the prologue, the ids that would repeat from figure to figure, and digits too fine to see."""
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = svg.replace("'STIXGeneral', 'DejaVu Sans'", WEB_FONTS)
    svg = re.sub(r"<text ([^>]*font[^>]*? ([\d.]+)px[^>]*)>([^<]*)", _at_its_width, svg)
    return re.sub(r'<path d="[^"]*"', _with_two_decimals, svg)


def _with_two_decimals(path: re.Match[str]) -> str:
    return re.sub(r"(\.\d\d)\d+| (?=\n)", r"\1", path[0])


def _at_its_width(element: re.Match[str]) -> str:
    """Text takes the room that it has in the PDF, whichever font a browser finds for it."""
    attributes, size, text = element.groups()
    is_bold = re.search(r"font(-weight)?: 700", attributes)
    widths = _character_widths("bold" if is_bold else "normal")
    shown = html.unescape(text).strip()
    ems = sum(widths.get(char, 1.0) for char in shown)
    length = ems * float(size)
    return f'<text {attributes} textLength="{length:.1f}" lengthAdjust="spacingAndGlyphs">{text}'


@cache
def _character_widths(weight: str) -> dict[str, float]:
    """In ems."""
    path = findfont(FontProperties(family=["STIXGeneral"], weight=weight))
    with TTFont(str(path)) as font:
        em = font["head"].unitsPerEm
        metrics = font["hmtx"]
        widths = {}
        for code, glyph in font.getBestCmap().items():
            advance = metrics[glyph][0]
            widths[chr(code)] = advance / em
        return widths
