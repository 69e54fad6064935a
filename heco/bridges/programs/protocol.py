"""heco's side of the conversation with a program in another process. docs/languages.md defines it."""

import json
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from heco.bridges.accounts import Accounts
from heco.bridges.programs.child import Child, start
from heco.bridges.programs.program import Program
from heco.errors import InputError
from heco.problems import Problem
from heco.solvers.run import Run

LARGEST_REQUEST = 2**26  # bytes


class Connection(NamedTuple):
    child: Child
    requests: BinaryIO
    replies: BinaryIO
    greeting: bytes = b""


def connect(command: Sequence[str], folder: Path, greeting: bytes) -> Connection:
    """Through the program's standard input and output."""
    (requests, its_output), (its_input, replies) = os.pipe(), os.pipe()
    with open(its_input, "rb"), open(its_output, "wb"):  # noqa: PTH123
        child = start(command, folder, stdin=its_input, stdout=its_output)
    return Connection(child, os.fdopen(requests, "rb"), os.fdopen(replies, "wb"), greeting)


def greeting(task: dict[str, Any]) -> bytes:
    lines = [
        f"{name} {_spelt(value if isinstance(value, list) else [value])}"
        for name, value in task.items()
        if name not in ("problem", "parameters")
    ]
    lines += [f"parameter {name} {json.dumps(value)}" for name, value in task["parameters"].items()]
    return "\n".join([*lines, "start", ""]).encode()


def prepare(program: Program, problem: Problem, run: Run, begin: Callable[[Path], Connection]) -> Callable[[], None]:
    """`begin` starts the program in a folder that holds its files."""
    accounts = Accounts(problem, run)

    def search() -> None:
        with program.unpacked() as folder:
            _Conversation(program, problem.dimension, accounts, begin(folder)).hold(folder)

    return lambda: accounts.keep(search)


class _Conversation:
    def __init__(self, program: Program, dimension: int, accounts: Accounts, connection: Connection) -> None:
        self._program, self._dimension, self._accounts = program, dimension, accounts
        self._child, self._requests, self._replies, self._greeting = connection
        self._budget, self._evaluating = accounts.remaining, False

    def hold(self, folder: Path) -> None:
        """Reading and writing block. The watch ends that, if need be, by killing the program."""
        signs = (lambda: self._accounts.remaining, lambda: self._evaluating, self._program.silence_limit)
        watch = threading.Thread(target=self._child.watch, args=signs, daemon=True)
        with ExitStack() as ending:
            for step in (self._requests.close, self._hang_up, self._child.close):
                ending.callback(step)
            watch.start()
            ending.callback(watch.join)
            ending.callback(self._child.kill)
            self._send(self._greeting)
            while self._answer(self._requests.readline(LARGEST_REQUEST)):
                pass
            self._hang_up()
            if self._requests.readline(8).strip() in (b"", b"done"):  # one that asks on is killed at once
                watch.join()
        if fault := self._child.fault(self._budget - self._accounts.remaining, self._budget):
            fault = fault.replace(f"{folder}{os.sep}", "")  # so that one fault reads alike in every run
            raise InputError(f"{self._program.main} {fault}")

    def _answer(self, line: bytes) -> bool:
        """Whether the conversation goes on."""
        word, *rest = line.split() or [b""]
        if len(line) == LARGEST_REQUEST:
            raise self._nonsense(line, f"a request may have at most {LARGEST_REQUEST // 2**20} MiB")
        if word == b"error" or (word == b"done" and not rest):
            self._child.hear(line.decode(errors="replace"))
            return False
        if not line.endswith(b"\n"):  # it ended, perhaps in the middle of a number
            return False
        if word == b"evaluate":
            values = self._evaluate(self._from_text(line, rest))
            return values is not None and self._send("".join(f"{_spelt(row)}\n" for row in values.tolist()).encode())
        if word == b"binary":
            points = self._from_bytes(line, rest)
            values = None if points is None else self._evaluate(points)
            return values is not None and self._send(values.astype("<f8", copy=False).tobytes())
        if not word:
            return True
        raise self._nonsense(line, "that is no request; other output belongs on standard error")

    def _from_text(self, line: bytes, words: list[bytes]) -> np.ndarray:
        if not words or len(words) % self._dimension:
            raise self._nonsense(line, f"a point has {self._dimension} numbers, and that line has {len(words)}")
        try:
            return np.array(list(map(float, words))).reshape(-1, self._dimension)
        except ValueError:
            raise self._nonsense(line, "those are not all numbers") from None

    def _from_bytes(self, line: bytes, words: list[bytes]) -> np.ndarray | None:
        most = LARGEST_REQUEST // (8 * self._dimension)
        if len(words) != 1 or not words[0].isdigit() or len(words[0]) > 20 or int(words[0]) > most:
            raise self._nonsense(line, f"`binary` takes a count of points, at most {most:,}")
        content = self._requests.read(size := int(words[0]) * 8 * self._dimension)
        return np.frombuffer(content, "<f8").reshape(-1, self._dimension) if len(content) == size else None

    def _evaluate(self, points: np.ndarray) -> np.ndarray | None:
        """A row of f, g and h for each point; None if the budget did not reach to all."""
        within = points[: self._accounts.remaining]
        self._evaluating = True
        values = self._accounts.values(within)
        self._evaluating = False
        return values if len(within) == len(points) else None

    def _send(self, content: bytes) -> bool:
        with suppress(OSError):  # it has ended, and its last words are still to be read
            self._replies.write(content)
            self._replies.flush()
        return True

    def _hang_up(self) -> None:
        with suppress(OSError):
            self._replies.close()

    def _nonsense(self, line: bytes, why: str) -> InputError:
        shown = line[:60].decode(errors="replace").rstrip() + "…" * (len(line) > 60)
        return InputError(f"{self._program.main} wrote {shown!r}, but {why}")


def _spelt(numbers: Iterable[float]) -> str:
    """Exactly, and in the spelling of ∞ and NaN that most languages read."""
    return " ".join(map(repr, numbers)).replace("inf", "Infinity").replace("nan", "NaN")
