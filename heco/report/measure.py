"""How much room text takes in print, and where to break it."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

# In ems of Computer Modern, rounded up. Times is narrower.
_WIDTHS = {
    ".,:;!'`|il[]": 0.285,
    " jf-": 0.334,
    "()rstIcez⁺⁼⁻†": 0.445,
    '0123456789ago/*$–{}\\~^_"?': 0.502,
    "bdhknpquvxyJS": 0.556,
    "BCEFLPTZw": 0.723,
    "ADGHKNOQRUVXY+−±=<>&": 0.785,
    "m%#": 0.834,
}
_GREEK = 0.785
_WIDEST = 1.03  # W, and the scripts of East Asia
_WORDS = r"[^ ]+ *"
_UP_TO_PUNCTUATION = r".[^-+_/(\[]*[-+_/]?"
_CHARACTERS = r"."


def width(text: str) -> float:
    """In ems, and rather too much than too little."""
    return sum(_character_width(char) for char in text)


@cache
def _character_width(char: str) -> float:
    without_accent = unicodedata.normalize("NFD", char)[0]
    for characters, ems in _WIDTHS.items():
        if without_accent in characters:
            return ems
    return _GREEK if "α" <= without_accent <= "ω" else _WIDEST


def wrap(text: str, most: float, width: Callable[[str], float] = width) -> list[str]:
    """Lines of at most `most` ems, broken at spaces; a longer word at its punctuation, or else anywhere."""
    if width(text) <= most:
        return [text]
    pieces = re.findall(_WORDS, text)
    for finer in (_UP_TO_PUNCTUATION, _CHARACTERS):
        shorter = []
        for piece in pieces:
            fits = width(piece.rstrip()) <= most
            shorter += [piece] if fits else re.findall(finer, piece)
        pieces = shorter
    lines = [""]
    for piece in pieces:
        longer = lines[-1] + piece.rstrip()
        if lines[-1] and width(longer) > most:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]
