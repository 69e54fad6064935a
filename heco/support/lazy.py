"""Names that a module offers, and that are imported from their homes only when first used."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def attributes(module: str, **homes: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. Each home is a module's name below heco."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"heco.{homes[name]}"), name)

    return find
