"""Telling a user's code from Python's, heco's and that of installed libraries."""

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


def is_users(file: object) -> bool:
    """heco's adapters count too, since they are loaded as a user's copy of them would be."""
    return isinstance(file, str) and _is_users(file, tuple(filter(_holds_libraries, sys.path)))


def is_users_module(module: ModuleType) -> bool:
    """A script, a notebook, or Python source that is not installed."""
    facts = vars(module)  # a lazy module would answer getattr by importing
    if facts.get("__name__") == "__main__":
        return True
    if file := facts.get("__file__"):
        return str(file).endswith(".py") and is_users(file)
    return any(map(is_users, facts.get("__path__") or ()))


def name_of(function: object) -> str:
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    message = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {message}{last_place(''.join(traceback.format_exception(error)))}"


def last_place(traceback: str) -> str:
    """Such as " (beams.py, line 7)": where a traceback, from any machine, last passed through a user's code."""
    for file, line in reversed(re.findall(r'File "([^<].*)", (line \d+)', traceback)):
        if is_users(file) and not re.search(r"(site|dist)-packages|heco-code-", file):
            return " ({}, {})".format(re.split(r"[/\\]", file)[-1], line)
    return ""


@cache
def _is_users(file: str, libraries: tuple[str, ...]) -> bool:
    is_within = Path(file).is_relative_to
    others: tuple[str | Path, ...] = HECO, sysconfig.get_path("stdlib"), *libraries
    return is_within(CONF) or is_within(adapters.FOLDER) or not any(map(is_within, others))


@cache
def _holds_libraries(folder: str) -> bool:
    return bool(folder) and any(Path(folder).glob("*.dist-info"))
