"""Choosing a Ray and connecting to it."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING
from unittest.mock import patch

from heco.execution.private import QUIET_ENVIRONMENT, own_signals, private_ray
from heco.execution.signals import interruptible

if TYPE_CHECKING:
    from heco.execution.cluster import Cluster


def is_connected() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextmanager
def connect(
    address: str | None = None, cpus: int | None = None, *, code: Iterable[Path] = (), libraries: Iterable[str] = ()
) -> Iterator[Cluster]:
    """Use the Ray that is already connected, else the one at `address` or RAY_ADDRESS, else a private local one.

    Workers get heco and `code` (modules, packages and files beside them) as they are now. A node whose versions of
    `libraries` differ from ours is refused. Within the block, SIGTERM raises KeyboardInterrupt.
    """
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    session: AbstractContextManager[None]
    if is_connected():
        session = nullcontext()
    elif address == "local":
        session, cpus = private_ray(cpus), None
    else:
        session = _joined(address)
    with interruptible(), session:
        from heco.execution.cluster import Cluster  # only now, since Ray reads its settings on import

        yield Cluster(cpus, code, libraries)


@contextmanager
def _joined(address: str) -> Iterator[None]:
    with patch.dict(os.environ, QUIET_ENVIRONMENT):
        import ray

        try:
            with own_signals():
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
            yield
        finally:
            ray.shutdown()
