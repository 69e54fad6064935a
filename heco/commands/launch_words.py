"""A launch's record in the words that `heco status` and `heco watch` both use."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from heco.support.phrases import counted, plural
from heco.workflow.progress import duration

Launch = Mapping[str, Any]

_UNITS = {"a second": 1, "a minute": 60, "an hour": 3_600, "a day": 86_400}


def clock(moment: str) -> str:
    """In the reader's time zone."""
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M:%S}"


def state(launch: Launch) -> str:
    """For the live page, which can tell that a launch has fallen silent."""
    if launch["state"] == "silent":
        return f"no contact since {clock(launch['updated'])}"
    return "stopped" if launch["state"] == "dead" else launch["state"]


def origin(launch: Launch) -> str:
    return f"started {clock(launch['started'])} on {launch['host']}, process {launch['pid']}"


def progress(launch: Launch) -> str:
    runs = counted(launch["total"], "run")
    words = f"{launch['done']:,} of {runs} done"
    if launch["failed"]:
        words += f" and {launch['failed']:,} failed"
    return f"{words} in {duration(launch['seconds'])}"


def pace(launch: Launch) -> list[str]:
    words = []
    if launch["rate"]:
        words.append(rate(launch["rate"]))
    if launch["state"] == "running":
        left = launch["seconds_left"]
        if left is None:
            words.append("time left not known yet")
        else:
            words.append(f"about {duration(left)} left")
    if launch["stored"]:
        words.append(f"{launch['stored']:,} more were stored before")
    return words


def rate(per_second: float) -> str:
    """In the shortest unit of time that has a whole run."""
    for unit, seconds in _UNITS.items():
        runs = per_second * seconds
        if runs >= 10:
            return f"{runs:,.0f} runs {unit}"
        if runs >= 1:
            break
    return f"{runs:.1f} runs {unit}"


def ending(launch: Launch) -> str:
    """Empty where there is nothing to explain."""
    if launch["state"] == "dead":
        return f"Last heard of at {clock(launch['updated'])}. Its stored runs are safe: repeat the command to go on."
    return launch["reason"]


def capacity(launch: Launch) -> str:
    cpus = sum(node["cpus"] for node in launch["nodes"])
    nodes = counted(len(launch["nodes"]), "node")
    return f"{nodes} with {cpus:,g} {plural('CPU', cpus)}"
