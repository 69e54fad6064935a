"""`command: [julia, mine.jl]`: any program that speaks the protocol on its standard input and output."""

import hashlib
import os
import shlex
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from heco.bridges.programs import protocol
from heco.bridges.programs.program import Program, gathered, locate, place_of, task_of
from heco.errors import InputError
from heco.problems import Problem
from heco.solvers.algorithm import Parameters
from heco.solvers.run import Run


@dataclass(frozen=True, eq=False)
class Command(Program):
    executable: str  # one of the sources, or else installed on every node
    arguments: tuple[str, ...]
    pinned: str  # the hash of an installed executable that may be the algorithm itself, and not just its interpreter

    cost = 300

    @property
    def call(self) -> list[str]:
        return ["command", Path(self.executable).name, self.pinned, *self.arguments]

    def check(self) -> None:
        if self.executable not in self.sources:
            self._installed()

    def prepare(self, problem: Problem, run: Run, parameters: Parameters) -> Callable[[], None]:
        greeting = protocol.greeting(task_of(problem, run, parameters))

        def begin(folder: Path) -> protocol.Connection:
            executable = folder / self.executable if self.executable in self.sources else self._installed()
            return protocol.connect([str(executable), *self.arguments], folder, greeting)

        return protocol.prepare(self, problem, run, begin)

    def _installed(self) -> Path:
        if not (found := shutil.which(self.executable)):
            raise InputError(f"command: there is no program {self.executable!r} on this machine")
        if self.pinned and _digest(Path(found)) != self.pinned:
            raise InputError(f"command: {found} is not the same program here and now as when the study was planned")
        return Path(found).absolute()


def load(reference: Any, folder: Path, files: Sequence[str], silence_limit: float) -> Command:
    """Every argument that names a file is one of the program's sources."""
    first, *rest = _words(reference)
    named = {word: path for word in rest if (path := locate(word, folder))}
    is_path = Path(first).name != first
    file = locate(first, folder) if is_path or not shutil.which(first) else None
    if is_path and not file:
        raise InputError(f"command: there is no file {first!r} in {folder}")
    own = [file] if file and _is_own(file, folder) else []
    sources = gathered([*own, *named.values()], files, folder, folder)
    installed = None if own else file or (None if named else shutil.which(first))
    executable = place_of(own[0], folder) if own else str(file or first)
    arguments = tuple(place_of(named[word], folder) if word in named else word for word in rest)
    main = next(iter([*own, *named.values()]), Path(first))
    pinned = _digest(Path(installed)) if installed else ""
    return Command(main.stem, main.name, sources, silence_limit, executable, arguments, pinned)


def _words(reference: Any) -> list[str]:
    """Text is split as a shell would split it, but nothing in it is expanded."""
    try:
        words = shlex.split(reference, posix=os.name == "posix") if isinstance(reference, str) else reference
    except ValueError as error:
        raise InputError(f"command: cannot split {reference!r} into words: {error}") from None
    is_list = isinstance(words, list | tuple) and len(words) > 0 and words[0] != ""
    if not is_list or any(isinstance(word, bool) or not isinstance(word, str | int | float | Path) for word in words):
        raise InputError(f"command must be a list of words, such as [julia, mine.jl], not {reference!r}")
    if any("\0" in str(word) for word in words):
        raise InputError("command: a word cannot hold the character NUL")
    return list(map(str, words))


def _is_own(executable: Path, folder: Path) -> bool:
    """The interpreter of a virtual or conda environment works only where it is."""
    in_environment = any((executable.parent.parent / mark).exists() for mark in ("pyvenv.cfg", "conda-meta"))
    return executable.resolve().is_relative_to(folder.resolve()) and not in_environment


def _digest(path: Path) -> str:
    try:
        status = path.stat()
        return _digest_at(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@lru_cache(maxsize=64)
def _digest_at(path: Path, *stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
