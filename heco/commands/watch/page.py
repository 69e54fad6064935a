"""The live page, in parts that are each drawn again no oftener than a running launch can spare the time."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Any

from heco.commands import launch_words
from heco.commands.choosing import count_rows, which_run
from heco.commands.watch import views
from heco.errors import InputError
from heco.execution import usable_cpus
from heco.report.templating import fill
from heco.store import Store
from heco.support import phrases
from heco.workflow.progress import duration

SHARE = 0.004 * min(usable_cpus(), 8)  # of one CPU's time, for each part, while a launch is running
HEAD_START = 3.0  # seconds of CPU time beyond that, so that a launch's first minute is shown at once
SILENCE_SECONDS = 6.0  # three heartbeats
HELPERS = {"words": launch_words, "phrases": phrases, "views": views, "duration": duration, "which_run": which_run}


class Page:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._launches: list[dict[str, Any]] = []  # oldest first, as last read
        self._last_change: dict[str, tuple[str, float]] = {}  # by launch: its `updated`, and since when it has said so
        self.parts = {
            "launches": Part("launches", self._read_launches, time.monotonic_ns),
            "store": Part("store", self._contents, lambda: (store.stamp(), self._since()), self._running),
            "ranks": Part("ranks", self._ranks, lambda: (store.stamp(), self._main_labels()), self._running),
        }

    def whole(self) -> str:
        """The ranks can take seconds, so the browser asks for them afterwards."""
        parts = {name: self.parts[name].html() for name in ("launches", "store")}
        return fill("live/page.html", store=str(self._store), parts=parts)

    def log(self, run_id: str) -> str | None:
        """The page of a run that failed; None if it has not, or has been done since."""
        run = views.failed_logs(self._store).get(run_id)
        if run is None:
            return None
        return fill("live/run.html", **HELPERS, run=run)

    def _read_launches(self) -> dict[str, Any]:
        self._launches = self._store.launches()
        shown = []
        for launch in reversed(self._launches):
            if launch["recent"]:
                if self._is_silent(launch):
                    shown.append(launch | {"state": "silent"})
                else:
                    shown.append(launch)
        return {"launches": shown, "exists": bool(shown) or self._store.exists()}

    def _is_silent(self, launch: dict[str, Any]) -> bool:
        """A launch that is suspended, or whose machine is cut off, does not say so. Its clock need not be ours."""
        now = time.monotonic()
        updated, since = self._last_change.get(launch["name"], ("", now))
        if updated != launch["updated"]:
            self._last_change[launch["name"]] = launch["updated"], now
            return False
        return launch["state"] == "running" and now - since > SILENCE_SECONDS

    def _running(self) -> frozenset[str]:
        return frozenset(launch["name"] for launch in self._launches if launch["state"] == "running")

    def _since(self) -> str:
        """When the first of the launches that the page shows started."""
        return min((launch["started"] for launch in self._launches if launch["recent"]), default="")

    def _main_labels(self) -> frozenset[str]:
        return views.main_labels(self._launches)

    def _contents(self) -> dict[str, Any]:
        contents = self._store.contents()
        rows = []
        for suite, instance, label, *counts in count_rows(contents["groups"]):
            rows.append((label, suite, instance, *counts))  # the first column stays in sight
        causes = views.failures(self._store, self._since())
        return contents | {"rows": rows, "causes": causes}

    def _ranks(self) -> dict[str, Any]:
        return {"tables": views.ranks(self._store, self._main_labels())}


class Part:
    """`values` fill its template. They are found again only once `stamp` has changed, however many browsers ask.

    While `running` names any launch, the part keeps to its share of the time.
    """

    def __init__(
        self,
        name: str,
        values: Callable[[], dict[str, Any]],
        stamp: Callable[[], Hashable],
        running: Callable[[], frozenset[str]] = frozenset,
    ) -> None:
        self._name = name
        self._values = values
        self._stamp = stamp
        self._running = running
        self._html = ""
        self._drawn: Hashable = None  # the stamp of `_html`
        self._spared: frozenset[str] = frozenset()  # the launches for which time is being counted
        self._counted_since = 0.0
        self._spent = 0.0
        self._lock = threading.Lock()

    def html(self) -> str:
        with self._lock:
            if not self._html:
                self._draw()  # this reads everything, and says little of what the next will cost
            elif self._has_time():
                began = time.thread_time()
                self._draw()
                self._spent += time.thread_time() - began
            return self._html

    def _has_time(self) -> bool:
        running = self._running()
        now = time.monotonic()
        if running != self._spared:
            self._spared = running
            self._counted_since = now
            self._spent = 0.0
        return not running or self._spent <= HEAD_START + SHARE * (now - self._counted_since)

    def _draw(self) -> None:
        try:
            stamp = self._stamp()
            if stamp != self._drawn:
                now = time.strftime("%H:%M:%S")
                self._html = fill(f"live/{self._name}.html", **HELPERS, **self._values(), now=now)
                self._drawn = stamp
        except InputError as error:  # the store may be back at the next look
            self._html = fill("live/trouble.html", error=error)
            self._drawn = None
