"""How a launch speaks to its user."""

from collections.abc import Callable
from dataclasses import dataclass

from heco.support.console import say


def _warn(caution: str) -> None:
    say(f"Warning: {caution}")


@dataclass(frozen=True)
class Voice:
    warn: Callable[[str], None] = _warn  # of what may make a result wrong, and so is never quiet
    quiet: bool = False

    def say(self, line: str) -> None:
        if not self.quiet:
            say(line)
