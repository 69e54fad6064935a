"""The parameters to tune, and the settings that they allow."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from heco.errors import InputError, unknown
from heco.support.values import LARGEST_EXACT, mapping, number, several, switch, whole

KINDS = ("real", "integer", "choice")
MOST_PARAMETERS = 100
RESOLUTION = 1000  # a real is rounded to about one part in so many of its range, so that people can copy it

Values = dict[str, Any]  # of the active parameters, by name


@dataclass(frozen=True, kw_only=True)
class Parameter(ABC):
    """Its values are laid out on the interval from 0 to 1, each at its `position`."""

    name: str
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # it is active if each has one of these values

    @abstractmethod
    def value_at(self, position: float) -> Any: ...

    @abstractmethod
    def position_of(self, value: Any) -> float | None:
        """None for a value that has no place, such as a default that is no number."""

    def is_active(self, values: Values) -> bool:
        return all(name in values and values[name] in allowed for name, allowed in self.when.items())


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    low: float
    high: float
    is_integer: bool
    is_log: bool

    def value_at(self, position: float) -> float:
        start, end = self._ends()
        value = start + position * (end - start)
        if self.is_log:
            value = math.exp(value)
        if self.is_integer:
            return int(min(max(math.floor(value), self.low), self.high))
        step = (value if self.is_log else self.high - self.low) / RESOLUTION
        decimals = round(-math.log10(step))
        value = round(value, decimals)
        return float(min(max(value, self.low), self.high))

    def position_of(self, value: Any) -> float | None:
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            return None
        value = min(max(value, self.low), self.high)
        if self.is_integer:
            value += 0.5
        start, end = self._ends()
        scaled = math.log(value) if self.is_log else value
        return (scaled - start) / (end - start)

    def _ends(self) -> tuple[float, float]:
        high = self.high + 1 if self.is_integer else self.high  # so that the last integer is as likely as the others
        if self.is_log:
            return math.log(self.low), math.log(high)
        return self.low, high


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    choices: tuple[Any, ...]

    def value_at(self, position: float) -> Any:
        last = len(self.choices) - 1
        return self.choices[min(int(position * len(self.choices)), last)]

    def position_of(self, value: Any) -> float | None:
        if value not in self.choices:
            return None
        return (self.choices.index(value) + 0.5) / len(self.choices)


@dataclass(frozen=True)
class Space:
    parameters: tuple[Parameter, ...]  # each after those that its condition names

    @classmethod
    def parse(cls, written: Mapping[str, Any]) -> "Space":
        """From what a user wrote, such as {"F": {"real": [0.1, 1.0]}}."""
        if len(written) > MOST_PARAMETERS:
            raise InputError(f"the space has {len(written):,} parameters, and the limit is {MOST_PARAMETERS}")
        parameters = {name: _parameter(name, written[name]) for name in sorted(written)}  # in any order, one tuning
        order: TopologicalSorter[str] = TopologicalSorter()
        for name, parameter in parameters.items():
            _check_condition(parameter, parameters)
            order.add(name, *sorted(parameter.when))
        try:
            return cls(tuple(parameters[name] for name in order.static_order()))
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise InputError(f"the conditions of the space go in a circle: {circle}") from None

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def setting(self, value_of: Callable[[Parameter], Any]) -> Values:
        """Asks for the value of each parameter that turns out to be active."""
        values: Values = {}
        for parameter in self.parameters:
            if parameter.is_active(values):
                values[parameter.name] = value_of(parameter)
        return values

    def setting_at(self, positions: np.ndarray) -> Values:
        by_name = dict(zip(self.names, positions.tolist(), strict=True))
        return self.setting(lambda parameter: parameter.value_at(by_name[parameter.name]))

    def some_settings(self, count: int = 50) -> list[Values]:
        """Drawn at random, and always the same."""
        points = np.random.default_rng(0).random((count, len(self.parameters)))
        return [self.setting_at(point) for point in points]

    def positions_of(self, values: Values) -> np.ndarray:
        """NaN for a parameter that is inactive, or whose value has no place."""
        positions = []
        for parameter in self.parameters:
            is_active = parameter.name in values
            positions.append(parameter.position_of(values[parameter.name]) if is_active else None)
        return np.array(positions, dtype=float)


def _parameter(name: str, written: Any) -> Parameter:
    key = f"space.{name}"
    if not isinstance(written, Mapping):
        raise InputError(f"{key} must be like {{real: [0, 1]}}, {{integer: [1, 9]}} or {{choice: [a, b]}}")
    definition = mapping(key, written, (*KINDS, "log", "when"))
    kinds = [kind for kind in KINDS if kind in definition]
    if len(kinds) != 1:
        raise InputError(f"{key} needs exactly one of real, integer and choice")
    (kind,) = kinds
    conditions = mapping(f"{key}.when", definition.get("when"))
    when = {parent: several(f"{key}.when.{parent}", values) for parent, values in conditions.items()}
    is_log = switch(f"{key}.log", definition.get("log", False))
    if kind == "choice":
        if is_log:
            raise InputError(f"{key} is a choice, and so has no log scale")
        choices = several(f"{key}.choice", definition["choice"])
        if None in choices:
            raise InputError(f"{key} cannot have null as a choice, since null stands for the default: use a word")
        return Choice(name=name, when=when, choices=choices)
    low, high = _range(f"{key}.{kind}", definition[kind], is_integer=kind == "integer")
    if is_log and low <= 0:
        raise InputError(f"{key} has a log scale, so its range must start above 0, not at {low:g}")
    return Number(name=name, when=when, low=low, high=high, is_integer=kind == "integer", is_log=is_log)


def _range(key: str, written: Any, is_integer: bool) -> tuple[float, float]:
    if not isinstance(written, list) or len(written) != 2:
        raise InputError(f"{key} must be a pair [lowest, highest], not {written!r:.60}")
    if is_integer:
        low, high = (float(whole(key, end, least=-LARGEST_EXACT)) for end in written)
    else:
        low, high = (number(key, end) for end in written)
    if not low < high:
        raise InputError(f"{key} must go from a lower value to a higher one, not from {low:g} to {high:g}")
    if math.isinf(high - low):
        raise InputError(f"{key} is wider than a float can hold")
    return low, high


def _check_condition(parameter: Parameter, parameters: Mapping[str, Parameter]) -> None:
    key = f"space.{parameter.name}.when"
    for name, values in parameter.when.items():
        if name not in parameters:
            raise unknown(f"parameter in {key}", name, parameters)
        parent = parameters[name]
        if isinstance(parent, Number) and not parent.is_integer:
            raise InputError(f"{key} names {name}, which is real: only a choice or an integer can be a condition")
        for value in values:
            position = parent.position_of(value)
            if position is None or parent.value_at(position) != value:
                raise InputError(f"{key} waits for {name}={value!r}, a value that {name} cannot take")
