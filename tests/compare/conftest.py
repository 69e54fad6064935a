from tests.report.conftest import bench  # noqa: F401
