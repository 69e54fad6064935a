"""Where users' copies of scipy_de.py import `Task` from."""

from heco import lazy

__getattr__ = lazy.attributes(__name__, Task="bridges.task", function_algorithm="bridges.python_algorithm")
