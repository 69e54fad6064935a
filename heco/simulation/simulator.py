"""An outside program as a function: a fresh folder, its input files, the command, and its output file."""

import hashlib
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from heco.errors import InputError, unknown
from heco.support import values
from heco.support.text import decode

INPUT = "input.json"
OUTPUT = "output.json"
LOG = "log.txt"
_POINT = ".heco-point.json"  # it marks a folder whose result is not in the journal yet
_ENDING = ".heco-ending"  # which the watchdog writes
_WATCHDOG = Path(__file__).with_name("watchdog.py")
_PLACEHOLDER = re.compile(r"\{\{\s*([^\s:{}]+)\s*(?::([^{}]*?))?\s*\}\}")
_LARGEST_OUTPUT = 2**24  # bytes
_LARGEST_FILE = 2**28  # of those that go into each folder
_MOST_OUTPUTS = 100  # that the journal keeps, beside those that the problem uses
_LOG_LINES = 10


class Case(NamedTuple):
    """One simulation to do."""

    number: int
    inputs: dict[str, float]


class Simulation(NamedTuple):
    case: Case
    outputs: dict[str, float]
    seconds: float
    failure: str = ""
    log: str = ""  # the last lines that it printed, if it failed


class File(NamedTuple):
    name: str  # in a simulation's folder
    content: bytes
    mode: int
    is_template: bool


@dataclass(frozen=True)
class Simulator:
    written_command: list[str]
    command: list[str]  # with absolute paths
    files: list[File]
    outputs: list[str]  # that the problem needs
    timeout: float | None
    folder: Path  # which holds a folder for each simulation
    version: str  # a hash of the user's files

    def folder_of(self, number: int) -> Path:
        return self.folder / f"{number:04}"

    def start(self, case: Case) -> subprocess.Popen:
        """The simulation is ended if the returned process's input is closed, as it is when this process dies."""
        folder = self.folder_of(case.number)
        shutil.rmtree(folder, ignore_errors=True)  # of an attempt whose cluster worker died
        folder.mkdir(parents=True)
        (folder / _POINT).write_text(json.dumps(case.inputs))
        (folder / INPUT).write_text(json.dumps(case.inputs, indent=2) + "\n")
        for file in self.files:
            content = file.content
            if file.is_template:
                content = _filled(_as_text(content), case.inputs).encode(errors="surrogateescape")
            (folder / file.name).write_bytes(content)
            (folder / file.name).chmod(file.mode)
        command = [_filled(word, case.inputs) for word in self.command]
        seconds = self.timeout or math.inf
        watchdog = [sys.executable, "-P", str(_WATCHDOG), _ENDING, str(seconds)]
        with (folder / LOG).open("wb") as log:
            return subprocess.Popen(
                [*watchdog, *command], cwd=folder, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
            )

    def run(self, case: Case) -> Simulation:
        with self.start(case) as process:
            process.wait()
        return self.result(case)

    def result(self, case: Case) -> Simulation:
        """Of a simulation that has ended."""
        folder = self.folder_of(case.number)
        try:
            first_line, _, failure = (folder / _ENDING).read_text("utf-8").partition("\n")
            seconds = float(first_line)
        except (OSError, ValueError):
            seconds = 0.0
            failure = "it was ended from outside"
        if not failure:
            try:
                return Simulation(case, _read_outputs(folder / OUTPUT, self.outputs), seconds)
            except InputError as error:
                failure = str(error)
        log = _last_lines(folder / LOG)
        if log and "exit code" in failure:
            last_line = log.splitlines()[-1].strip()
            failure += f" after printing {last_line!r:.120}"
        return Simulation(case, {}, seconds, failure, log)

    def numbers(self) -> list[int]:
        """Of the folders that exist."""
        names = [path.name for path in self.folder.glob("*")]
        return sorted(int(name) for name in names if name.isdecimal())

    def unrecorded_case(self, number: int) -> Case | None:
        try:
            file = self.folder_of(number) / _POINT
            return Case(number, json.loads(file.read_text()))
        except (OSError, ValueError):
            return None

    def has_ended(self, number: int) -> bool:
        return (self.folder_of(number) / _ENDING).exists()

    def mark_recorded(self, number: int) -> None:
        for name in (_POINT, _ENDING):
            (self.folder_of(number) / name).unlink(missing_ok=True)

    def remove(self, number: int) -> None:
        shutil.rmtree(self.folder_of(number), ignore_errors=True)


def simulator_of(path: Path, keys: Mapping[str, Any], inputs: Sequence[str], outputs: list[str]) -> Simulator:
    """From the keys of the problem's file, whose folder is where the user's files are."""
    if os.name != "posix":
        raise InputError("heco solve needs Linux or macOS; on Windows, use WSL or heco.Optimizer")
    home = path.absolute().parent
    files = _files(home, "templates", keys.get("templates"))
    files += _files(home, "files", keys.get("files"))
    names = [file.name for file in files]
    for file in files:
        if names.count(file.name) > 1 or file.name in (OUTPUT, LOG):
            raise InputError(f"a simulation's folder would get two files named {file.name}")
        if file.is_template and not _check_placeholders(_as_text(file.content), file.name, inputs):
            raise InputError(f"the template of {file.name} has no placeholder such as {{{{{inputs[0]}}}}}")

    written = _words(keys["command"])
    digest = hashlib.sha256(b"".join(file.content for file in files))
    command = []
    for word in written:
        _check_placeholders(word, "the command", inputs)
        is_own = word.removeprefix("./") in (*names, INPUT, OUTPUT, LOG)
        if not is_own and os.path.isfile(home / word):  # noqa: PTH113  (it allows for a word that is too long)
            word = str(home / word)
            with suppress(OSError), Path(word).open("rb") as script:
                digest.update(script.read(_LARGEST_FILE))
        command.append(word)
    is_remote = bool(keys.get("ray") or keys.get("ray.address"))
    command[0] = _program(command[0], names, is_remote=is_remote)
    return Simulator(
        written_command=written,
        command=command,
        files=files,
        outputs=outputs,
        timeout=values.optional(values.seconds, "timeout", keys.get("timeout")),
        folder=path.absolute().with_suffix(".runs"),
        version=digest.hexdigest()[:8],
    )


