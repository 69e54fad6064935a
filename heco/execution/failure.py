"""Failed tasks as data, and the rule for giving up on a hopeless batch."""

import re
from dataclasses import dataclass

SUSPICIOUS_FAILURES = 8
SAMPLE_SIZE = 16


@dataclass(frozen=True)
class Failure:
    cause: str  # one line
    traceback: str = ""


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
