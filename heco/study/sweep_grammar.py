"""Hydra's grammar for several values, read as the range of a parameter to tune."""

from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, Override, QuotedString, RangeSweep
from hydra.errors import HydraException

from heco.errors import InputError
from heco.support.values import several


def is_sweep(key: str, value: str) -> bool:
    return _parsed(key, value).is_sweep_override()


def as_parameter(key: str, value: str) -> dict[str, Any]:
    """As it would be written in YAML. interval(0,1) is real, and range(1,9) and int(interval(1,8)) are integers."""
    sweep = _parsed(key, value).value()
    if isinstance(sweep, ChoiceSweep):
        definition: dict[str, Any] = {"choice": [_plain(choice) for choice in sweep.list]}
    elif isinstance(sweep, IntervalSweep):
        kind = "integer" if "int(" in value else "real"
        definition = {kind: [sweep.start, sweep.end]}
    elif isinstance(sweep, RangeSweep):
        definition = _from_range(key, sweep.start, sweep.stop, sweep.step)
    else:
        raise InputError(f"{key} must be like interval(0,1), range(1,9) or choice(a,b), not {value}")
    for tag in sorted(sweep.tags):
        if tag != "log":
            raise InputError(f"{key} has the tag {tag!r}, and the only one is log")
        definition["log"] = True
    return definition


def _from_range(key: str, start: Any, stop: Any, step: Any) -> dict[str, Any]:
    if isinstance(start, int) and isinstance(stop, int) and step == 1:
        return {"integer": [start, stop - 1]}
    return {"choice": list(several(key, f"range({start},{stop},{step})"))}


def _parsed(key: str, value: str) -> Override:
    override = f"{key}={value}"
    try:
        return OverridesParser.create().parse_override(override)
    except (HydraException, RecursionError):
        raise InputError(f"cannot read the value in {override!r:.200}") from None


def _plain(choice: Any) -> Any:
    return choice.text if isinstance(choice, QuotedString) else choice
