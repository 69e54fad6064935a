"""`matlab: mine.m`: a function that runs under MATLAB where there is one, else under Octave.

The task goes to it in a MAT-file. Its points come through the protocol, on named pipes, since it prints to its output.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from heco.bridges.programs import child, protocol
from heco.bridges.programs.program import NAME, NAME_RULE, Program, gathered, main_file, read, task_of
from heco.errors import InputError
from heco.problems import Problem
from heco.solvers.algorithm import Parameters
from heco.solvers.run import Run

MOST_ENTRIES = 20_000  # of the folders in which a function's files are looked for
_OURS = {path.stem: path for path in (Path(__file__).parent / "m").glob("*.m")}
_CALLABLE = re.compile(r"\.(m|p|oct|mex\w*)")
_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$|^[ \t]*[%#][^\n]*", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True, eq=False)
class Matlab(Program):
    cost = 100

    @property
    def call(self) -> list[str]:
        return ["matlab", self.main]

    def check(self) -> None:
        interpreter()

    def versions(self) -> dict[str, str]:
        return _version(interpreter()[0])

    def prepare(self, problem: Problem, run: Run, parameters: Parameters) -> Callable[[], None]:
        task = task_of(problem, run, parameters)
        number = re.search(r"\d+", problem.name)
        described = _for_matlab(task | {"number": int(number[0]) if number else 0})
        return protocol.prepare(self, problem, run, partial(self._begin, described))

    def _begin(self, task: dict[str, Any], folder: Path) -> protocol.Connection:
        from scipy.io import savemat

        command = interpreter()
        for path in _OURS.values():
            shutil.copy(path, folder)
        savemat(folder / "heco_task.mat", {"task": task, "name": self.name}, long_field_names=True)
        # The program inherits an end of each pipe, unused. So opening them waits for nobody, and its death closes them.
        (requests, its_output), (its_input, replies) = _pipe(folder / "heco_requests"), _pipe(folder / "heco_replies")
        with open(its_input, "rb"), open(its_output, "wb"):  # noqa: PTH123
            process = child.start(command, folder, (its_input, its_output), stdin=subprocess.DEVNULL)
        return protocol.Connection(process, os.fdopen(requests, "rb"), os.fdopen(replies, "wb"))


def interpreter() -> list[str]:
    """The command that calls heco_run.m. HECO_MATLAB names the program, where the first one found will not do."""
    if not hasattr(os, "mkfifo"):
        raise InputError("matlab: needs named pipes, which Windows lacks: run heco under WSL")
    chosen = os.environ.get("HECO_MATLAB")
    if not (
        found := next(filter(None, map(shutil.which, [chosen] if chosen else ["matlab", "octave-cli", "octave"])), "")
    ):
        cause = (
            f"HECO_MATLAB names {chosen!r}, which is no program"
            if chosen
            else "neither MATLAB nor Octave is on the PATH"
        )
        raise InputError(f"matlab: {cause}; install one, as with `apt install octave`")
    if _is_octave(found):
        return [str(Path(found).absolute()), "--no-gui", "--norc", "--no-history", "--quiet", "--eval", "heco_run"]
    return [str(Path(found).absolute()), "-nodisplay", "-singleCompThread", "-batch", "heco_run"]


def _is_octave(executable: str) -> bool:
    return "octave" in Path(executable).name.lower()


@cache
def _version(executable: str) -> dict[str, str]:
    """MATLAB takes many seconds to say, but its folder is named after its release."""
    if _is_octave(executable):
        said = subprocess.run([executable, "--version"], capture_output=True, errors="replace", check=False).stdout
        return {"octave": "".join(re.findall(r"\d+(?:\.\d+)+", said)[:1])}
    return {"matlab": "".join(re.findall(r"R20\d\d[ab]", str(Path(executable).resolve()))[:1])}


def load(reference: Any, folder: Path, files: Sequence[str], silence_limit: float) -> Matlab:
    path = main_file("matlab", reference, folder)
    if not re.fullmatch(rf"{NAME}\.m", path.name) or path.stem in _OURS:
        raise InputError(f"matlab: {path.name} cannot be the algorithm's file: give it a name such as mine.m")
    if b"\0" in read(path):
        raise InputError(f"matlab: {path} is not plain text: save it in UTF-8")
    if not re.match(r"\s*function\b", _code(path)):
        raise InputError(f"matlab: {path.name} is a script: begin it with `function {path.stem}(task)`")
    sources = gathered(_needed(path), files, folder, path.parent)
    return Matlab(
        path.stem,
        path.name,
        {name: each for name, each in sources.items() if not _is_replaced(Path(name))},
        silence_limit,
    )


def _needed(main: Path) -> list[Path]:
    """The function, and the code and MAT-files that it names, directly or not, in its folder or in one that it names.

    A word that only looks like a name takes a file too many along. One that is computed makes the run fail.
    """
    needed, words, entries = [main], _words(main), list(_listing(main.parent))
    waiting = [entry for entry in entries if entry != main]
    while found := [entry for entry in waiting if _is_named(entry, words)]:
        waiting = sorted(set(waiting).difference(found))
        for entry in found:
            if entry.is_dir():
                entries += (inside := list(_listing(entry)))
                waiting += inside
            else:
                needed.append(entry)
                words |= _words(entry) if entry.suffix == ".m" else set()
            if len(entries) > MOST_ENTRIES:
                raise InputError(f"matlab: over {MOST_ENTRIES:,} files lie around {main}: give it a folder of its own")
    return needed


def _listing(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.glob("[!.]*")):
        if entry.is_dir() or (entry.is_file() and (entry.suffix == ".mat" or _CALLABLE.fullmatch(entry.suffix))):
            yield entry


def _is_named(entry: Path, words: set[str]) -> bool:
    if entry.is_dir():
        is_reached = entry.name == "private" or ("genpath" in words and not entry.is_symlink())
        return is_reached or words.issuperset(re.findall(r"\w+", entry.name))
    is_method = entry.parent.name.startswith("@")  # an operator calls it without its name
    return (is_method or words.issuperset(re.findall(r"\w+", entry.stem))) and not _is_replaced(entry)


def _is_replaced(path: Path) -> bool:
    """An entry comes with the organisers' evaluator, whose evaluations heco could not count."""
    return path.stem in _OURS and bool(_CALLABLE.fullmatch(path.suffix))


