import io
import sys

import pytest

from heco.workflow import progress
from heco.workflow.progress import TASK_SECONDS, Forecast, Progress, duration


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.1, "1 s"), (89, "89 s"), (150, "2.5 min"), (3000, "50 min"), (18000, "5.0 h"), (864000, "10 days")],
)
def test_duration(seconds, text):
    assert duration(seconds) == text


def test_the_time_left_follows_the_work_left_and_what_each_kind_really_takes():
    forecast = Forecast()
    for kind in ("thrice as slow", "as expected"):
        forecast.expect(kind, 10, 10)
        forecast.expect(kind, 1, 100)
    now = 500.0  # a slow start must not count
    assert forecast.seconds_left(now) is None
    for _ in range(10):  # the long runs go first, on two CPUs
        for kind, seconds in {"thrice as slow": 30, "as expected": 10}.items():
            now += (seconds + TASK_SECONDS) / 2
            forecast.record(kind, 10, seconds, now)
    assert forecast.seconds_left(now) == pytest.approx(100 * (3 + 1 + 2 * TASK_SECONDS) / 2)


def advance_twice():
    forecast = Forecast()
    forecast.expect("kind", 1, 3)
    with Progress(3, forecast) as shown:
        shown.advance("kind", 1, 1.0)
        shown.advance("kind", 1, None)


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
    forecast.expect("kind", 1.0, 200)
    for now in [0, 20, 40, *range(41, 100)]:  # compiling, and then a run a second
        forecast.record("kind", 1.0, 1.0, now)
        left = forecast.seconds_left(now)
    assert left == pytest.approx(200 - 62)
