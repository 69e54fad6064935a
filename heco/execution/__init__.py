"""Where runs happen: on Ray, or in this process. Importing this package does not import Ray; `connect` does."""

from heco.execution.connection import connect, is_connected
from heco.execution.failure import Failure, StoppedEarly
from heco.execution.private import usable_cpus
from heco.execution.signals import interruptible

__all__ = ["Failure", "StoppedEarly", "connect", "interruptible", "is_connected", "usable_cpus"]
