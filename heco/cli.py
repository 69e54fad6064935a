"""The entry point of the `heco` command."""

from heco.commands.main import main

__all__ = ["main"]
