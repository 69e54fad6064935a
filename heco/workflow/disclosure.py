"""Finding what would give away the author of a file, or a secret of theirs."""

import getpass
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

_SECRET_NAME = re.compile("TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIAL|_KEY", re.IGNORECASE)
_SHORTEST_SECRET = 8
_ANYONES = {
    "a home folder": r"(?<![\w.:/])/(?:home|Users)/\w|[A-Z]:[\\/]+Users[\\/]",
    "a password": r"\w://[^/\s:@]{1,200}:[^/\s@]{1,200}@",
    "a key": r"-----BEGIN [A-Z ]*PRIVATE KEY|\bAKIA[0-9A-Z]{16}\b",
}


def disclosures(files: Mapping[str, bytes], folders: list[Path]) -> Iterator[str]:
    """A line for each kind of find in each file. It never quotes the find."""
    patterns = {what: re.compile(pattern.encode()) for what, pattern in (_ANYONES | _own(folders)).items()}
    for name, content in files.items():
        for what, pattern in patterns.items():
            if found := pattern.search(content):
                line = "" if b"\0" in content else ", line {},".format(content.count(b"\n", 0, found.start()) + 1)
                yield f"{name}{line} holds {what}"


def _own(folders: list[Path]) -> dict[str, str]:
    places = [re.escape(str(folder)) for folder in (Path.cwd(), *folders) if len(folder.parts) > 2]
    patterns = {"a local path": "|".join(places)} if places else {}
    with suppress(KeyError, OSError):  # a container's user may have no name
        user = re.escape(getpass.getuser())
        # As a bare word it may be `max` or `root`, so it counts in a path, an address or a byline.
        patterns["your user name"] = rf"[/\\]{user}[/\\]|\b{user}@\w|(?i:author|created by|\(c\)).{{0,40}}\b{user}\b"
    for name, value in os.environ.items():
        if _SECRET_NAME.search(name) and len(value) >= _SHORTEST_SECRET and value.isprintable():
            patterns[f"the value of {name}"] = re.escape(value)
    return patterns
