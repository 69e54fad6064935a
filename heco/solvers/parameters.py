"""Checking the parameters that a user gave an algorithm."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from heco.errors import InputError, unknown

_LARGEST_WHOLE = 2**53


class Given:
    """Each method returns one parameter in its one normal type, so that 20 and 20.0 make the same run."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = {name: value for name, value in values.items() if value is not None}

    def whole(self, name: str, default: float, least: int) -> int:
        value = self._number(name, default, least, _LARGEST_WHOLE)
        if value != int(value):
            raise InputError(f"{name} must be a whole number, not {value}; the nearest valid choice is {round(value)}")
        return int(value)

    def real(self, name: str, default: float, least: float, most: float) -> float:
        return float(self._number(name, default, least, most)) + 0.0  # −0.0 becomes 0.0

    def choice(self, name: str, *choices: str) -> str:
        """The first choice is the default."""
        value = self._values.get(name, choices[0])
        if value not in choices:
            raise unknown(name, value, choices)
        return value

    def _number(self, name: str, default: float, least: float, most: float) -> float:
        value = self._values.get(name, default)
        if isinstance(value, bool) or not isinstance(value, Real) or value != value:
            raise InputError(f"{name} must be a number, not {value!r}")
        number: Any = value
        if not least <= number <= most:
            raise InputError(
                f"{name}={value} is out of range; the nearest valid choice is {min(max(number, least), most)}"
            )
        return number
