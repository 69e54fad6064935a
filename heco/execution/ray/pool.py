"""Choosing where a study's work is done."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext

from heco.execution.ray import driver_client as hosted
from heco.execution.ray.connection import chosen_address, is_connected, versions_of
from heco.execution.workers import Workers


def on_ray(address: str | None, cpus: int | None, libraries: Iterable[str] = ()) -> AbstractContextManager[Workers]:
    """The caller's own Ray if it is connected; else one that leaves the caller's process as it is."""
    if not is_connected():
        return hosted.hosted(chosen_address(address), cpus, versions_of(libraries))
    from heco.execution.ray.cluster import Cluster

    return nullcontext(Cluster(cpus, versions_of(libraries)))


def expect_ray(address: str | None, cpus: int | None) -> None:
    """Let a private Ray be imported in the background. It starts only with `on_ray`."""
    if chosen_address(address) == "local" and not is_connected():
        hosted.expect("local", cpus)


def is_ray_ready(address: str | None, cpus: int | None) -> bool:
    return is_connected() or hosted.is_waiting(chosen_address(address), cpus)
