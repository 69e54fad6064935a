"""Text that is not Unicode. Its bytes do not say which code page it is in, so only Western text is read."""

import codecs
import re

from heco.errors import InputError
from heco.support.text import decode

OTHERS = {
    "gbk": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "EUC-KR",
    "cp950": "Big5",
    "cp1251": "Windows-1251",
    "cp1250": "Windows-1250",
    "cp1253": "Windows-1253",
    "mac_roman": "Mac Roman",
    "cp850": "DOS 850",
}
_WESTERN = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_SURROGATES = 0xDC00  # Python keeps a byte that is not UTF-8 as this character plus the byte
_FROM_SURROGATES = {_SURROGATES + byte: char for byte, char in _WESTERN.items()}
_TO_SURROGATES = {ord(char): _SURROGATES + byte for byte, char in _WESTERN.items()}
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")  # what Shift-JIS makes of nearly any byte
_SMALL = "ß-öø-ÿœšž"
_CAPITAL = "À-ÖØ-ÞŒŠŽ"
_SIGN = "\xa0–—‘’“”±×°µ²³®™©€·"
_LETTER = f"A-Za-z{_SMALL}{_CAPITAL}"
_NOT_WESTERN = re.compile(
    rf"""[^\0-\x7f{_SMALL}{_CAPITAL}{_SIGN}]
    | (?!(?i:ç[ãõ]|[äöü]ß|[äö][äö]|éé)) [^\0-\x7f]{{2}}    # as each character of Chinese, Japanese and Korean is
    | [a-z][{_CAPITAL}] | [a-z][²³°±©®][a-z]               # a capital or a sign within a word
    | (?<![{_LETTER}]) [{_SMALL}{_CAPITAL}] (?![{_LETTER}])  # a Greek letter, alone
    | (?<![{_LETTER}]) [{_SMALL}][A-Z]                     # or as in εMAg""",
    re.VERBOSE,
)


def text_of(content: bytes, place: str) -> tuple[str, int | None]:
    """The text, and its first row that had to be read as Windows-1252. No number depends on that guess."""
    if content[:2].count(0) == 1:  # UTF-16 without its byte-order mark
        mark = codecs.BOM_UTF16_BE if content[0] == 0 else codecs.BOM_UTF16_LE
        content = mark + content
    guessed_row = None
    try:
        text = decode(content)
    except UnicodeDecodeError as error:
        if b"\0" in content:
            raise InputError(f"{place} is not CSV, TSV, xlsx or Parquet, or is cut short") from None
        text = "".join(_decoded(line) for line in content.splitlines(keepends=True))
        guessed_row = content.count(b"\n", 0, error.start) + 1
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a"), guessed_row


def as_western(escaped: str) -> str:
    """With the bytes that were not UTF-8, which Python keeps as surrogates, read as Windows-1252."""
    return escaped.translate(_FROM_SURROGATES)


def misread(name: str) -> str | None:
    """Why a name that was read as Windows-1252 cannot be trusted, if it does not look like Western text."""
    if not _NOT_WESTERN.search(name):
        return None
    content = name[:40].translate(_TO_SURROGATES).encode("utf-8", "surrogateescape")
    readings = []
    for codec, title in OTHERS.items():
        try:
            text = content.decode(codec)
        except UnicodeDecodeError:
            continue
        is_letters = all(char.isascii() or char.isalpha() for char in text)
        if is_letters and not _HALF_WIDTH_KANA.search(text):
            readings.append(f"{text!r} in {title}")
    cause = "is in a legacy code page, not in UTF-8 or Windows-1252"
    if readings:
        cause += f" (it is {', '.join(readings)})"
    return cause


def _decoded(line: bytes) -> str:
    """Files that were joined end to end may differ in their encoding."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_WESTERN)
