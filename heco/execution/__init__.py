"""Where runs happen: on Ray, or in this process. Importing this package does not import Ray; `connect` does."""

from heco.execution.failure import Failure, StoppedEarly
from heco.execution.in_process import InProcess
from heco.execution.ray.connection import connect, is_connected, is_local
from heco.execution.ray.pool import expect_ray, is_ray_ready, on_ray, release
from heco.execution.signals import interruptible
from heco.execution.workers import Ended, Event, Job, OpenList, Running, Status, Workers
from heco.support.machine import usable_cpus

__all__ = [
    "Ended",
    "Event",
    "Failure",
    "InProcess",
    "Job",
    "OpenList",
    "Running",
    "Status",
    "StoppedEarly",
    "Workers",
    "connect",
    "expect_ray",
    "interruptible",
    "is_connected",
    "is_local",
    "is_ray_ready",
    "on_ray",
    "release",
    "usable_cpus",
]
