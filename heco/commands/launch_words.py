"""A launch's record in the words that `heco status` and `heco watch` both use."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from heco.support.phrases import counted
from heco.workflow.progress import duration

Launch = Mapping[str, Any]


def clock(moment: str) -> str:
    """In the reader's time zone."""
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M:%S}"


def origin(launch: Launch) -> str:
    return f"started {clock(launch['started'])} on {launch['host']}, process {launch['pid']}"


def progress(launch: Launch) -> str:
    failed = f" and {launch['failed']:,} failed" if launch["failed"] else ""
    return f"{launch['done']:,} of {counted(launch['total'], 'run')} done{failed} in {duration(launch['seconds'])}"


def pace(launch: Launch) -> list[str]:
    words = [rate(launch["rate"])] if launch["rate"] else []
    if launch["state"] == "running":
        left = launch["seconds_left"]
        words.append("time left not known yet" if left is None else f"about {duration(left)} left")
    return words + [f"{launch['stored']:,} more were stored before"] * bool(launch["stored"])


def rate(per_second: float) -> str:
    units = (("a second", 1), ("a minute", 60), ("an hour", 3_600), ("a day", 86_400))
    unit, seconds = next((unit for unit in units if per_second * unit[1] >= 1), units[-1])
    return f"{per_second * seconds:,.{int(per_second * seconds < 10)}f} runs {unit}"


def ending(launch: Launch) -> str:
    """Empty where there is nothing to explain."""
    if launch["state"] == "dead":
        return f"Last heard of at {clock(launch['updated'])}. Its stored runs are safe: repeat the command to go on."
    return launch["reason"]


def capacity(launch: Launch) -> str:
    cpus = sum(node["cpus"] for node in launch["nodes"])
    return f"{counted(len(launch['nodes']), 'node')} with {cpus:,g} CPU{'s' * (cpus != 1)}"
