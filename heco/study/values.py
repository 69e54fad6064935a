"""Checks of single config values. Each returns the value in its one normal form, or names the key and the fault."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from heco.errors import InputError, unknown

T = TypeVar("T")

LARGEST_INTEGER = 2**63 - 1  # of the store's columns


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


def several(key: str, value: Any, check: Callable[[str, Any], Any] = lambda _, item: item) -> tuple[Any, ...]:
    """A list without its repeats. One value stands for a list of one."""
    items = [check(key, item) for item in (value if isinstance(value, list) else [value])]
    if not items:
        raise InputError(f"{key} must not be empty")
    return tuple({repr(item): item for item in items}.values())


def mapping(key: str, value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A mapping without its nulls, whose keys are all among `keys`."""
    if not isinstance(value, Mapping | None):
        raise InputError(f"{key} must hold lines of `name: value`, not {value!r}")
    for name in value or ():
        if keys is not None and name not in keys:
            raise unknown(f"key in {key}", name, (known for known in keys if not known.startswith("_")))
    return {str(name): item for name, item in (value or {}).items() if item is not None}
