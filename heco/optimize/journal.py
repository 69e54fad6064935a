"""A journal: the file that holds every evaluation of one problem, so that none is paid for twice.

Each line is JSON. The first describes the problem. A later one is an evaluation, `{"x": …, "f": …, "g": …, "h": …}`,
or points that were handed out, `{"asked": …}`. NaN is written as null, and an infinity as "inf" or "-inf".
"""

import codecs
import json
import math
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from heco.errors import InputError
from heco.problems import Problem
from heco.support.files import sync_folder

_FORMAT = 1
_MARK = b'"heco_journal"'
_LONGEST_HEADER = 2**24  # bytes, which are searched for the mark
_open_journals: dict[Path, "Journal"] = {}


class Evaluation(NamedTuple):
    x: np.ndarray
    values: np.ndarray  # f, g and h
    notes: Mapping[str, Any]


class Asked(NamedTuple):
    points: np.ndarray


class Journal:
    """It stays locked until it is closed. The file is changed only by `begin` and the methods that add a line."""

    def __init__(self, path: Any, problem: Mapping[str, Any]) -> None:
        """Open or create the journal of the problem with this description."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"journal must be a file's name, not {path!r:.60}")
        self.path = Path(path).expanduser()
        self.header: dict[str, Any] = {}  # empty until the journal has begun
        self._problem = _plain(problem)
        self._lines: list[tuple[int, Any]] = []  # each with its number
        self._open()
        try:
            self._lock()
            self._read()
        except BaseException:
            self.close()
            raise

    def begin(self, **details: Any) -> None:
        self.header = {"heco_journal": _FORMAT, "problem": self._problem, **_plain(details)}
        self._append(self.header)
        sync_folder(self.path.parent)

    def events(self, problem: Problem) -> list[Evaluation | Asked]:
        events = []
        for number, line in self._lines:
            try:
                events.append(_event_of(line, problem))
            except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
                raise self._damaged(number) from None
        return events

    def add_evaluation(self, evaluation: Evaluation, problem: Problem) -> None:
        f, g, h = problem.split(evaluation.values)
        line = {"x": evaluation.x, "f": f, "g": g, "h": h}
        if evaluation.notes:
            line["notes"] = evaluation.notes
        self._append(line)

    def add_asked(self, points: np.ndarray) -> None:
        self._append({"asked": points})

    def close(self) -> None:
        self._file.close()
        if _open_journals.get(self._real_path) is self:
            del _open_journals[self._real_path]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self) -> None:
        self._real_path = self.path.resolve()
        if self._real_path in _open_journals:  # as when a notebook's cell is run again
            _open_journals[self._real_path].close()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"the journal {self.path} cannot be opened: {error.strerror}") from None
        _open_journals[self._real_path] = self

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        with suppress(OSError):  # some file systems have no locks
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"the journal {self.path} is in use by another process") from None

    def _read(self) -> None:
        self._file.seek(0)
        head = self._file.read(_LONGEST_HEADER).removeprefix(codecs.BOM_UTF8)
        opening, _, _ = head.lstrip().partition(b"\n")
        is_cut_header = (b"{" + _MARK).startswith(opening)
        if not (is_cut_header or (opening.startswith(b"{") and _MARK in opening)):
            raise InputError(f"{self.path} is not a journal of heco's, or is no longer in UTF-8")
        self._file.seek(0)
        lines = self._file.read().splitlines(keepends=True)
        filled = [number for number, line in enumerate(lines, 1) if line.strip()]
        last = max(filled, default=0)
        self._intact_bytes = 0
        self._ends_with_newline = True
        for number, line in enumerate(lines[:last], 1):
            if line.removeprefix(codecs.BOM_UTF8).strip():
                try:
                    self._lines.append((number, json.loads(line)))
                except (ValueError, RecursionError):
                    is_whole = line.endswith((b"}\n", b"}\r\n")) and b"\0" not in line
                    if number == last and not is_whole:
                        break  # the process ended while it wrote this line
                    raise self._damaged(number) from None
            self._intact_bytes += len(line)
            self._ends_with_newline = line.endswith((b"\n", b"\r"))
        if self._lines:
            self._check_header(*self._lines.pop(0))

    def _check_header(self, number: int, header: dict[str, Any]) -> None:
        if header.get("heco_journal") != _FORMAT:
            raise InputError(f"the journal {self.path} has a format that this release of heco does not know")
        theirs = header.get("problem")
        has_numbers = all(_is_numbers(header.get(key)) for key in ("seed", "start", "sizes"))
        if not isinstance(theirs, dict) or not has_numbers:
            raise self._damaged(number)
        for key in [*self._problem, *theirs]:
            if theirs.get(key) != self._problem.get(key):
                raise InputError(
                    f"the journal {self.path} is of another problem: it has {key} = {theirs.get(key)!r:.100}, "
                    f"not {self._problem.get(key)!r:.100}"
                )
        self.header = header

    def _damaged(self, number: int) -> InputError:
        return InputError(f"line {number} of the journal {self.path} is damaged; mend or delete that line")

    def _append(self, line: Mapping[str, Any]) -> None:
        if self._file.closed:
            raise InputError(f"the journal {self.path} was closed, or taken over by a later call")
        text = json.dumps(_plain(line)).encode() + b"\n"
        if not self._ends_with_newline:
            text = b"\n" + text
        self._file.truncate(self._intact_bytes)  # drop a line that was cut short
        written = 0
        while written < len(text):
            written += self._file.write(text[written:])
        os.fsync(self._file.fileno())
        self._intact_bytes += len(text)
        self._ends_with_newline = True


def _plain(value: Any) -> Any:
    """The value as standard JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value)


def _is_numbers(value: Any) -> bool:
    if not isinstance(value, list):
        return False
    return all(type(item) in (int, float) and item == item for item in value)


def _event_of(line: Any, problem: Problem) -> Evaluation | Asked:
    if "asked" in line:
        return Asked(_points_of(line["asked"], problem))
    if len(line["g"]) != problem.inequalities or len(line["h"]) != problem.equalities:
        raise ValueError
    numbers = [line["f"], *line["g"], *line["h"]]
    values = np.array([math.nan if number is None else float(number) for number in numbers])
    x = _points_of([line["x"]], problem)[0]
    return Evaluation(x, values, dict(line.get("notes", {})))


def _points_of(rows: Any, problem: Problem) -> np.ndarray:
    points = np.array(rows, dtype=float)
    if points.shape[1:] != (problem.dimension,):
        raise ValueError
    problem.require_inside(points, "x")
    return points + 0.0


def _close_inherited() -> None:
    """A forked worker that outlived a killed parent would keep the lock."""
    for journal in list(_open_journals.values()):
        journal.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited)
