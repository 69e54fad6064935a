"""Names and numbers put in order and into sentences."""

import re
from collections.abc import Hashable, Iterable
from typing import TypeVar

T = TypeVar("T", bound=Hashable)

_NUMBER = r"0x[0-9a-f]+|[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|\b(?:nan|inf)\b)"
_NUMBERS = re.compile(rf"(\bline \d+)|\s*(?:(?:{_NUMBER})[\s,]*)+", re.IGNORECASE)


def listing(items: Iterable[object], most: int = 8) -> str:
    """`a, b and c`, cut short when long."""
    words = [str(item) for item in items]
    if len(words) > most:
        hidden = len(words) - most + 1
        words = [*words[: most - 1], f"{hidden} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(number: int, noun: str) -> str:
    """`1 run`, or `2,000 runs`."""
    return f"{number:,} {plural(noun, number)}"


def plural(noun: str, number: float) -> str:
    return noun if number == 1 else f"{noun}s"


def either(counts: Iterable[int]) -> str:
    """`3 or 25`."""
    return " or ".join(str(count) for count in sorted(set(counts)))


def span(counts: Iterable[int]) -> str:
    """`3 to 25`, or `25` if all are equal."""
    ordered = sorted(set(counts))
    if len(ordered) == 1:
        return str(ordered[0])
    return f"{ordered[0]} to {ordered[-1]}"


def sizes(dimensions: Iterable[int]) -> str:
    """`10D and 30D`."""
    return listing(f"{dimension}D" for dimension in dimensions)


def without_numbers(message: str) -> str:
    """What the messages of one mistake share. The number of a line stays, since it tells two mistakes apart."""
    return _NUMBERS.sub(lambda found: found[1] or "#", message)


def unique(items: Iterable[T]) -> list[T]:
    """Each item once, where it first came."""
    return list(dict.fromkeys(items))


def natural_order(name: object) -> list:
    """A sort key by which `lambda=5` comes before `lambda=15`."""
    key: list = re.split(r"(\d+(?:\.\d+)?)", str(name))
    key[1::2] = [float(number) for number in key[1::2]]
    return [*key, 0.0, str(name)]
