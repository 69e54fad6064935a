"""Checking the parameters that a user gave an algorithm."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from heco.errors import InputError, unknown
from heco.problems import Problem
from heco.support.memory import require_memory

_LARGEST_WHOLE = 2**53
_POINTS_PER_MEMBER = 6  # at most: itself, its trials and its share of an archive


class Given:
    """Each method returns one parameter in its one normal type, so that 20 and 20.0 make the same run."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = {name: value for name, value in values.items() if value is not None}

    def whole(self, name: str, default: float, least: int) -> int:
        value = self._number(name, default, least, _LARGEST_WHOLE)
        if value != int(value):
            raise InputError(f"{name} must be a whole number, not {value}; the nearest valid choice is {round(value)}")
        return int(value)

    def population(self, problem: Problem, default: float, least: int) -> int:
        size = self.whole("population", default, least)
        floats_per_point = problem.dimension + problem.inequalities + problem.equalities + 12
        require_memory(
            size * _POINTS_PER_MEMBER * floats_per_point, f"population {size} at dimension {problem.dimension}"
        )
        return size

    def real(self, name: str, default: float, least: float, most: float) -> float:
        return float(self._number(name, default, least, most)) + 0.0  # −0.0 becomes 0.0

    def choice(self, name: str, *choices: str) -> str:
        """The first choice is the default."""
        value = self._values.get(name, choices[0])
        if value not in choices:
            raise unknown(name, value, choices)
        return value

    def flag(self, name: str) -> bool:
        """False by default."""
        value = self._values.get(name, False)
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value

    def _number(self, name: str, default: float, least: float, most: float) -> float:
        value = self._values.get(name, default)
        if isinstance(value, bool) or not isinstance(value, Real) or value != value:
            raise InputError(f"{name} must be a number, not {value!r}")
        number: Any = value
        if not least <= number <= most:
            nearest = min(max(number, least), most)
            raise InputError(f"{name}={value} is out of range; the nearest valid choice is {nearest}")
        return number
