"""Names put in order and into sentences."""

import re
from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 8) -> str:
    """`a, b and c`, cut short when long."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def natural_order(name: object) -> list:
    """A sort key by which `lambda=5` comes before `lambda=15`."""
    pieces = re.split(r"(\d+(?:\.\d+)?)", str(name))
    return [float(piece) if index % 2 else piece for index, piece in enumerate(pieces)] + [0.0, str(name)]
