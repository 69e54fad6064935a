"""Sharing the heavy parts of an analysis among Ray's workers, when that is quicker."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from heco.errors import InputError
from heco.execution import Failure, StoppedEarly, usable_cpus
from heco.execution.ray.compat import memory_cap
from heco.execution.ray.pool import is_ray_ready, on_ray
from heco.execution.workers import Workers

if TYPE_CHECKING:
    from heco.study import Config

# How many seconds of work on one core repay loading pandas in the workers, or starting Ray too.
WORTH_SHARING, WORTH_STARTING = 1.5, 8.0


@contextmanager
def shared_map(config: Config, work: float) -> Iterator[Callable]:
    """A `map` that runs on Ray if that is quicker and Ray can be had.

    There it works on while the caller does. Take the results of several calls in the order of the calls.
    """
    can_gain = not config.in_process and (config.address or (config.cpus or usable_cpus()) > 1)
    with ExitStack() as stack:
        cluster = None
        if (
            can_gain
            and work >= WORTH_SHARING
            and (is_ray_ready(config.address, config.cpus) or (work >= WORTH_STARTING and not memory_cap()))
        ):
            with suppress(InputError):
                cluster = stack.enter_context(on_ray(config.address, config.cpus))
        yield partial(_on_ray, cluster) if cluster else map


def _on_ray(cluster: Workers, function: Callable, items: Sequence) -> Iterator:
    try:
        return _in_order(cluster.map(function, items), function, items)
    except InputError:
        return map(function, items)


def _in_order(finished: Iterator[tuple], function: Callable, items: Sequence) -> Iterator:
    results = {}
    with suppress(StoppedEarly, InputError):
        for item, result in finished:
            if not isinstance(result, Failure):
                results[id(item)] = result
    # What a worker could not do is done here, so that a report never depends on the cluster's health.
    yield from (results[id(item)] if id(item) in results else function(item) for item in items)
