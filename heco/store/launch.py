"""A launch's account of itself: one small file, rewritten every few seconds, that `status` and `watch` read."""

import heapq
import json
import logging
import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from heco.store.folder import Folder
from heco.store.launches import BEAT_SECONDS, COUNTS, LaunchFiles, this_process
from heco.store.records import Record, moment
from heco.store.schema import unique_stamp
from heco.store.versions import VersionFiles
from heco.support.text import redact


class Planned(NamedTuple):
    """The runs of one algorithm on one problem."""

    label: str
    revision: str
    suite: str
    problem: str
    dimension: int
    problem_digest: str
    runs: int
    stored: int  # of these, before the launch


Running = tuple[str, str, int, int, str, float]  # label, problem, dimension, run, node, seconds so far

HISTORY_POINTS = 240
LONGEST_KEPT = 10
LAST_WRITE_SECONDS = 10  # a store that hangs must not hold up the launch's end
LAST_WRITE_TRIES = 3

log = logging.getLogger("heco.store")


class Launch:
    """Made by `Store.launch`. Its methods only note a value, and a thread does the writing."""

    def __init__(self, folder: Folder, plan: Iterable[Planned]) -> None:
        self._files, self._versions = LaunchFiles(folder), VersionFiles(folder)
        self._groups: dict[tuple[str, str, int], Counter[str]] = defaultdict(Counter)
        self._plan = list(plan)
        for cell in self._plan:
            counts = self._groups[cell.label, cell.revision, int(cell.dimension)]
            counts.update(planned=int(cell.runs), stored=int(cell.stored))
        self._began = time.monotonic()
        self._facts: Record = {"name": unique_stamp(), "started": moment(datetime.now(UTC)), "nodes": []}
        self._state, self._reason = "running", ""
        self._ends: float | None = None
        self._running: tuple[float, list[Running]] = self._began, []
        self._history, self._spacing = [(0.0, 0)], BEAT_SECONDS / 2
        self._closing = threading.Event()

    def ended(self, label: str, revision: str, dimension: int, ok: bool = True) -> None:
        self._groups[label, revision, dimension]["done" if ok else "failed"] += 1

    def set_seconds_left(self, seconds: float | None) -> None:
        self._ends = time.monotonic() + seconds if seconds is not None and math.isfinite(seconds) else None

    def set_nodes(self, nodes: Iterable[tuple[str, float]]) -> None:
        """The name and the CPUs of each."""
        self._facts["nodes"] = [{"name": str(name), "cpus": float(cpus)} for name, cpus in nodes]

    def set_running(self, runs: Iterable[Running]) -> None:
        """Their seconds go on counting until the next call."""
        self._running = time.monotonic(), list(runs)

    def fail(self, reason: str) -> None:
        """For a launch that gives up without an exception."""
        self._reason = redact(reason)[:1000] or "no reason given"

    @contextmanager
    def reporting(self) -> Iterator["Launch"]:
        thread = threading.Thread(target=self._keep_reporting, name="heco launch record", daemon=True)
        thread.start()
        state = "interrupted"
        try:
            yield self
            state = "failed" if self._reason else "finished"
        except Exception as error:
            state = "failed"
            self.fail(f"{type(error).__name__}: {error}")
            raise
        finally:
            self._state = state
            self._closing.set()
            thread.join(LAST_WRITE_SECONDS)

    def _keep_reporting(self) -> None:
        _try(self._versions.note, map(Planned._asdict, self._plan))
        if all(cell.runs <= cell.stored for cell in self._plan):
            return  # it would only push a launch that did something out of sight
        _try(self._write)
        _try(self._files.forget_old)
        while not self._closing.wait(BEAT_SECONDS):
            _try(self._write)
        any(_try(self._write) for _ in range(LAST_WRITE_TRIES))

    def _write(self) -> None:
        now, live = time.monotonic(), self._state == "running"
        groups: list[Record] = [
            {"label": label, "revision": revision, "dimension": dimension} | {key: counts[key] for key in COUNTS}
            for (label, revision, dimension), counts in self._groups.copy().items()
        ]
        self._extend_history(round(now - self._began, 3), sum(group["done"] + group["failed"] for group in groups))
        since, running = self._running if live else (now, [])
        longest = [
            {"label": label, "problem": problem, "dimension": dimension, "run": run, "node": str(node)}
            | {"seconds": seconds + now - since}
            for label, problem, dimension, run, node, seconds in heapq.nlargest(LONGEST_KEPT, running, lambda r: r[-1])
        ]
        ends = self._ends
        record = self._facts | this_process() | {"state": self._state, "reason": self._reason}
        record |= {"updated": moment(datetime.now(UTC)), "seconds": now - self._began}
        record |= {"seconds_left": max(ends - now, 0) if live and ends else None, "groups": groups}
        record |= {"running": len(running), "longest": longest, "history": self._history}
        self._files.write(record["name"], json.dumps(record, default=str))

    def _extend_history(self, seconds: float, ended: int) -> None:
        """Runs ended so far, at evenly spaced times and now. Every other point goes when there are too many."""
        history = self._history
        if len(history) > 1 and history[-1][0] - history[-2][0] < self._spacing:
            history.pop()
        if len(history) > HISTORY_POINTS:
            history[:] = history[::2]
            self._spacing = history[-1][0] / (len(history) - 1)
        history.append((seconds, ended))


def _try(action: Any, *arguments: object) -> bool:
    """No trouble with the record may fail the launch."""
    try:
        action(*arguments)
    except Exception as error:
        log.debug("the launch's record was not written: %s", error)
        return False
    return True