def _words(command: Any) -> list[str]:
    if isinstance(command, str):
        try:
            command = shlex.split(command)
        except ValueError as error:
            raise InputError(f"command cannot be split into words: {error}") from None
    if not isinstance(command, list) or not command:
        raise InputError(f"command must be like [python, simulate.py], not {command!r:.60}")
    for word in command:
        is_word = isinstance(word, str | int | float) and not isinstance(word, bool)
        if not is_word or "\0" in str(word):
            raise InputError(f"put this word of command in quotes: {word!r:.60}")
    return [str(word) for word in command]


def _program(word: str, copied: list[str], is_remote: bool) -> str:
    if word.removeprefix("./") in copied:
        return f"./{word.removeprefix('./')}"
    word = os.path.expanduser(word)  # noqa: PTH111
    if is_remote or shutil.which(word):
        return word
    if word in ("python", "python3"):
        return sys.executable
    raise InputError(f"the command's program {word} was not found, or may not be executed")


def _files(home: Path, key: str, written: Any) -> list[File]:
    """Either a list of files, or lines of `name in the folder: file`."""
    if written is None:
        return []
    pairs = []
    if isinstance(written, dict):
        for name, source in written.items():
            pairs.append((values.text(key, name), values.text(key, source)))
    else:
        for source in values.several(key, written, values.text):
            pairs.append((Path(source).name, source))
    files = []
    for name, source in pairs:
        if Path(name).name != name or name == "..":
            raise InputError(f"{key} must name files of the simulation's own folder, not {name}")
        try:
            with (home / source).open("rb") as file:
                content = file.read(_LARGEST_FILE + 1)
                mode = os.fstat(file.fileno()).st_mode & 0o777
        except OSError as error:
            raise InputError(f"{key}: cannot read {home / source}: {error.strerror}") from None
        if len(content) > _LARGEST_FILE:
            raise InputError(f"{key}: {source} has over {_LARGEST_FILE // 2**20} MiB; give its path in the command")
        files.append(File(name, content, mode | 0o600, is_template=key == "templates"))
    return files


def _as_text(content: bytes) -> str:
    """Bytes of any other encoding come back unchanged when it is encoded again."""
    return content.decode(errors="surrogateescape")


def _check_placeholders(text: str, where: str, inputs: Sequence[str]) -> bool:
    """Says whether there are any."""
    placeholders = _PLACEHOLDER.findall(text)
    for name, number_format in placeholders:
        if name not in inputs:
            raise unknown(f"variable in {where}", name, inputs)
        if not re.fullmatch(r"([<>]?\+?\d{0,2}(\.\d{1,2})?[eEfgG])?", number_format):
            raise InputError(f"in {where}, {number_format!r:.20} is not a format such as .6f or 12.5e")
    return bool(placeholders)


def _filled(text: str, inputs: Mapping[str, float]) -> str:
    def formatted(match: re.Match[str]) -> str:
        value = inputs[match[1]]
        return format(value, match[2] or "")

    return _PLACEHOLDER.sub(formatted, text)


def _read_outputs(path: Path, needed: Sequence[str]) -> dict[str, float]:
    written = _read_json(path)
    outputs = {}
    for name in needed:
        if name not in written:
            raise InputError(f"{OUTPUT} has no {name!r}; it has {list(written)!r:.100}")
        outputs[name] = _number(written[name])
        if not math.isfinite(outputs[name]):
            raise InputError(f"{OUTPUT} has {written[name]!r:.40} for {name!r}, which is not a finite number")
    for name in list(written)[:_MOST_OUTPUTS]:
        if math.isfinite(_number(written[name])):
            outputs.setdefault(name, _number(written[name]))
    return outputs


def _read_json(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"it wrote no {OUTPUT}")
    if path.stat().st_size > _LARGEST_OUTPUT:
        raise InputError(f"{OUTPUT} has over {_LARGEST_OUTPUT // 2**20} MiB")
    try:
        content = path.read_bytes()
        try:
            text = decode(content)
        except UnicodeDecodeError:  # a legacy code page, which is harmless outside the names
            text = content.decode("cp1252", errors="replace")
        written = json.loads(text.rstrip("\x1a\0"), object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{OUTPUT} is not valid JSON: {error}") from None
    if not isinstance(written, dict):
        raise InputError(f'{OUTPUT} must be like {{"mass": 12.5}}, not {written!r:.40}')
    return written


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for name, value in pairs:
        if name in result and result[name] != value:
            raise InputError(f"{OUTPUT} has two values for {name!r:.40}")
        result[name] = value
    return result


def _number(value: Any) -> float:
    """NaN if it is none. Text such as Fortran's "1.5D+03" counts."""
    if isinstance(value, str):
        value = value.lower().replace("d", "e")
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _last_lines(path: Path) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - 4000))
            lines = file.read(4000).decode(errors="replace").rstrip().splitlines()
    except OSError:
        return ""
    return "\n".join(lines[-_LOG_LINES:])
