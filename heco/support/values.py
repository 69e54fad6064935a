"""Checks of single values that a user gave. Each returns the value in one normal form, or names the key and the fault.

A config may spell a value as text. An algorithm's parameters may not, and use the checks that end in `_between`.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

from heco.errors import InputError, unknown

T = TypeVar("T")

LARGEST_INTEGER = 2**63 - 1  # of the store's columns
LARGEST_EXACT = 2**53  # a float holds every whole number up to this
LONGEST_RANGE = 10_000
RANGE = r"range\(([^()]*)\)"

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}  # as in YAML
_SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}
_DURATION = r"(\d+(?:\.\d+)?) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?) ?"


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
    _require_whole(key, value, number(key, value))
    result = value if isinstance(value, int) else int(float(value))
    if result < least:
        raise InputError(f"{key} must be at least {least}, not {value!r}")
    if result > LARGEST_INTEGER:
        raise InputError(f"{key} must be at most {LARGEST_INTEGER}, not {value!r}")
    return result


def number_between(key: str, value: Any, least: float, most: float) -> float:
    _require_between(key, value, least, most)
    return float(value) + 0.0  # −0.0 becomes 0.0


def whole_between(key: str, value: Any, least: int, most: int = LARGEST_EXACT) -> int:
    _require_between(key, value, least, most)
    _require_whole(key, value, value)
    return int(value)


def _require_between(key: str, value: Any, least: float, most: float) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or value != value:
        raise InputError(f"{key} must be a number, not {value!r}")
    if not least <= value <= most:
        nearest = min(max(value, least), most)
        raise InputError(f"{key}={value} is out of range; the nearest valid choice is {nearest}")


def _require_whole(key: str, value: Any, amount: float) -> None:
    if amount != int(amount):
        raise InputError(f"{key} must be a whole number, not {value!r}; the nearest valid choice is {round(amount)}")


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
    if spelled in choices:
        return spelled
    for option in choices:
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
    if re.fullmatch(rf"(?:{_DURATION})+", spelled):
        value = 0.0
        for amount, unit in re.findall(_DURATION, spelled):
            value += float(amount) * _SECONDS[unit[0]]
    elif isinstance(value, str) and re.search("[a-df-z:]", spelled):
        raise InputError(f"{key} must be seconds, or a time such as 5m or 1h30m, not {value!r}")
    return number(key, value, above=0)


def function(key: str, value: Any) -> str | Callable[..., Any]:
    """The object, or where to find it."""
    return value if callable(value) else text(key, value)


def several(key: str, value: Any, check: Callable[[str, Any], Any] = lambda _, item: item) -> tuple[Any, ...]:
    """A list without its repeats. One value stands for a list of one, and range(…) for its numbers."""
    listed = value if isinstance(value, list) else [value]
    distinct = {}
    for written in listed:
        for item in _expanded(key, written):
            checked = check(key, item)
            distinct[key_of(checked)] = checked
    if not distinct:
        raise InputError(f"{key} must not be empty")
    return tuple(distinct.values())


def key_of(value: Any) -> str:
    """Equal for equal values. Two functions may print alike, and so are told apart by identity."""
    if isinstance(value, dict):
        return repr({key: key_of(item) for key, item in value.items()})
    return f"#{id(value)}" if callable(value) else repr(value)


def mapping(key: str, value: Any, keys: Collection[str] | None = None, *, nulls: bool = False) -> dict[str, Any]:
    """A mapping whose keys are all among `keys`. Its nulls are dropped, unless asked for."""
    if not isinstance(value, Mapping | None):
        raise InputError(f"{key} must hold lines of `name: value`, not {value!r}")
    result = {}
    for name, item in (value or {}).items():
        if keys is not None and name not in keys:
            public = [known for known in keys if not known.startswith("_")]
            raise unknown(f"key in {key}", name, public)
        if nulls or item is not None:
            result[str(name)] = item
    return result


def typed(name: str, value: Any, default: Any) -> Any:
    """The value in the type of its default, where that loses nothing. So 20 and 20.0 are one setting."""
    _require_data(name, value)
    kind = type(default)
    if type(value) is str and kind is bool:
        return _SWITCHES.get(value.strip().lower(), value)
    if type(value) is str and kind in (int, float):
        with suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if kind is float and type(value) is int and abs(value) < LARGEST_EXACT:
        return float(value)
    return value


def _require_data(name: str, value: Any) -> None:
    """A run's identity holds its parameters as JSON, where two other objects could look alike."""
    if isinstance(value, dict):
        value = [*value.keys(), *value.values()]
    if isinstance(value, list):
        for item in value:
            _require_data(name, item)
    elif not isinstance(value, bool | int | float | str | None):
        advice = "use numbers, text, lists and dicts, or bind it with functools.partial"
        raise InputError(f"the parameter {name} cannot hold a {type(value).__name__}: {advice}")


def _expanded(key: str, value: Any) -> list[Any]:
    """As in Python and Hydra, a range stops short of its end. Its steps are decimal, so that 0.1 + 0.2 is 0.3."""
    match = re.fullmatch(RANGE, value.strip()) if isinstance(value, str) else None
    if not match:
        return [value]
    try:
        given = [Decimal(part) for part in match[1].split(",")]
        if len(given) == 1:
            given.insert(0, Decimal(0))
        if len(given) == 2:
            given.append(Decimal(1))
        start, stop, step = given
        count = (stop - start) / step
        if count > LONGEST_RANGE:
            raise InputError(f"{key}: {value} has over {LONGEST_RANGE:,} values")
        kind = float if re.search("[.eE]", match[1]) else int
        length = math.ceil(max(count, Decimal(0)))
        return [kind(start + place * step) for place in range(length)]
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError(f"{key} must be like range(start,stop,step), not {value}") from None
