"""What all figures share: a sheet as wide as a column that says what it shows, and its two formats."""

import html
import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.lines import Line2D
from matplotlib.text import Text

from heco.report.fonts import shared_subsets
from heco.report.measure import width, wrap
from heco.report.style import GREY, LINE, RC, SIZE, SMALL, WIDTH, Pen, label
from heco.support.garbage import collected_rarely
from heco.support.text import printable

MARGIN = 0.03  # inches
WEB_FONTS = "'Times New Roman', 'Liberation Serif', Times, STIXGeneral, serif"


class Sheet(Figure):
    """A figure that is saved in heco's style whatever the caller's settings, and shows in Jupyter without pyplot."""

    title = setting = remark = ""

    def arrange(self, height: float, legend: Mapping[str, Pen] | None = None) -> None:
        """Leave `height` inches for Axes, with the title and a legend above them and the remark below."""
        _, bottom, _, share = self._frame(height, legend or {})
        self.set_layout_engine("constrained", rect=(0, bottom, 1, share), h_pad=MARGIN, w_pad=MARGIN)

    def blank(self, height: float, legend: Mapping[str, Pen] | None = None) -> Axes:
        """As `arrange`, with one invisible Axes that is measured in inches from its top left corner."""
        axes = self.add_axes(self._frame(height, legend or {}), xlim=(0, WIDTH), ylim=(height, 0))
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
        title, setting, remark = _lines(self.title, 1.1 * SIZE), _lines(self.setting), _lines(self.remark)
        names = [f" {label(name, WIDTH - 0.6)}" for name in legend]  # the space keeps a leading _ from hiding a name
        widest = max((width(line) for name in names for line in name.split("\n")), default=0)
        columns = max(1, min(len(names), int(WIDTH * 72 / SMALL / (widest + 3.6))))
        rows = -(-len(names) // columns)
        columns, rows = -(-len(names) // max(rows, 1)), rows + sum(name.count("\n") for name in names)
        below_title = MARGIN + len(title) * LINE * SIZE / SMALL
        below_setting = below_title + len(setting) * LINE + MARGIN
        top, bottom = below_setting + rows * LINE * 1.1 + MARGIN, len(remark) * LINE + 2 * MARGIN
        total = top + height + bottom
        self.set_size_inches(WIDTH, total)

        self._write(title, total - MARGIN, size=SIZE, weight="bold")
        self._write(setting, total - below_title, color=GREY)
        self._write(remark, bottom - MARGIN, color=GREY)
        if legend:
            handles = [Line2D([], [], **pen.line) for pen in legend.values()]
            gaps: dict[str, Any] = {"borderpad": 0, "borderaxespad": 0, "labelspacing": 0.25, "handletextpad": 0.1}
            corner = MARGIN / WIDTH, 1 - below_setting / total
            where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": corner, "ncols": columns}
            self.legend(handles, names, handlelength=2.7, columnspacing=0.8, **gaps, **where)
        return 0, bottom / total, 1, height / total

    def _write(self, lines: list[str], top: float, **font: Any) -> None:
        step = LINE * font.get("size", SMALL) / SMALL
        for place, line in enumerate(lines):
            self.text(MARGIN / WIDTH, (top - (place + 0.75) * step) / self.get_figheight(), line, **font)


@dataclass(frozen=True)
class Drawing:
    """A figure yet to be drawn. It pickles, so that any worker can draw it.

    `draw` starts with `Sheet.arrange` or `Sheet.blank`. The title and the remark are part of the figure.
    """

    name: str  # of its file
    title: str
    draw: Callable[[Sheet], None]
    remark: str = ""
    tab: str = ""

    def on_sheet(self, setting: str) -> Sheet:
        with _style():
            sheet = Sheet()
            sheet.title, sheet.setting, sheet.remark = self.title, setting, self.remark
            self.draw(sheet)
        for text in _words(sheet):
            text.set_fontfeatures(["-liga"])  # a ligature would take a second copy of the font, which is slow to make
        return sheet


@dataclass(frozen=True)
class Picture:
    svg: str
    pdf: bytes


class Gallery(Mapping[str, Figure]):
    """Figures by name, each drawn when it is first asked for."""

    def __init__(self, jobs: Mapping[str, tuple[Drawing, str]]) -> None:
        self._jobs = jobs
        self._drawn: dict[str, Figure] = {}

    def __getitem__(self, name: str) -> Figure:
        if name not in self._drawn:
            drawing, setting = self._jobs[name]
            self._drawn[name] = drawing.on_sheet(setting)
        return self._drawn[name]

    def __contains__(self, name: object) -> bool:
        return name in self._jobs

    def __iter__(self) -> Iterator[str]:
        return iter(self._jobs)

    def __len__(self) -> int:
        return len(self._jobs)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self)}>"


@collected_rarely()
def render(job: tuple[Drawing, str]) -> Picture:
    drawing, setting = job
    sheet, svg, pdf = drawing.on_sheet(setting), io.StringIO(), io.BytesIO()
    with _style({"svg.hashsalt": drawing.name}), shared_subsets():
        if engine := sheet.get_layout_engine():  # once for both formats
            engine.execute(sheet)
            sheet.set_layout_engine(None)
        Figure.savefig(sheet, svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        Figure.savefig(sheet, pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(_for_a_page(svg.getvalue()), pdf.getvalue())


@contextmanager
def _style(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    with matplotlib.style.context(["default", {**RC, **(more or {})}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        yield


def _words(sheet: Sheet) -> Iterator[Text]:
    yield from sheet.texts
    for legend in sheet.legends:
        yield from legend.get_texts()
    for axes in sheet.axes:
        yield from (*axes.texts, axes.xaxis.label, axes.yaxis.label)


def _lines(text: str, size: float = SMALL) -> list[str]:
    return wrap(printable(text), WIDTH * 72 / size * 1.04) if text else []  # Times is narrower than `wrap` reckons


def _for_a_page(svg: str) -> str:
    """Without the prologue, the ids that would repeat from figure to figure, and digits too fine to see."""
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = svg.replace("'STIXGeneral', 'DejaVu Sans'", WEB_FONTS)
    svg = re.sub(r"<text ([^>]*font-size: ([\d.]+)px[^>]*)>([^<]*)", _at_its_width, svg)
    return re.sub(r'<path d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+| (?=\n)", r"\1", path[0]), svg)


def _at_its_width(element: re.Match[str]) -> str:
    """Text takes the room that it has in the PDF, whichever font a browser finds for it."""
    attributes, size, text = element.groups()
    ems = sum(_advance(char, "font-weight: 700" in attributes) for char in html.unescape(text).strip())
    return f'<text {attributes} textLength="{ems * float(size):.1f}" lengthAdjust="spacingAndGlyphs">{text}'


@cache
def _advance(char: str, bold: bool) -> float:
    font = get_font(findfont(FontProperties(family=["STIXGeneral"], weight="bold" if bold else "normal")))
    if not font.get_char_index(ord(char)):
        return 1.0
    return font.load_char(ord(char), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM
