"""What all figures share: their style, their colours, and their two formats."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.text import Text

from heco.text import printable

INK, GREY, FAINT = "#1c2430", "#737e8c", "#e4e8ee"
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe and Ito's
DASHES = ("-", (0, (4, 1.5)), (0, (4, 1.2, 1, 1.2)))
WIDTH = 10.0  # inches
LONGEST_NAME = 44
PRINT_FONTS = ["STIXGeneral", "DejaVu Sans"]  # the first goes with a paper's Times, and is far quicker to embed
STYLE = {
    "font.size": 9.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@dataclass(frozen=True)
class Drawing:
    """A figure yet to be drawn. It pickles, so that any worker can draw it."""

    name: str  # of its file
    title: str
    draw: Callable[[Figure], None]
    remark: str = ""
    tab: str = ""


@dataclass(frozen=True)
class Picture:
    svg: str
    pdf: bytes


class Sheet(Figure):
    """A figure that is saved in heco's style whatever the caller's settings, and shows in Jupyter without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=150)
        return png.getvalue()


class Gallery(Mapping[str, Figure]):
    """Figures by name, each drawn when it is first asked for."""

    def __init__(self, jobs: Mapping[str, tuple[Drawing, str]]) -> None:
        self._jobs = jobs
        self._drawn: dict[str, Figure] = {}

    def __getitem__(self, name: str) -> Figure:
        if name not in self._drawn:
            with _style():
                drawing, figure = self._jobs[name][0], Sheet()
                drawing.draw(figure)
            self._drawn[name] = figure
        return self._drawn[name]

    def __contains__(self, name: object) -> bool:
        return name in self._jobs

    def __iter__(self) -> Iterator[str]:
        return iter(self._jobs)

    def __len__(self) -> int:
        return len(self._jobs)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self)}>"


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        yield


def render(job: tuple[Drawing, str]) -> Picture:
    """Draw a figure. The PDF gets the setting in its corner, so that it says what it shows wherever it goes."""
    drawing, setting = job
    svg, pdf = io.StringIO(), io.BytesIO()
    with _style():
        matplotlib.rcParams["svg.hashsalt"] = drawing.name
        figure = Figure()
        drawing.draw(figure)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        figure.set_layout_engine("none")
        figure.text(0.998, 0.02 / figure.get_figheight(), printable(setting), ha="right", va="bottom", size=7, c=GREY)
        for text in figure.findobj(Text):
            text.set_fontfamily(PRINT_FONTS)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(_for_a_page(svg.getvalue()), pdf.getvalue())


def _for_a_page(svg: str) -> str:
    """Without the prologue, the ids that would repeat from figure to figure, and digits too fine to see."""
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = re.sub(r"font-family: [^;\"]*", "font-family: 'DejaVu Sans', Verdana, sans-serif", svg)
    return re.sub(r'<path d="[^"]*"', lambda path: re.sub(r"(\.\d)\d+| (?=\n)", r"\1", path[0]), svg)


def line_styles(algorithms: Sequence[str]) -> dict[str, tuple[str, object]]:
    """A colour and a dash for each algorithm."""
    styles = [(colour, dash) for dash, colour in product(DASHES, COLOURS)]
    return {name: styles[place % len(styles)] for place, name in enumerate(algorithms)}


def short(name: object) -> str:
    text, half = printable(name), LONGEST_NAME // 2
    return text if len(text) <= LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"
