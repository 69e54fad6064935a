"""Embedding fonts in many PDF files quickly.

matplotlib cuts a font down to the glyphs of each file anew, which is a third of the time that a figure takes. With all
of ASCII in it, one cut serves nearly every file.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any
from unittest.mock import patch

import matplotlib
from fontTools.ttLib import TTFont
from matplotlib.backends import _backend_pdf_ps
from matplotlib.font_manager import get_font

_KNOWN = matplotlib.__version_info__[:2] == (3, 11)  # this is its private API; other versions go without
_ASCII = range(32, 127)
_cut: Any = getattr(_backend_pdf_ps, "get_glyphs_subset", None)


def shared_subsets() -> AbstractContextManager[object]:
    return patch.object(_backend_pdf_ps, "get_glyphs_subset", _subset) if _KNOWN else nullcontext()


def _subset(file: Any, glyphs: Iterable[int]) -> AbstractContextManager[Any]:
    wanted, usual = frozenset(glyphs), frozenset(map(get_font(file).get_char_index, _ASCII)) - {0}
    return nullcontext(_kept_cut(file, wanted | usual if wanted & usual else wanted))


@lru_cache(maxsize=32)
def _kept_cut(file: Any, glyphs: frozenset[int]) -> Any:
    with _cut(file, glyphs) as cut:
        saved = _backend_pdf_ps.font_as_file(cut.font)
    return cut._replace(font=TTFont(saved, recalcBBoxes=False, recalcTimestamp=False))  # saving it again only copies
