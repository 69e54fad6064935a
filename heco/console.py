"""What every command shares: argument errors, messages on standard error, and exit codes."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from heco.errors import InputError
from heco.text import printable, redact

DONE, FAILED, BAD_INPUT, INTERRUPTED, READER_LEFT = 0, 1, 2, 130, 141


class Parser(argparse.ArgumentParser):
    """Reports bad arguments as any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def add_config_dir(self) -> None:
        folders = "a folder with your own sweep/, suite/ and algorithm/ files, which come before heco's"
        self.add_argument("-cd", "--config-dir", type=Path, action="append", default=[], metavar="DIR", help=folders)


def show(line: object = "") -> None:
    """A line of the command's result."""
    print(printable(redact(str(line))))


def say(line: object) -> None:
    """A line about the command's progress or failure."""
    print(printable(redact(str(line))), file=sys.stderr, flush=True)


def guarded(
    command: Callable[[Sequence[str]], int], argv: Sequence[str] | None = None, interrupted: str = "Interrupted."
) -> int:
    """Run a command, turning bad input and Ctrl-C into one line and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)  # a label need not fit the encoding
    try:
        return command(sys.argv[1:] if argv is None else argv)
    except BrokenPipeError:  # `heco list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return READER_LEFT
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say(interrupted)
        return INTERRUPTED
