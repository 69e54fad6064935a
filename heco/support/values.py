"""Checks of single config values. Each returns the value in its one normal form, or names the key and the fault."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeVar

from heco.errors import InputError, unknown

T = TypeVar("T")

LARGEST_INTEGER = 2**63 - 1  # of the store's columns
LONGEST_RANGE = 10_000
RANGE = r"range\(([^()]*)\)"

_SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}
_SPAN = r"(\d+(?:\.\d+)?) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?) ?"


def number(key: str, value: Any, above: float = -math.inf) -> float:
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise InputError(f"{key} must be a finite number, not {value!r}")
    if value <= above:
        raise InputError(f"{key} must be above {above:g}, not {value!r}")
    return float(value)


def whole(key: str, value: Any, least: int = 1) -> int:
    """20, 20.0, 2e1 and "20" are all 20."""
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if not number(key, value).is_integer():
        raise InputError(f"{key} must be a whole number, not {value!r}")
    result = value if isinstance(value, int) else int(float(value))
    if result < least:
        raise InputError(f"{key} must be at least {least}, not {value!r}")
    if result > LARGEST_INTEGER:
        raise InputError(f"{key} must be at most {LARGEST_INTEGER}, not {value!r}")
    return result


def text(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError(f"{key} must be text, not {value!r}")
    return str(value).strip()


def switch(key: str, value: Any) -> bool:
    spelled = str(value).strip().lower()
    if spelled not in ("true", "false", "1", "0"):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return spelled in ("true", "1")


def choice(key: str, value: Any, choices: Collection[str]) -> str:
    """The choice that `value` spells, in any letter case."""
    spelled = str(value).strip()
    for option in sorted(choices, key=lambda option: option != spelled):
        if option.lower() == spelled.lower():
            return option
    raise unknown(key, value, choices)


def optional(check: Callable[..., T], key: str, value: Any, *limits: Any) -> T | None:
    return None if value is None else check(key, value, *limits)


def seconds(key: str, value: Any) -> float:
    """300, 5m, 1h30m and 0:05:00."""
    spelled = str(value).strip().lower()
    if clock := re.fullmatch(r"(?:(\d+):)?(\d+):(\d\d)", spelled):
        spelled = "{}h{}m{}s".format(*clock.groups("0"))
    if re.fullmatch(rf"(?:{_SPAN})+", spelled):
        value = sum(float(amount) * _SECONDS[unit[0]] for amount, unit in re.findall(_SPAN, spelled))
    elif isinstance(value, str) and re.search("[a-df-z:]", spelled):
        raise InputError(f"{key} must be seconds, or a time such as 5m or 1h30m, not {value!r}")
    return number(key, value, above=0)


def function(key: str, value: Any) -> str | Callable[..., Any]:
    """The object, or where to find it."""
    return value if callable(value) else text(key, value)


def several(key: str, value: Any, check: Callable[[str, Any], Any] = lambda _, item: item) -> tuple[Any, ...]:
    """A list without its repeats. One value stands for a list of one, and range(…) for its numbers."""
    listed = value if isinstance(value, list) else [value]
    items = [check(key, item) for written in listed for item in _spread(key, written)]
    if not items:
        raise InputError(f"{key} must not be empty")
    return tuple({key_of(item): item for item in items}.values())


def key_of(value: Any) -> str:
    """Equal for equal values. Two functions may print alike, and so are told apart by identity."""
    if isinstance(value, dict):
        return repr({key: key_of(item) for key, item in value.items()})
    return f"#{id(value)}" if callable(value) else repr(value)


def mapping(key: str, value: Any, keys: Collection[str] | None = None, *, nulls: bool = False) -> dict[str, Any]:
    """A mapping whose keys are all among `keys`. Its nulls are dropped, unless asked for."""
    if not isinstance(value, Mapping | None):
        raise InputError(f"{key} must hold lines of `name: value`, not {value!r}")
    for name in value or ():
        if keys is not None and name not in keys:
            raise unknown(f"key in {key}", name, (known for known in keys if not known.startswith("_")))
    return {str(name): item for name, item in (value or {}).items() if nulls or item is not None}


def _spread(key: str, value: Any) -> list[Any]:
    """As in Python and Hydra, a range stops short of its end. Its steps are decimal, so that 0.1 + 0.2 is 0.3."""
    if not (isinstance(value, str) and (match := re.fullmatch(RANGE, value.strip()))):
        return [value]
    try:
        given = [Decimal(part) for part in match[1].split(",")]
        start, stop, step = [*([Decimal(0)] if len(given) == 1 else []), *given, *[Decimal(1)] * (len(given) < 3)]
        count = (stop - start) / step
        if count > LONGEST_RANGE:
            raise InputError(f"{key}: {value} has over {LONGEST_RANGE:,} values")
        kind = float if re.search("[.eE]", match[1]) else int
        return [kind(start + place * step) for place in range(math.ceil(max(count, Decimal(0))))]
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError(f"{key} must be like range(start,stop,step), not {value}") from None
