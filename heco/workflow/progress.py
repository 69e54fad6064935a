"""Telling the user how far a launch has come."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from heco.support.console import say
from heco.support.text import printable
from heco.workflow.forecast import Forecast, Kind

LINE_SECONDS = 10.0  # between plain lines
REDRAW_SECONDS = 0.2
STALL_SECONDS = 3.0
STARTING = "starting; a first launch also compiles"
COMPILING = "compiling"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        amount = seconds / length
        if amount >= 10:
            return f"{amount:,.0f} {unit}"
        if amount >= 1.5:
            return f"{amount:.1f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def _print_warning(warning: str) -> None:
    say(f"Warning: {warning}")


@dataclass(frozen=True)
class Messages:
    """Where a launch's messages go."""

    warn: Callable[[str], None] = _print_warning  # of what may make a result wrong, and so is never quiet
    quiet: bool = False

    def say(self, line: str) -> None:
        if not self.quiet:
            say(line)


class Progress:
    """A bar on a terminal, and plain lines anywhere else."""

    def __init__(self, total: int, forecast: Forecast, say: Callable[[str], None] = say, *, bar: bool = True) -> None:
        self.done = 0
        self.failed = 0
        self.seconds_left: float | None = None
        self.remark = ""  # follows the counts
        self._total = total
        self._forecast = forecast
        self._say = say
        self._started = time.monotonic()
        self._drawn_at = self._started
        self._said_at = self._started
        self._advanced_at = self._started
        self._delay = ""  # why nothing ends
        console = Console(stderr=True)
        self._has_bar = bar and sys.stderr.isatty() and console.is_interactive
        columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Bar(*columns, console=console, transient=True, refresh_per_second=1 / REDRAW_SECONDS)
        self._task = self._bar.add_task(STARTING, total=total)

    def __enter__(self) -> "Progress":
        if self._has_bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_bar:
            self._bar.stop()
        seconds = time.monotonic() - self._started
        self._say(f"{self._counts()} in {duration(seconds)}.")

    def advance(self, kind: Kind, prior: float, seconds: float | None) -> None:
        """A run has ended; without `seconds` if it failed."""
        self._advanced_at = time.monotonic()
        if seconds is None:
            self.failed += 1
        else:
            self.done += 1
        self._forecast.record(kind, prior, seconds, self._advanced_at)
        self._delay = ""
        self._show(self._advanced_at)

    def wait(self, longest: str, seconds: float, waiting: str = "") -> None:
        """Once nothing has ended for a while, say why. `longest` names the run that has taken longest, if any."""
        now = time.monotonic()
        is_stalled = now - self._advanced_at >= STALL_SECONDS
        self._delay = ""
        if waiting:
            self._delay = waiting
        elif longest:
            if is_stalled and seconds >= STALL_SECONDS:
                self._delay = f"{printable(longest)} has taken {duration(seconds)}"
        elif not self.done + self.failed:
            self._delay = STARTING
        elif is_stalled:
            self._delay = COMPILING
        self._show(now)

    def _show(self, now: float) -> None:
        pause = max(LINE_SECONDS, (now - self._advanced_at) / 2)  # a log gets ever fewer lines while nothing ends
        is_line_due = not self._has_bar and now - self._said_at >= pause
        if now - self._drawn_at < REDRAW_SECONDS and not is_line_due:
            return
        self._drawn_at = now
        parts = [self._counts() + self._time_left(), self.remark, self._delay]
        line = "; ".join(part for part in parts if part)
        if is_line_due:
            self._said_at = now
            self._say(line)
        self._bar.update(self._task, completed=self.done + self.failed, description=line)

    def _time_left(self) -> str:
        seconds = self._forecast.seconds_left()
        is_measured = self._forecast.is_measured
        self.seconds_left = seconds if is_measured else None
        if seconds is None:
            return ""
        if is_measured:
            return f", about {duration(seconds)} left"
        return f", at least {duration(seconds)} left" if seconds > LINE_SECONDS else ""

    def _counts(self) -> str:
        counts = f"{self.done:,} of {self._total:,} runs done"
        if self.failed:
            counts += f" and {self.failed:,} failed"
        return counts