def _words(path: Path) -> set[str]:
    return set(re.findall(r"\w+", _code(path)))


def _code(path: Path) -> str:
    """Without the lines that are comments, which may be in any code page."""
    return _COMMENT.sub("", "\n".join(read(path).decode("utf-8-sig", errors="replace").splitlines()))


def _for_matlab(value: Any) -> Any:
    """Every number a double, since MATLAB's arithmetic on integers rounds. A list of other things is a cell array.

    Text goes as bytes, since Octave cuts short what is not ASCII.
    """
    if isinstance(value, Mapping):
        if odd := [key for key in value if not re.fullmatch(NAME, str(key))]:
            raise InputError(f"matlab: {odd[0]!r} cannot be a field of a struct: {NAME_RULE}")
        return {key: _for_matlab(item) for key, item in value.items()}
    if isinstance(value, str | bool):
        return np.frombuffer(value.encode(errors="replace"), np.uint8) if isinstance(value, str) else value
    if not isinstance(value, list | tuple):
        return np.zeros((0, 0)) if value is None else float(value)
    items = [_for_matlab(item) for item in value]
    is_matrix = all(np.asarray(item).dtype == float for item in items) and len(set(map(np.shape, items))) <= 1
    if is_matrix:
        return np.array(items)
    cells = np.empty(len(items), object)
    for place, item in enumerate(items):
        cells[place] = item
    return cells


def _pipe(path: Path) -> tuple[int, int]:
    os.mkfifo(path, 0o600)
    reading = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    os.set_blocking(reading, True)
    return reading, os.open(path, os.O_WRONLY)
