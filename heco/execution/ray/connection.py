"""Choosing a Ray and connecting to it."""

from __future__ import annotations

import os
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING
from unittest.mock import patch

from heco.errors import InputError
from heco.execution.ray.compat import QUIET_ENVIRONMENT, quiet_session
from heco.execution.ray.local import local_ray
from heco.execution.signals import interruptible

if TYPE_CHECKING:
    from heco.execution.ray.cluster import Cluster

CONNECT_SECONDS = 8
_IMPATIENT_ENVIRONMENT = {
    "RAY_gcs_server_port_wait_time_s": "1",  # one attempt to connect
    "RAY_gcs_rpc_server_connect_timeout_s": "3",
    "RAY_py_gcs_connect_timeout_s": "8",
    "RAY_gcs_server_request_timeout_seconds": "10",
}


def is_connected() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextmanager
def connect(address: str | None = None, cpus: int | None = None, *, libraries: Iterable[str] = ()) -> Iterator[Cluster]:
    """Use the Ray that is already connected, else the one at `address` or RAY_ADDRESS, else a private local one.

    Workers run heco as it is here and now. A node whose versions of `libraries` differ from ours is refused.
    Within the block, SIGTERM raises KeyboardInterrupt.
    """
    connection = nullcontext(cpus) if is_connected() else session(chosen_address(address), cpus)
    with interruptible(), connection as most_cpus:
        from heco.execution.ray.cluster import Cluster  # only now, since Ray reads its settings on import

        yield Cluster(most_cpus, versions_of(libraries))


def chosen_address(address: str | None) -> str:
    return address or os.environ.get("RAY_ADDRESS") or "local"


def is_local(address: str | None) -> bool:
    return chosen_address(address) == "local"


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    return {library: version(library) for library in libraries}


@contextmanager
def session(address: str, cpus: int | None) -> Iterator[int | None]:
    """Connect this process. Yields the CPUs to keep to, which a private Ray does by having no more."""
    if address == "local":
        with local_ray(cpus):
            yield None
    else:
        with _joined(address):
            yield cpus


@contextmanager
def _joined(address: str) -> Iterator[None]:
    if address != "auto":
        _check(address)
    with patch.dict(os.environ, {**QUIET_ENVIRONMENT, **_IMPATIENT_ENVIRONMENT}), ExitStack() as stack:
        from ray.exceptions import AuthenticationError, RayError

        try:
            with _muted():
                stack.enter_context(quiet_session(address=address))
        except AuthenticationError:
            raise InputError(
                f"the Ray cluster at {address} needs its token: put it in ~/.ray/auth_token or RAY_AUTH_TOKEN"
            ) from None
        except (OSError, RuntimeError, ValueError, RayError) as error:
            raise InputError(f"cannot join the Ray cluster at {address}: {_explain(error)}") from None
        yield


@contextmanager
def _muted() -> Iterator[None]:
    """Until it has connected, Ray's compiled part logs straight to standard error."""
    with os.fdopen(os.dup(2)) as original, Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(original.fileno(), 2)


def _check(address: str) -> None:
    """Ray itself would try a closed port for minutes."""
    if "://" in address:
        raise InputError(
            "Ray's address must be its head's HOST:PORT, not a URL; from outside a cluster, use `ray job submit`"
        )
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"Ray's address must be HOST:PORT, auto or local, not {address!r}")
    fault = why_unreachable(address)
    if fault:
        raise InputError(f"cannot reach the Ray cluster at {address}: {fault}")


def why_unreachable(address: str) -> str:
    """Why nothing answers at HOST:PORT, or nothing if something does."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        return str(error)
    return ""


def _explain(error: BaseException) -> str:
    cause = str(error.__cause__ or error).strip()
    if "No node info found" in cause:
        return "this machine is not one of its nodes; run `ray start --address` here, or use `ray job submit`"
    if "Could not find any running Ray" in cause:
        return "no Ray is running on this machine"
    if "GCS" in cause:
        return "no Ray head answers there"
    return " ".join(cause.split())
