"""What programs of every kind share: their files, their identity and their parameters."""

import hashlib
import json
import os
import re
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from heco.bridges.accounts import seed_of
from heco.bridges.identity.code import LARGEST_FILES, declared
from heco.bridges.identity.snapshot import Source
from heco.bridges.parameters import typed
from heco.errors import InputError
from heco.problems import Problem
from heco.solvers.algorithm import Algorithm, Parameters
from heco.solvers.run import Run

NAME, NAME_RULE = r"[A-Za-z][A-Za-z0-9_]{0,62}", "use letters, digits and _, with a letter first"  # as in MATLAB


@dataclass(frozen=True, eq=False)
class Program(ABC):
    name: str
    main: str  # the file that messages call it by
    sources: dict[str, Source]  # by path in the folder of a run
    silence_limit: float

    cost: ClassVar[float]  # of an evaluation, roughly, in units of HECO-DE's

    @property
    @abstractmethod
    def call(self) -> list[str]:
        """What decides its results besides its files. Stored runs are found by it: never change it."""

    @abstractmethod
    def prepare(self, problem: Problem, run: Run, parameters: Parameters) -> Callable[[], None]:
        """Compile what a run needs, and return the run. No process starts before that is called."""

    @abstractmethod
    def check(self) -> None:
        """Raise InputError if this machine cannot run it."""

    def versions(self) -> dict[str, str]:
        """Of what runs it on this machine."""
        return {}

    def mentions(self, name: str) -> bool:
        """Whether it could be asking for a parameter of this name."""
        word = re.compile(re.escape(name.encode(errors="replace")) + rb"\b")  # a linker may merge a string's start
        return any(word.search(source.content) for source in self.sources.values())

    @cached_property
    def identity(self) -> str:
        hashes = {name: hashlib.sha256(_portable(name, self.sources[name])).hexdigest() for name in self.sources}
        return hashlib.sha256(json.dumps([self.call, hashes], sort_keys=True).encode()).hexdigest()[:16]

    def algorithm(self, name: str, label: str, declared: Mapping[str, Any]) -> Algorithm:
        """Its defaults are hidden in its code, so it gets what is given, in the type of the `declared` value."""
        resolve = partial(_resolve, name, dict(declared))
        return Algorithm(name=name, label=label, revision=0, resolve=resolve, prepare=self.prepare, cost=self.cost)

    @contextmanager
    def unpacked(self) -> Iterator[Path]:
        """A fresh folder with its files. So what one run writes reaches no other, and none reads an unlisted file."""
        with tempfile.TemporaryDirectory(prefix="heco-run-", ignore_cleanup_errors=True) as folder:
            for name, source in self.sources.items():
                (copy := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(source.content)
                copy.chmod(0o700)
            yield Path(folder).absolute()


def _portable(name: str, source: Source) -> bytes:
    """Code checked out with Windows' line ends is the same code."""
    return source.content.replace(b"\r\n", b"\n") if name.endswith((".m", ".py")) else source.content


def _resolve(name: str, declared: Parameters, problem: Problem, given: Mapping[str, Any]) -> Parameters:
    for key in given:
        if not re.fullmatch(NAME, key):
            raise InputError(f"the parameter {key!r} of {name} needs another name: {NAME_RULE}")
    return {key: typed(key, _unquoted(value), _unquoted(declared.get(key))) for key, value in given.items()}


def _unquoted(value: Any) -> Any:
    """Text that spells a number is that number. MATLAB would compute with the codes of its characters."""
    is_number = isinstance(value, str) and re.fullmatch(
        r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?", value
    )
    return json.loads(value) if is_number else value


def task_of(problem: Problem, run: Run, parameters: Parameters) -> dict[str, Any]:
    """All that a program is told. A parameter that is null is left out, so that the program's own default holds."""
    return {
        "problem": problem.name,
        "dimension": problem.dimension,
        "inequalities": problem.inequalities,
        "equalities": problem.equalities,
        "lower": problem.bounds[:, 0].tolist(),
        "upper": problem.bounds[:, 1].tolist(),
        "tolerance": float(problem.tolerance),
        "budget": run.tracker.budget,
        "seed": seed_of(run),
        "parameters": {key: value for key, value in sorted(parameters.items()) if value is not None},
    }


def locate(reference: str, folder: Path) -> Path | None:
    """The file that a YAML file in `folder` means, looked for where a Python file would be."""
    roots = [folder, folder.parent] if folder.name in ("suite", "algorithm", "sweep") else [folder]
    paths = (os.path.abspath(root / os.path.expanduser(reference)) for root in (*roots, Path.cwd()))  # noqa: PTH100, PTH111
    return next((Path(path) for path in paths if os.path.isfile(path)), None)  # noqa: PTH113, since it never raises


def main_file(kind: str, reference: Any, folder: Path) -> Path:
    if not isinstance(reference, str) or not reference.strip():
        raise InputError(f"{kind} must name a file, not {reference!r}")
    if not (path := locate(reference.strip(), folder)):
        raise InputError(f"{kind}: there is no file {reference.strip()!r} in {folder}")
    return path


def gathered(paths: Iterable[Path], files: Sequence[str], folder: Path, home: Path) -> dict[str, Source]:
    """These files and the listed ones. Each keeps its place below `home`, else below `folder`, else goes to the top."""
    listed = (source.origin for source in declared(files, folder, Path(folder.resolve().anchor), ()).values())
    found = dict.fromkeys([*paths, *(Path(os.path.normpath(origin)) for origin in listed)])
    if sum(path.stat().st_size for path in found) > LARGEST_FILES:
        raise InputError(f"a program's files of over {LARGEST_FILES // 2**20} MiB cannot be sent to every worker")
    sources: dict[str, Source] = {}
    for path in found:
        if (name := place_of(path, home, folder)) in sources:
            raise InputError(f"{sources[name].origin} and {path} would both be {name} in a run's folder: rename one")
        sources[name] = Source(str(path), read(path))
    return sources


def place_of(path: Path, *homes: Path) -> str:
    home = next(filter(path.is_relative_to, map(os.path.abspath, homes)), path.parent)
    return path.relative_to(home).as_posix()


def read(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_FILES:
            raise InputError(f"{path} has over {LARGEST_FILES // 2**20} MiB, too much to send to every worker")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
