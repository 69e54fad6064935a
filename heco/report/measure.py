"""How much room text takes in print, and where to break it."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

# In ems of Computer Modern, rounded up. Times is narrower.
_WIDTHS = {
    ".,:;!'`|il[]": 0.285,
    " jf-": 0.334,
    "()rstIcez": 0.445,
    '0123456789ago/*$–{}\\~^_"?': 0.502,
    "bdhknpquvxyJS": 0.556,
    "BCEFLPTZw": 0.723,
    "ADGHKNOQRUVXY+−±=<>&": 0.785,
    "m%#": 0.834,
}
_OF_CHARACTER = {char: width for chars, width in _WIDTHS.items() for char in chars}
_WIDEST = 1.03  # W, and the scripts of East Asia


def width(text: str) -> float:
    """In ems, and rather too much than too little."""
    return sum(map(_character, text))


@cache
def _character(char: str) -> float:
    plain = unicodedata.normalize("NFD", char)[0]
    return _OF_CHARACTER.get(plain, 0.785 if "α" <= plain <= "ω" else _WIDEST)


def wrap(text: str, most: float, width: Callable[[str], float] = width) -> list[str]:
    """Lines of at most `most` ems, broken at spaces; a longer word at its punctuation, or else anywhere."""
    if width(text) <= most:
        return [text]
    pieces = re.findall(r"[^ ]+ *", text)
    for finer in (r".[^-+_/(\[]*[-+_/]?", r"."):
        pieces = [part for one in pieces for part in ([one] if width(one.rstrip()) <= most else re.findall(finer, one))]
    lines = [""]
    for piece in pieces:
        if lines[-1] and width(lines[-1] + piece.rstrip()) > most:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]
