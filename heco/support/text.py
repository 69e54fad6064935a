"""Users' text on its way in from files and out to the terminal."""

import codecs
import re

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SECRET_OPTION = re.compile(r"""([?&](?!(?:endpoint_override|region|scheme|allow_bucket_creation)=)[^&=]+=)[^&'"]*""")


def decode(content: bytes) -> str:
    """Text in the encoding that its byte-order mark names, else in UTF-8. Raises UnicodeDecodeError."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    return content.decode("utf-8-sig")


def printable(text: object) -> str:
    """One line in which control characters are shown, not obeyed."""
    line = str(text)
    if line.isprintable():
        return line
    return "".join(char if char.isprintable() else repr(char).strip("'") for char in line)


def redact(text: str) -> str:
    """Hide the credentials of every URI in `text`, be they before the host or in the query."""
    # Up to the last @, since a secret may hold / or @. With no : or @ before the path, there is no login.
    text = re.sub(r"(?<=://)(?=[^/\s]*[:@])\S*@", "***@", text)
    return re.sub(r"://\S*", lambda uri: _SECRET_OPTION.sub(r"\1***", uri[0]), text)
