"""The records of launches, and telling a dead launch from a live one although machines' clocks differ."""

import hashlib
import os
import re
import socket
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import psutil

from heco.store.folder import Folder, is_abandoned
from heco.store.records import Record, moment, number, read_json, text, whole, write_json

BEAT_SECONDS = 2.0
FRESH_SECONDS = 15.0  # a record this young is a live launch's
PATIENCE_SECONDS = 5.0  # how long an older one is watched for a change
CLOCK_ERROR_SECONDS = 26 * 3600  # the widest gap between time zones; a record older than this is not watched
KEPT = 20
MOST_BYTES = 32 * 2**20

COUNTS = ("planned", "stored", "done", "failed")
LAUNCH = {
    "name": text,
    "state": text,
    "reason": text,
    "host": text,
    "machine": text,
    "pid": whole,
    "born": number,
    "started": moment,
    "updated": moment,
    "seconds": number,
    "seconds_left": lambda seconds: None if seconds is None else number(seconds),
    "groups": [{"label": text, "revision": text, "dimension": whole} | dict.fromkeys(COUNTS, whole)],
    "nodes": [{"name": text, "cpus": number}],
    "running": whole,
    "longest": [{"label": text, "problem": text, "dimension": whole, "run": whole, "node": text, "seconds": number}],
    "history": [lambda point: (number(point[0]), whole(point[1]))],
}

_FILE = re.compile(r"launch-.*\.json")


class LaunchFiles:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._ended: dict[str, Record] = {}  # these no longer change
        self._seen: dict[str, tuple[float, float, bool]] = {}  # its `seconds`, since when, and if it was seen to change

    def write(self, name: str, record: str) -> None:
        write_json(self._folder, f"_launches/launch-{name}.json", record)

    def read(self) -> list[Record]:
        """Oldest first. A `state` of "running" that is not true becomes "dead", which can take a few seconds."""
        while True:
            launches = [self._judged(launch, written) for _, launch, written in self._records() if launch]
            if all(launch["state"] != "unsure" for launch in launches):
                return sorted(launches, key=lambda launch: launch["started"])
            time.sleep(BEAT_SECONDS / 4)

    def forget_old(self) -> None:
        """Should a live launch be among them, its next beat brings it back."""
        if len(self._folder.list("_launches")) > KEPT:
            for name, launch, written in self._records()[:-KEPT]:
                if not launch or self._judged(launch, written)["state"] != "running":
                    self._folder.delete(name)

    def _records(self) -> list[tuple[str, Record | None, float]]:
        records = []
        for entry in self._folder.list("_launches", unfinished=True):
            if _FILE.fullmatch(entry.base_name):
                name = f"_launches/{entry.base_name}"
                launch = self._ended.get(name) or read_json(self._folder, name, LAUNCH, MOST_BYTES)
                if not (launch or self._folder.is_local or is_abandoned(entry)):  # on Azure it is empty while rewritten
                    time.sleep(BEAT_SECONDS / 4)
                    launch = read_json(self._folder, name, LAUNCH, MOST_BYTES)
                if launch and launch["state"] != "running":
                    self._ended[name] = launch
                records.append((name, launch, (entry.mtime_ns or 0) / 1e9))
        return records

    def _judged(self, launch: Record, written: float) -> Record:
        return launch | {"state": self._liveness(launch, written)} if launch["state"] == "running" else launch

    def _liveness(self, launch: Record, written: float) -> str:
        """`written` is by the store's clock, `updated` by the launch's, and neither need agree with ours."""
        is_here = launch["machine"] == _machine()
        if is_here and (alive := _is_alive(launch["pid"], launch["born"])) is not None:
            return "running" if alive else "dead"
        now = time.monotonic()
        seconds, since, changed = self._seen.setdefault(launch["name"], (launch["seconds"], now, False))
        if seconds != launch["seconds"]:
            # A change shows life just now only if the last look was recent.
            since, changed = now, now - since < FRESH_SECONDS
            self._seen[launch["name"]] = launch["seconds"], since, changed
        if now - since >= FRESH_SECONDS:
            return "dead"
        ages = [time.time() - then for then in (written, datetime.fromisoformat(launch["updated"]).timestamp())]
        if changed or any(-BEAT_SECONDS < age < FRESH_SECONDS for age in ages):
            return "running"
        return "dead" if now - since >= PATIENCE_SECONDS or min(ages) > CLOCK_ERROR_SECONDS else "unsure"


def this_process() -> Record:
    born = psutil.Process().create_time()
    return {"host": socket.gethostname(), "machine": _machine(), "pid": os.getpid(), "born": born}


def _machine() -> str:
    """Equal for processes that can see each other's ids, which two containers of one name cannot."""
    marks = [socket.gethostname()]
    with suppress(OSError):  # only Linux has these
        marks += [Path("/proc/sys/kernel/random/boot_id").read_text(), str(Path("/proc/self/ns/pid").readlink())]
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]


def _is_alive(pid: int, born: float) -> bool | None:
    """None if the process cannot tell: its id may have been used again, or it is hidden from this user."""
    try:
        if not psutil.pid_exists(pid) or (process := psutil.Process(pid)).status() == psutil.STATUS_ZOMBIE:
            return False
        return abs(process.create_time() - born) < 1 or None
    except (psutil.Error, OverflowError):
        return None
