"""Keeping what a run prints: its start and its end, if it is long."""

import ctypes
import io
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

HALF = 2**15  # bytes kept of each end
GAP = b"\n[heco: the middle of this output is left out]\n"
TRIM_SECONDS = 1.0

_C_LIBRARY = ctypes.CDLL(None) if os.name == "posix" else None


class Recorder:
    """Sends this process's output to a file, so that it includes compiled code and children, and outlasts a crash."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("ab+", buffering=0)
        self._lock = threading.Lock()
        threading.Thread(target=self._keep_trimming, name="heco output", daemon=True).start()

    @contextmanager
    def recording(self) -> Iterator[None]:
        _flush()
        usual = {stream: os.dup(stream) for stream in (1, 2)}
        try:
            for stream in usual:
                os.dup2(self._file.fileno(), stream)
            yield
        finally:
            _flush()
            for stream, copy in usual.items():
                os.dup2(copy, stream)
                os.close(copy)

    def take(self) -> str:
        """What has been printed since the last call."""
        _flush()
        with self._lock:
            kept = _ends(self._file)
            if kept:
                self._file.truncate(0)
        return _text(kept)

    def _keep_trimming(self) -> None:
        """A loop that prints for ever must not fill the disk."""
        while True:
            time.sleep(TRIM_SECONDS)
            with self._lock, suppress(OSError):
                if os.fstat(self._file.fileno()).st_size > 64 * HALF:
                    kept = _ends(self._file)
                    self._file.truncate(0)
                    self._file.write(kept)


def shortened(output: bytes) -> str:
    return _text(_ends(io.BytesIO(output)))


class Transcript:
    """Copies what Python code prints, and lets it through."""

    def __init__(self) -> None:
        self._kept = bytearray()

    @contextmanager
    def recording(self) -> Iterator[None]:
        output: Any = _Tee(sys.stdout, self)
        errors: Any = _Tee(sys.stderr, self)
        with redirect_stdout(output), redirect_stderr(errors):
            yield

    def add(self, text: str) -> None:
        self._kept += text.encode(errors="backslashreplace")
        if len(self._kept) > 2 * HALF + len(GAP):
            self._kept[HALF:-HALF] = GAP

    def __str__(self) -> str:
        return _text(self._kept)


class _Tee:
    def __init__(self, stream: TextIO, transcript: Transcript) -> None:
        self._stream = stream
        self._transcript = transcript

    def write(self, text: str) -> int:
        self._transcript.add(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _ends(file: Any) -> bytes:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    if size <= 2 * HALF + len(GAP):
        return file.read(size)
    start = file.read(HALF)
    file.seek(size - HALF)
    return start + GAP + file.read(HALF)


def _text(output: bytes | bytearray) -> str:
    return output.decode(errors="backslashreplace")


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    if _C_LIBRARY:
        _C_LIBRARY.fflush(None)
