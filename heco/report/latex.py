"""A table as LaTeX floats that fit the page, in which any name stays text. They need only the booktabs package."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from heco.report.measure import width, wrap
from heco.report.table import Table
from heco.support.text import printable


@dataclass(frozen=True)
class _Page:
    """A text block, and the width of an em at each font size; in points."""

    width: float
    height: float
    em: Mapping[int, float]


SMALL, SMALLER = 8, 7
WIDE = _Page(505, 630, {SMALL: 8, SMALLER: 7})  # IEEEtran has 516 by 672, in Times
NARROW = _Page(338, 535, {SMALL: 8.5, SMALLER: 8})  # Springer has 338 by 549 or more, in the wider Computer Modern
ONE_COLUMN = 240
FLOATS_AT_ONCE = 8  # LaTeX gives up when too many wait for a page
BOLD, GAP = 1.15, 6
WIDEST_HEADING, WIDEST_TEXT, WIDEST_NUMBER = 8.0, 14.0, 20.0  # ems, beyond which a cell takes several lines

_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`'"},  # [ and * after a line's end would be read as its arguments
    **{char: f"${char}$" for char in "<>|"},
    **{char: rf"{{\fontencoding{{T1}}\selectfont {char}}}" for char in "ĄąĘęĮįŲųǪǫÐðÞþĐđŊŋ«»‹›‚„"},
    **{char: f"$\\{name}$" for char, name in {"±": "pm", "≤": "le", "≥": "ge", "∞": "infty", "×": "times"}.items()},
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_IN_MATHS = re.compile(
    "alpha|beta|epsilon|zeta|eta|iota|kappa|mu|nu|rho|tau|chi|[Gg]amma|[Dd]elta|[Tt]heta|[Ll]ambda|[Xx]i|[Pp]i|[Ss]igma"
    "|[Uu]psilon|[Pp]hi|[Pp]si|[Oo]mega"
)
_KNOWN = re.compile("(?![ĦħĸĿŀŉŦŧ])[À-ž“”‘’—…†°·]")
# A character that pdfLaTeX has not been taught would stop it, so there its code point is printed.
_FOREIGN = (
    r"\providecommand\hecochar[2]{\ifdefined\Umathcode#1\else\ifcsname u8:\detokenize{#1}\endcsname#1\else#2\fi\fi}"
)


@dataclass(frozen=True)
class _Piece:
    """Some rows and columns of a table, as one tabular."""

    rows: Sequence[int]
    columns: Sequence[int]
    width: float
    height: float


class _Grid:
    """A table's cells broken into lines, and measured. Row 0 has the headings."""

    def __init__(self, table: Table) -> None:
        self.table = table
        limits = [WIDEST_TEXT / table.text_columns**0.5] * table.text_columns + [WIDEST_NUMBER] * table.shown.shape[1]
        body = [
            [(wrap(printable(text), most, _width), bold) for (text, bold, _), most in zip(row, limits, strict=False)]
            for row in table.rows()
        ]
        widths = [max(map(_cell_width, column)) for column in zip(*body, strict=True)]
        named = zip(table.shown.columns, widths, strict=True)
        headings = [(wrap(printable(name), max(own, WIDEST_HEADING), _width), False) for name, own in named]
        self.cells = [headings, *body]
        self.widths = [max(own, _cell_width(heading)) for own, heading in zip(widths, headings, strict=True)]
        self.lines = [max(len(lines) for lines, _ in row) for row in self.cells]

    def pieces(self, size: int, page: _Page, room: float) -> list[_Piece]:
        """Each repeats the headings and the columns that name the rows."""
        named, widths = self.table.text_columns, [own * page.em[size] + GAP for own in self.widths]
        heights = [count * (size + 1.5) for count in self.lines]
        top = heights[0] + 26  # with the rules
        return [
            _Piece(
                rows,
                [*range(named), *columns],
                sum(widths[:named]) + sum(widths[column] for column in columns) - GAP,
                top + sum(heights[row] for row in rows),
            )
            for columns in _shares(widths, named, page.width + GAP - sum(widths[:named]))
            for rows in _shares(heights, 1, room - top)
        ]

    def tabular(self, piece: _Piece) -> Iterator[str]:
        sides = ["l" if column < self.table.text_columns else "r" for column in piece.columns]
        yield from (rf"\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}", r"\toprule")
        for row in (0, *piece.rows):
            if row in (piece.rows[0], len(self.cells) - self.table.foot_rows):
                yield r"\midrule"
            cells = (self.cells[row][column] for column in piece.columns)
            yield " & ".join(_cell(*cell, side, row) for cell, side in zip(cells, sides, strict=True)) + r" \\"
        yield from (r"\bottomrule", r"\end{tabular}")


