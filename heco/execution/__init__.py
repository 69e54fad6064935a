"""Where runs happen: on Ray, or in this process. Importing this package does not import Ray; `connect` does."""

from heco.execution.failure import Failure, StoppedEarly
from heco.execution.ray.compat import usable_cpus
from heco.execution.ray.connection import connect, is_connected
from heco.execution.ray.driver_client import release  # noqa: F401
from heco.execution.signals import interruptible

__all__ = ["Failure", "StoppedEarly", "connect", "interruptible", "is_connected", "usable_cpus"]
