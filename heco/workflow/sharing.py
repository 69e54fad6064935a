"""Sharing the heavy parts of an analysis among Ray's workers, when that is quicker."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heco.execution.cluster import Cluster
    from heco.study import Config

# How many seconds of work on one core repay loading pandas in the workers, or starting Ray too.
WORTH_SHARING, WORTH_STARTING = 1.5, 8.0


@contextmanager
def shared_map(config: Config, cluster: Cluster | None, work: float) -> Iterator[Callable]:
    """A `map` that returns a list, and runs on Ray if that is quicker."""
    from heco.execution import connect, is_connected, usable_cpus

    can_gain = config.address or (config.cpus or usable_cpus()) > 1
    if can_gain and work >= (WORTH_SHARING if is_connected() else WORTH_STARTING):
        with nullcontext(cluster) if cluster else connect(config.address, config.cpus) as workers:
            yield partial(_on_ray, workers)
    else:
        yield lambda function, items: list(map(function, items))


def _on_ray(cluster: Cluster, function: Callable, items: Sequence) -> list:
    from heco.execution import Failure, StoppedEarly

    results = {}
    with suppress(StoppedEarly):
        for item, result in cluster.map(function, items):
            if not isinstance(result, Failure):
                results[id(item)] = result
    # What a worker could not do is done here, so that a report never depends on the cluster's health.
    return [results[id(item)] if id(item) in results else function(item) for item in items]
