"""Which Ray does a study's work: the caller's own, or one in a child process that stays for the next call."""

import atexit
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from heco.execution.ray.connection import chosen_address, is_connected, is_local, versions_of
from heco.execution.ray.driver_client import Driver
from heco.execution.workers import Workers

_idle: list[Driver] = []


@contextmanager
def on_ray(address: str | None, cpus: int | None, libraries: Iterable[str] = ()) -> Iterator[Workers]:
    """Ray starts in the background until it is first used. A node must have our versions of `libraries`.

    A child that is left with work unfinished is ended, and its tasks with it.
    """
    if is_connected():
        from heco.execution.ray.cluster import Cluster

        yield Cluster(cpus, versions_of(libraries))
        return
    _have_driver(chosen_address(address), cpus)
    driver = _idle.pop()
    try:
        driver.libraries = versions_of(libraries)
        driver.start_ray()
        yield driver
    finally:
        if driver.head and not driver.is_busy:
            driver.environment = dict(os.environ)  # what our own imports have set since is no reason to start again
            _idle.append(driver)
        else:
            driver.close()


def expect_ray(address: str | None, cpus: int | None) -> None:
    """Let a local Ray be imported in the background. It starts only with `on_ray`."""
    if is_local(address) and not is_connected():
        _have_driver("local", cpus)


def is_ray_ready(address: str | None, cpus: int | None) -> bool:
    if is_connected():
        return True
    return any(driver.head and driver.serves(chosen_address(address), cpus) for driver in _idle)


@atexit.register
def release() -> None:
    """End the Ray that was kept for the next call."""
    while _idle:
        _idle.pop().close()


def _have_driver(address: str, cpus: int | None) -> None:
    if not any(driver.serves(address, cpus) for driver in _idle):
        release()
        _idle.append(Driver(address, cpus))
