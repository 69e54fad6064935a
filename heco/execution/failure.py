"""Failed tasks as data, and the rule for giving up on a hopeless batch."""

import re
from dataclasses import dataclass
from traceback import TracebackException

from heco.errors import InputError

SUSPICIOUS_FAILURES = 8
SAMPLE_SIZE = 16

# The frames between a worker and a user's code, which tell the user nothing.
_MACHINERY = re.compile(
    r"/heco/(execution|study|solvers|numerics|problems)/|/heco/bridges/(?!adapters)|/ray/(_private|util)/"
    r"|/(contextlib|threading)\.py"
)


@dataclass(frozen=True)
class Failure:
    cause: str  # one line
    traceback: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        described = TracebackException.from_exception(error)
        if isinstance(error, InputError) and not any(_is_telling(frame.filename) for frame in described.stack):
            return cls(" ".join(str(error).split())[:500])  # heco's own verdict, as on a program that crashed
        link: TracebackException | None = described
        while link:
            link.stack[:] = [frame for frame in link.stack if _is_telling(frame.filename)] or link.stack
            link = link.__cause__ or link.__context__
        cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:500]
        return cls(cause, "".join(described.format()))

    @classmethod
    def of_death(cls, cause: str, output: str) -> tuple["Failure", str]:
        """Parts what a dead worker printed into the stacks that Python dumped at the end, and the rest."""
        printed, *dump = re.split(r"(?=Fatal Python error: |Timeout \(\d+:[\d:.]+\)!\n)", output, maxsplit=1)
        frames = [line for line in "".join(dump).splitlines() if line.startswith("  File ") and _is_telling(line)]
        signal = re.findall(r"^Fatal Python error: (.*)", "".join(dump))
        lines = ["Traceback (most recent call last):", *reversed(frames), *signal, ""]
        return cls(cause, "\n".join(lines) if frames else ""), printed if frames else output


def _is_telling(file: str) -> bool:
    return not _MACHINERY.search(file.replace("\\", "/"))


class StoppedEarly(Exception):
    """Every task so far has failed alike, so the rest were not tried."""


class EarlyStop:
    """Tells when everything fails alike.

    Neighbouring items resemble each other, so the first failures prove little about the rest. They only call for a
    sample from all over the rest, and that decides.
    """

    def __init__(self) -> None:
        self.failures = 0
        self.sample: set[int] = set()
        self._kinds: set[str | None] = set()
        self._sample_failures = 0

    def record(self, index: int, result: object) -> None:
        if isinstance(result, Failure):
            self._kinds.add(re.sub(r"0x\w+|-?\d[\d.e+-]*", "", result.cause))
            self.failures += 1
            self._sample_failures += index in self.sample
        else:
            self._kinds.add(None)

    def draw_sample(self, untried: range) -> list[int]:
        """The items to try out of turn: none, except once when suspicion arises."""
        if self.sample or self.failures < SUSPICIOUS_FAILURES or len(self._kinds) > 1 or len(untried) <= SAMPLE_SIZE:
            return []
        self.sample = {untried[step * (len(untried) - 1) // (SAMPLE_SIZE - 1)] for step in range(SAMPLE_SIZE)}
        return sorted(self.sample)

    @property
    def hopeless(self) -> bool:
        return len(self._kinds) == 1 and self._sample_failures == SAMPLE_SIZE
