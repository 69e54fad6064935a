"""Telling a user's code from Python's, heco's and that of installed libraries, and naming places in it."""

import re
import sys
import sysconfig
import traceback
from functools import cache, partial
from pathlib import Path
from types import ModuleType

from heco.bridges import adapters

HECO = Path(__file__).parents[2]
CONF = HECO / "conf" if (HECO / "conf").is_dir() else HECO.parent / "conf"  # in a wheel, else in a checkout

_TRACEBACK_PLACE = re.compile(r'File "([^<].*)", (line \d+)')
_LIBRARY_ON_ANOTHER_MACHINE = re.compile(r"(site|dist)-packages|heco-code-")


def is_users(file: object) -> bool:
    """heco's adapters count too, since they are loaded as a user's copy of them would be."""
    if not isinstance(file, str) or file.startswith("<frozen "):
        return False
    library_folders = tuple(folder for folder in sys.path if _holds_libraries(folder))
    return _is_users(file, library_folders)


@cache
def _is_users(file: str, library_folders: tuple[str, ...]) -> bool:
    path = Path(file)
    if path.is_relative_to(CONF) or path.is_relative_to(adapters.FOLDER):
        return True
    others = (str(HECO), sysconfig.get_path("stdlib"), *library_folders)
    return not any(path.is_relative_to(folder) for folder in others)


@cache
def _holds_libraries(folder: str) -> bool:
    return bool(folder) and any(Path(folder).glob("*.dist-info"))


def is_users_module(module: ModuleType) -> bool:
    """A script, a notebook, or Python source that is not installed."""
    attributes = vars(module)  # a lazy module would answer getattr by importing
    if attributes.get("__name__") == "__main__":
        return True
    file = attributes.get("__file__")
    if file:
        return str(file).endswith(".py") and is_users(file)
    folders = attributes.get("__path__") or ()  # of a package without __init__.py
    return any(is_users(folder) for folder in folders)


def name_of(function: object) -> str:
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return name.strip("<>")


def one_line(error: BaseException) -> str:
    """Its message, cut short if it is long."""
    return " ".join(str(error).split())[:300]


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    place = last_place("".join(traceback.format_exception(error)))
    return f"{type(error).__name__}: {one_line(error)}{place}"


def last_place(traceback: str) -> str:
    """Such as " (beams.py, line 7)": where a traceback, from any machine, last passed through a user's code."""
    for file, line in reversed(_TRACEBACK_PLACE.findall(traceback)):
        if is_users(file) and not _LIBRARY_ON_ANOTHER_MACHINE.search(file):
            name = re.split(r"[/\\]", file)[-1]
            return f" ({name}, {line})"
    return ""
