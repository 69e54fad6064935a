"""`command: [julia, mine.jl]`: any program that speaks the protocol on its standard input and output."""

import os
import shlex
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heco.bridges.identity.digests import file_digest
from heco.bridges.identity.watching import note_interpreter
from heco.bridges.programs import protocol
from heco.bridges.programs.program import Program, locate, place_of, program_sources, task_of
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

        def connect(folder: Path) -> protocol.Connection:
            executable = folder / self.executable if self.executable in self.sources else self._installed()
            if self.executable not in self.sources and not self.pinned:
                note_interpreter(str(executable))
            return protocol.connect([str(executable), *self.arguments], folder, greeting)

        return protocol.prepare(self, problem, run, connect)

    def _installed(self) -> Path:
        found = shutil.which(self.executable)
        if not found:
            raise InputError(f"command: there is no program {self.executable!r} on this machine")
        if self.pinned and _digest(Path(found)) != self.pinned:
            raise InputError(f"command: {found} is not the same program here and now as when the study was planned")
        return Path(found).absolute()


def load(reference: Any, folder: Path, files: Sequence[str], silence_limit: float) -> Command:
    """Every argument that names a file is one of the program's sources."""
    first, *rest = _words(reference)
    own_files = []
    arguments = []
    for word in rest:
        path = locate(word, folder)
        if path:
            own_files.append(path)
            word = place_of(path, folder)
        arguments.append(word)

    executable = first
    pinned = ""
    file = _executable_file(first, folder)
    on_path = shutil.which(first)
    if file and _is_own(file, folder):
        own_files.insert(0, file)
        executable = place_of(file, folder)
    elif file:
        executable = str(file)
        pinned = _digest(file)
    elif on_path and not own_files:  # with a file to run, it is only an interpreter
        pinned = _digest(Path(on_path))

    sources = program_sources(own_files, files, folder, folder)
    main = own_files[0] if own_files else Path(first)
    return Command(main.stem, main.name, sources, silence_limit, executable, tuple(arguments), pinned)


def _words(reference: Any) -> list[str]:
    """Text is split as a shell would split it, but nothing in it is expanded."""
    words = reference
    if isinstance(reference, str):
        try:
            words = shlex.split(reference, posix=os.name == "posix")
        except ValueError as error:
            raise InputError(f"command: cannot split {reference!r} into words: {error}") from None
    if not _are_words(words):
        raise InputError(f"command must be a list of words, such as [julia, mine.jl], not {reference!r}")
    if any("\0" in str(word) for word in words):
        raise InputError("command: a word cannot hold the character NUL")
    return [str(word) for word in words]


def _are_words(words: Any) -> bool:
    if not isinstance(words, list | tuple) or not words or words[0] == "":
        return False
    if any(isinstance(word, bool) for word in words):
        return False
    return all(isinstance(word, str | int | float | Path) for word in words)


def _executable_file(word: str, folder: Path) -> Path | None:
    """The file that the first word names. None if it is left to the PATH."""
    has_folder = Path(word).name != word
    if not has_folder and shutil.which(word):
        return None
    file = locate(word, folder)
    if has_folder and not file:
        raise InputError(f"command: there is no file {word!r} in {folder}")
    return file


def _is_own(executable: Path, folder: Path) -> bool:
    """The interpreter of a virtual or conda environment works only where it is."""
    prefix = executable.parent.parent
    if (prefix / "pyvenv.cfg").exists() or (prefix / "conda-meta").exists():
        return False
    return executable.resolve().is_relative_to(folder.resolve())


def _digest(path: Path) -> str:
    digest = file_digest(path)
    if digest is None:
        raise InputError(f"command: cannot read {path}")
    return digest
