from heco.execution import release  # noqa: F401
