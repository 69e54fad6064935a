"""A table as Markdown, in which any name stays text."""

import re
from functools import lru_cache

from heco.report.table import Table
from heco.support.text import printable


def markdown(table: Table, setting: str) -> str:
    body = [[f"**{_markdown(text)}**" if bold else _markdown(text) for text, bold, _ in row] for row in table.rows()]
    rule = [":--" if place < table.text_columns else "--:" for place in range(table.shown.shape[1])]
    lines = [f"| {' | '.join(row)} |" for row in [list(map(_markdown, table.shown.columns)), rule, *body]]
    paragraphs = [f"**{_markdown(table.title)}** ({_markdown(setting)})", "\n".join(lines), _markdown(table.remark)]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


@lru_cache(4096, typed=True)
def _markdown(text: object) -> str:
    return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", printable(text)).replace("&", "&amp;").replace("<", "&lt;")
