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
from heco.support.phrases import counted
from heco.workflow.progress import duration

SHARE = 0.004 * min(usable_cpus(), 8)  # of one CPU's time, for each part, while a launch is running
WORDS = {"words": launch_words, "counted": counted, "duration": duration, "which_run": which_run}


class Page:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._is_busy = False
        self.parts = {
            "launches": Part("launches", self._launches, time.monotonic_ns, lambda: self._is_busy),
            "store": Part("store", self._contents, store.stamp, lambda: self._is_busy),
            "ranks": Part("ranks", lambda: {"tables": views.ranks(store)}, store.stamp, lambda: self._is_busy),
        }

    def whole(self) -> str:
        """The ranks can take seconds, so the browser asks for them afterwards."""
        parts = {name: self.parts[name].html() for name in ("launches", "store")}
        return fill("live/page.html", store=str(self._store), parts=parts)

    def _launches(self) -> dict[str, Any]:
        launches = [launch for launch in reversed(self._store.launches()) if launch["recent"]]
        self._is_busy = any(launch["state"] == "running" for launch in launches)
        return {"launches": launches, "grid": views.grid, "throughput": views.throughput}

    def _contents(self) -> dict[str, Any]:
        contents = self._store.contents()
        return contents | {"rows": count_rows(contents["groups"]), "examples": views.examples(self._store, contents)}


class Part:
    """`values` fill its template. They are found again only once `stamp` has changed, however many browsers ask."""

    def __init__(
        self,
        name: str,
        values: Callable[[], dict[str, Any]],
        stamp: Callable[[], Hashable],
        is_busy: Callable[[], bool],
    ) -> None:
        self._name, self._values, self._stamp, self._is_busy = name, values, stamp, is_busy
        self._html, self._due = "", 0.0
        self._drawn: Hashable = None
        self._lock = threading.Lock()

    def html(self) -> str:
        with self._lock:
            if time.monotonic() >= self._due or not self._is_busy():
                began, is_first = time.thread_time(), not self._html
                self._draw()
                if not is_first:  # which reads everything, and says little of what the next will cost
                    self._due = time.monotonic() + (time.thread_time() - began) / SHARE
            return self._html

    def _draw(self) -> None:
        try:
            if (stamp := self._stamp()) != self._drawn:
                now = time.strftime("%H:%M:%S")
                self._html, self._drawn = fill(f"live/{self._name}.html", **WORDS, **self._values(), now=now), stamp
        except InputError as error:  # the store may be back at the next look
            self._html, self._drawn = fill("live/trouble.html", error=error), None
