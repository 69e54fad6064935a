"""How far a launch has come, and how long the rest will take."""

import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from heco.support.console import say
from heco.support.text import printable

TASK_SECONDS = 0.002  # what a run costs beside its own work
LINE_SECONDS = 10.0  # between plain lines
REDRAW_SECONDS = 0.2
SETTLING_SECONDS = 1.0  # a pace measured over less is noise
STALL_SECONDS = 3.0
STARTING, COMPILING = "starting; a first launch also compiles", "compiling"

Kind = tuple[str, str]  # an algorithm and a problem


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{max(seconds, 1):.0f} s"


@dataclass
class _Account:
    runs_left: int = 0
    prior_left: float = 0.0
    prior_done: float = 0.0
    seconds_done: float = 0.0


class Forecast:
    """Goes by the work left and not by the runs left, since the longest runs go first.

    A run has a prior cost in seconds, which is corrected by what runs of its kind have really taken.
    """

    def __init__(self) -> None:
        self._accounts: dict[Kind, _Account] = defaultdict(_Account)
        self._work_done = 0.0
        self._first_result: float | None = None
        self._last_result = 0.0
        self._marks: deque[tuple[float, float]] = deque()  # the time and the work done, at earlier estimates

    def expect(self, kind: Kind, prior: float, runs: int) -> None:
        self._accounts[kind].runs_left += runs
        self._accounts[kind].prior_left += runs * prior

    def calibrate(self, kind: Kind, prior: float, seconds: float) -> None:
        self._accounts[kind].prior_done += prior
        self._accounts[kind].seconds_done += seconds

    def record(self, kind: Kind, prior: float, seconds: float | None, now: float) -> None:
        """A run has ended; without `seconds` if it failed."""
        self.expect(kind, prior, -1)
        if seconds is None:
            return
        self.calibrate(kind, prior, seconds)
        self._last_result = now
        if self._first_result is None:  # the pace counts from here, which leaves out start-up
            self._first_result = now
            self._marks.append((now, 0.0))
        else:
            self._work_done += seconds + TASK_SECONDS

    def usual_seconds(self, kind: Kind, prior: float) -> float | None:
        """What such a run has taken so far."""
        account = self._accounts[kind]
        return prior * account.seconds_done / account.prior_done if account.prior_done else None

    def discount(self, seconds: float) -> None:
        """Time that a worker spent compiling says nothing of the pace."""
        if self._first_result is not None:
            self._work_done += seconds

    @property
    def is_measured(self) -> bool:
        """Whether a run has finished of every kind that is still to come."""
        return all(account.prior_done or not account.runs_left for account in self._accounts.values())

    def work_left(self, *, guessing: bool = True) -> float:
        """In seconds of one CPU. An algorithm without a finished run counts only when `guessing`."""
        by_algorithm = defaultdict(list)
        for (algorithm, _), account in self._accounts.items():
            by_algorithm[algorithm].append(account)
        guess = (_factor(self._accounts.values()) or 1) if guessing else 0
        seconds = 0.0
        for accounts in by_algorithm.values():
            usual = _factor(accounts) or guess
            seconds += sum(
                one.prior_left * (_factor([one]) or usual) + one.runs_left * TASK_SECONDS for one in accounts
            )
        return seconds

    def seconds_left(self) -> float | None:
        """At the pace of the launch's later half, so that nodes that came or went are forgotten."""
        now = self._last_result
        if self._first_result is None or now - self._first_result < SETTLING_SECONDS:
            return None
        if now > self._marks[-1][0]:
            self._marks.append((now, self._work_done))
        while self._marks[1][0] <= (self._first_result + now) / 2:
            self._marks.popleft()
        since, done_before = self._marks[0]
        done = self._marks[-1][1] - done_before
        return self.work_left(guessing=False) * (now - since) / done if done else None


def _factor(accounts: Iterable[_Account]) -> float:
    """By which their finished runs have exceeded their priors; 0 if there are none."""
    finished = [account for account in accounts if account.prior_done]
    return sum(one.seconds_done for one in finished) / sum(one.prior_done for one in finished) if finished else 0


class Progress:
    """A bar on a terminal, and plain lines anywhere else."""

    def __init__(self, total: int, forecast: Forecast, say: Callable[[str], None] = say, *, bar: bool = True) -> None:
        self.done = self.failed = 0
        self.seconds_left: float | None = None
        self._total, self._forecast, self._say = total, forecast, say
        self._started = self._drawn = self._said = self._advanced = time.monotonic()
        self._aside = ""
        console = Console(stderr=True)
        self._plain = not (bar and sys.stderr.isatty() and console.is_interactive)
        columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Bar(*columns, console=console, transient=True, refresh_per_second=1 / REDRAW_SECONDS)
        self._task = self._bar.add_task(STARTING, total=total)

    def __enter__(self) -> "Progress":
        if not self._plain:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._plain:
            self._bar.stop()
        self._say(f"{self._tally()} in {duration(time.monotonic() - self._started)}.")

    def advance(self, kind: Kind, prior: float, seconds: float | None) -> None:
        self._advanced = time.monotonic()
        self.done += seconds is not None
        self.failed += seconds is None
        self._forecast.record(kind, prior, seconds, self._advanced)
        self._aside = ""
        self._show(self._advanced)

    def wait(self, longest: str, seconds: float) -> None:
        """Says which run has taken longest so far, if any has begun, once nothing has ended for a while."""
        now = time.monotonic()
        is_stalled = now - self._advanced >= STALL_SECONDS
        if longest:
            self._aside = f"{printable(longest)} has taken {duration(seconds)}" * (
                is_stalled and seconds >= STALL_SECONDS
            )
        else:
            self._aside = COMPILING * is_stalled if self.done + self.failed else STARTING
        self._show(now)

    def _show(self, now: float) -> None:
        pause = max(LINE_SECONDS, (now - self._advanced) / 2)  # a log gets ever fewer lines while nothing ends
        is_line_due = self._plain and now - self._said >= pause
        if now - self._drawn < REDRAW_SECONDS and not is_line_due:
            return
        self._drawn, left, is_measured = now, self._forecast.seconds_left(), self._forecast.is_measured
        self.seconds_left = left if is_measured else None
        line = self._tally()
        if left is not None and (is_measured or left > LINE_SECONDS):
            line += f", {'about' if is_measured else 'at least'} {duration(left)} left"
        line += f"; {self._aside}" if self._aside else ""
        if is_line_due:
            self._said = now
            self._say(line)
        self._bar.update(self._task, completed=self.done + self.failed, description=line)

    def _tally(self) -> str:
        return f"{self.done:,} of {self._total:,} runs done" + (f" and {self.failed:,} failed" if self.failed else "")
