"""Algorithms that are not Python functions: compiled libraries, MATLAB code, and commands.

Each run has a process and a folder of its own, and heco counts its evaluations.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heco.errors import InputError

if TYPE_CHECKING:  # reading a config need not wait for Numba
    from heco.bridges.programs.program import Program

KINDS = ("library", "matlab", "command")  # keys of an algorithm's entry, and modules of this package
DECLARED = "_declared"  # added to an entry: its own keys, since `algorithm.F=0.5` takes one out of it
KEYS = (*KINDS, "silence_limit", DECLARED)  # those that are not a program's parameters
SILENCE_LIMIT = 120.0  # seconds for which a program may evaluate nothing, unless its entry says otherwise

_LIBRARY_REFERENCE = re.compile(r"\.(so[.\d]*|dylib|dll)(:\w+)?$", re.IGNORECASE)


def kind_of(entry: Mapping[str, Any]) -> str | None:
    """A Python function may have a parameter called `library`, so `function` wins."""
    if "function" in entry:
        return None
    kinds = [kind for kind in KINDS if kind in entry]
    if len(kinds) > 1:
        raise InputError(f"an algorithm has one of {', '.join(KINDS)}, not both {kinds[0]} and {kinds[1]}")
    return kinds[0] if kinds else None


def entry_for(reference: str) -> dict[str, str] | None:
    """The entry that mine.m or libmine.so:search stands for, and None for anything else."""
    if reference.endswith(".m"):
        return {"matlab": reference}
    if _LIBRARY_REFERENCE.search(reference):
        return {"library": reference}
    return None


def load(
    kind: str, reference: Any, folder: Path, files: Sequence[str] = (), silence_limit: float = SILENCE_LIMIT
) -> Program:
    """Read a program's files, from the folder of the YAML file that names it. Nothing is run."""
    module = import_module(f"{__name__}.{kind}")
    return module.load(reference, folder, files, silence_limit)
