import io
import sys

import pytest

from heco.workflow import progress
from heco.workflow.forecast import TASK_SECONDS, Forecast
from heco.workflow.progress import Progress, duration

KIND = "an algorithm", "a problem"


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.1, "1 s"), (89, "89 s"), (150, "2.5 min"), (3000, "50 min"), (18000, "5.0 h"), (864000, "10 days")],
)
def test_duration(seconds, text):
    assert duration(seconds) == text


def test_the_time_left_follows_the_work_left_and_what_each_kind_really_takes():
    forecast = Forecast()
    for kind in ("thrice as slow", "as expected"):
        forecast.expect((kind, ""), 10, 10)
        forecast.expect((kind, ""), 1, 100)
    now = 500.0  # a slow start must not count
    assert forecast.seconds_left() is None
    for _ in range(10):  # the long runs go first, on two CPUs
        for kind, seconds in {"thrice as slow": 30, "as expected": 10}.items():
            now += (seconds + TASK_SECONDS) / 2
            forecast.record((kind, ""), 10, seconds, now)
    assert forecast.seconds_left() == pytest.approx(100 * (3 + 1 + 2 * TASK_SECONDS) / 2)


def advance_twice():
    forecast = Forecast()
    forecast.expect(KIND, 1, 3)
    with Progress(3, forecast) as shown:
        shown.advance(KIND, 1, 1.0)
        shown.advance(KIND, 1, None)


def test_a_log_gets_plain_lines(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    advance_twice()
    *lines, last = capsys.readouterr().err.splitlines()
    assert lines == ["1 of 3 runs done", "1 of 3 runs done and 1 failed"]
    assert last.startswith("1 of 3 runs done and 1 failed in ")


def test_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    advance_twice()
    assert "━" in terminal.getvalue()


def test_a_slow_start_is_forgotten():
    forecast = Forecast()
    forecast.expect(KIND, 1.0, 200)
    for now in [0, 20, 40, *range(41, 100)]:  # compiling, and then a run a second
        forecast.record(KIND, 1.0, 1.0, now)
        left = forecast.seconds_left()
    assert left == pytest.approx(200 - 62)


def test_neither_compilation_nor_an_algorithm_that_has_not_run_enters_the_estimate():
    forecast = Forecast()
    forecast.expect(KIND, 1.0, 100)
    forecast.expect(("another", "a problem"), 1000.0, 100)
    for now, compiling in [(0, 0), (21, 20), (42, 20)]:
        forecast.discount(compiling)
        forecast.record(KIND, 1.0, 1.0, now)
    assert not forecast.is_measured and forecast.seconds_left() == pytest.approx(97, rel=0.01)


@pytest.mark.parametrize(
    ("longest", "aside"), [("", "compiling"), ("Mine on C01 at 10D, run 2", "Mine on C01 at 10D, run 2 has taken 25 s")]
)
def test_when_nothing_ends_it_says_what_it_waits_for(monkeypatch, longest, aside):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    monkeypatch.setattr(progress, "STALL_SECONDS", 0)
    with Progress(3, Forecast(), (lines := []).append) as shown:
        shown.advance(KIND, 1, 1.0)
        shown.wait(longest, 25)
    assert lines[1] == f"1 of 3 runs done; {aside}"
