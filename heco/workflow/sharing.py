"""Sharing the heavy parts of an analysis among Ray's workers, when that is quicker."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from heco.errors import InputError
from heco.execution import Ended, Event, Failure, Job, StoppedEarly, Workers, is_ray_ready, on_ray
from heco.support.machine import memory_cap, usable_cpus

if TYPE_CHECKING:
    from heco.study import Config

# How many seconds of work on one core repay loading pandas in the workers, or starting Ray too.
WORTH_SHARING = 1.5
WORTH_STARTING = 8.0


@contextmanager
def shared_map(config: Config, work: float) -> Iterator[Callable]:
    """A `map` that runs on Ray if that is quicker and Ray can be had.

    There it works on while the caller does. Take the results of several calls in the order of the calls.
    """
    with ExitStack() as stack:
        mapper: Callable = map
        if _is_worth_it(config, work):
            with suppress(InputError):
                workers = stack.enter_context(on_ray(config.address, config.cpus))
                mapper = partial(_map_on, workers)
        yield mapper


def _is_worth_it(config: Config, work: float) -> bool:
    has_one_cpu = not config.address and (config.cpus or usable_cpus()) == 1
    if config.in_process or has_one_cpu or work < WORTH_SHARING:
        return False
    if is_ray_ready(config.address, config.cpus):
        return True
    return work >= WORTH_STARTING and not memory_cap()


def _map_on(workers: Workers, function: Callable, items: Sequence) -> Iterator:
    try:
        events = workers.run(Job(function, waits_for_cpus=False), items)
    except InputError:
        return map(function, items)
    return _in_order(events, function, items)


def _in_order(events: Iterator[Event], function: Callable, items: Sequence) -> Iterator:
    results = {}
    with suppress(StoppedEarly, InputError):
        for event in events:
            if isinstance(event, Ended) and not isinstance(event.result, Failure):
                results[event.position] = event.result
    # What a worker could not do is done here, so that a report never depends on the cluster's health.
    for position, item in enumerate(items):
        yield results[position] if position in results else function(item)