def latex(table: Table, setting: str) -> str:
    """What does not fit is cut into parts. If a wide page needs fewer, LaTeX chooses between the two layouts."""
    grid, label = _Grid(table), "tab:" + table.name.replace("/", ":")
    narrow = _floats(grid, setting, label, NARROW)
    text = "".join(narrow)
    wide = _floats(grid, setting, label, WIDE) if text.count(r"\toprule") > 1 else narrow
    if "".join(wide).count(r"\toprule") < text.count(r"\toprule"):
        once = "".join(wide).replace(r"\label{", r"\label{\empty ")  # or an editor would see each label twice
        digits = round(2 * WIDE.width / WIDE.em[SMALLER])
        choice = rf"\sbox0{{{_font(SMALLER)} 0}}\ifdim\textwidth>{digits}\wd0 % a page that holds {digits} digits"
        text = f"{choice}\n{once}\\else % a narrower page\n{text}\\fi\n"
    preamble = [_FOREIGN] * (r"\hecochar" in text) + [rf"\extrafloats{{{FLOATS_AT_ONCE}}}"] * (len(narrow) > 2)
    return "\n".join([*preamble, text])


def _floats(grid: _Grid, setting: str, label: str, page: _Page) -> list[str]:
    table, title = grid.table, f"{grid.table.title} ({setting})"
    caption = len(wrap(f"Table 10. {title}, part 1 of 2", ONE_COLUMN / 10, _width))
    room = page.height - 30 - 12 * caption - (SMALLER + 1.5) * len(wrap(table.remark, ONE_COLUMN / 8, _width))
    size = min((SMALL, SMALLER), key=lambda size: len(grid.pieces(size, page, room)))
    stacks: list[list[_Piece]] = []
    for piece in grid.pieces(size, page, room):
        if not stacks or sum(one.height + 6 for one in stacks[-1]) + piece.height > room:
            stacks.append([])
        stacks[-1].append(piece)

    floats = []
    for number, stack in enumerate(stacks, 1):
        widest = max(piece.width for piece in stack)
        kind, across = ("table", ONE_COLUMN) if widest <= ONE_COLUMN else ("table*", page.width)
        gaps = max(len(piece.columns) for piece in stack) - 1
        spare = min(GAP, int((across - widest) / gaps))
        note_width = r"\linewidth" if kind == "table" else f"{widest + spare * gaps:.0f}pt"
        part = f", part {number} of {len(stacks)}" * (len(stacks) > 1)
        note = rf"\par\smallskip\parbox{{{note_width}}}{{{_font(SMALLER)}\raggedright {_prose(table.remark)}\par}}"
        lines = [
            rf"\begin{{{kind}}}[tp]",
            rf"\caption{{{_prose(title + part)}}}",
            rf"\label{{{label}{f':{number}' * (number > 1)}}}",
            rf"\centering{_font(size)}\setlength{{\tabcolsep}}{{{(GAP + spare) / 2:g}pt}}",
            "\n\\par\\medskip\n".join("\n".join(grid.tabular(piece)) for piece in stack),
            *[note] * bool(table.remark),
            rf"\end{{{kind}}}",
            *[r"\clearpage"] * (number % FLOATS_AT_ONCE == 0),
        ]
        floats.append("\n".join(lines) + "\n")
    return floats


def _shares(sizes: Sequence[float], start: int, room: float) -> list[list[int]]:
    """The places from `start` on, in as few runs as fit into `room`, and those of about equal size."""

    def filled(limit: float) -> list[list[int]]:
        runs: list[list[int]] = [[]]
        used = 0.0
        for place in range(start, len(sizes)):
            if runs[-1] and used + sizes[place] > limit:
                runs, used = [*runs, []], 0.0
            runs[-1].append(place)
            used += sizes[place]
        return runs

    fewest = len(filled(room))
    return next(runs for tenths in range(5, 11) if len(runs := filled(room * tenths / 10)) == fewest)


def _font(size: int) -> str:
    return rf"\fontsize{{{size}}}{{{size + 1.5}}}\selectfont"


def _cell_width(cell: tuple[list[str], bool]) -> float:
    lines, bold = cell
    return max(map(_width, lines)) * BOLD**bold


@lru_cache(4096)
def _width(text: str) -> float:
    """With the thin spaces around ±, and room for code points."""
    return width(text.replace(" ± ", " ±")) + sum(4 for char in text if "hecochar" in _character(char))


def _cell(lines: list[str], bold: bool, side: str, row: int) -> str:
    texts = [rf"\textbf{{{text}}}" if bold else text for text in map(_escaped, lines)]
    stacked = r"\\".join(texts)
    return (
        rf"\begin{{tabular}}[{'t' if row else 'b'}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
        if texts[1:]
        else stacked
    )


def _prose(text: str) -> str:
    """A line may end within a long name."""
    return " ".join(r"\allowbreak{}".join(map(_escaped, wrap(word, 12, _width))) for word in printable(text).split(" "))


@lru_cache(4096)
def _escaped(text: str) -> str:
    escaped = re.sub(r"[^A-Za-z0-9 .,()+=]", lambda match: _character(match[0]), text.replace("--", "-\0-"))
    return re.sub(r"(?:^|(?<=[ (]))-(?=\d)", "$-$", escaped).replace(r" $\pm$ ", r"\,$\pm$\,")


@cache
def _character(char: str) -> str:
    if char in _ESCAPES or char.isascii():
        return "{}" if char == "\0" else _ESCAPES.get(char, char)  # two hyphens are no dash
    if greek := _GREEK.fullmatch(unicodedata.name(char, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if _IN_MATHS.fullmatch(name := name if greek[1] == "SMALL" else name.capitalize()):
            return f"$\\{name}$"
    return char if _KNOWN.match(char) else rf"\hecochar{{{char}}}{{U+{ord(char):04X}}}"
