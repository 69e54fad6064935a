"""A table as Markdown or LaTeX, in which any name stays text."""

import re
import unicodedata

from heco.report.table import Table
from heco.text import printable

ROWS_PER_PAGE = 45
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`'"},  # [ and * after a line's end would be read as its arguments
    **{char: f"${char}$" for char in "<>|"},
    "±": r"$\pm$",
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_LIKE_LATIN = {"Alpha", "Beta", "Epsilon", "Zeta", "Eta", "Iota", "Kappa", "Mu", "Nu", "Omicron", "Rho", "Tau", "Chi"}


def markdown(table: Table, setting: str) -> str:
    body = [[f"**{_markdown(text)}**" if bold else _markdown(text) for text, bold, _ in row] for row in table.rows()]
    rule = [":--" if place < table.text_columns else "--:" for place in range(table.shown.shape[1])]
    lines = [f"| {' | '.join(row)} |" for row in [list(map(_markdown, table.shown.columns)), rule, *body]]
    paragraphs = [f"**{_markdown(table.title)}** ({_markdown(setting)})", "\n".join(lines), _markdown(table.remark)]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def latex(table: Table, setting: str) -> str:
    """Floats that need only the booktabs package. A long table is cut into several."""
    count = table.shown.shape[1]
    body = [[rf"\textbf{{{_latex(text)}}}" if bold else _latex(text) for text, bold, _ in row] for row in table.rows()]
    width = sum(max(len(str(text)) for text in [name, *column]) + 2 for name, column in table.shown.items())
    size = r"\small" if width <= 90 else r"\scriptsize\setlength{\tabcolsep}{2pt}"
    floats = []
    for start in range(0, len(body), ROWS_PER_PAGE):
        caption = f"{table.title} ({setting}). " + ("Continued." if start else table.remark)
        lines = [
            r"\begin{table*}[tp]",
            rf"\centering{size}",
            rf"\caption{{{_latex(caption.strip())}}}",
            rf"\begin{{tabular}}{{{('l' * table.text_columns).ljust(count, 'r')}}}",
            r"\toprule",
            " & ".join(map(_latex, table.shown.columns)) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in body[start : start + ROWS_PER_PAGE]),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table*}",
        ]
        floats.append("\n".join(lines) + "\n")
    return "".join(floats)


def _markdown(text: object) -> str:
    return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", printable(text)).replace("&", "&amp;").replace("<", "&lt;")


def _latex(text: object) -> str:
    escaped = re.sub(r"[^A-Za-z0-9 .,()+=-]", lambda match: _latex_character(match[0]), printable(text))
    return re.sub(r"(?:^|(?<=[ (]))-(?=\d)", "$-$", escaped)


def _latex_character(char: str) -> str:
    if char not in _LATEX and (greek := _GREEK.fullmatch(unicodedata.name(char, ""))):
        name = greek[2].replace("LAMDA", "LAMBDA").capitalize()
        if greek[1] == "SMALL" and name != "Omicron":
            return f"$\\{name.lower()}$"
        if name not in _LIKE_LATIN:
            return f"$\\{name}$"
    return _LATEX.get(char, char)
