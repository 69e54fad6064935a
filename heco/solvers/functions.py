"""Where users' copies of scipy_de.py import `Task` from."""

from heco.support import lazy

__getattr__ = lazy.attributes(__name__, Task="bridges.python.task", function_algorithm="bridges.python.algorithm")
