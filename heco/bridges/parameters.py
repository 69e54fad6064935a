"""The one check of a parameter's value, whether it comes from YAML, a grid, the command line or a keyword."""

from contextlib import suppress
from typing import Any

from heco.errors import InputError

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}  # as in YAML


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
    if kind is float and type(value) is int and abs(value) < 2**53:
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
