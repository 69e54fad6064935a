"""How a worker comes by the driver's code. tests/system has the same on a real cluster."""

import importlib
import pickle
import sys

import pytest

from heco.execution.ray import bootstrap


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = tmp_path / "origin/shipped"
    folder.mkdir(parents=True)
    (folder / "__init__.py").write_text("WHOSE = 'driver'")
    yield folder
    sys.modules.pop("shipped", None)


def load(code, libraries=None):
    bootstrap._load(*code, libraries or {}, pickle.dumps(None))
    return importlib.import_module("shipped")


def test_identical_code_is_used_where_it_is(package):
    assert load(bootstrap.snapshot(package)).__file__ == str(package / "__init__.py")


def test_different_code_is_replaced_by_the_drivers(package):
    code = bootstrap.snapshot(package)
    (package / "__init__.py").write_text("WHOSE = 'worker'")
    sys.path.insert(0, str(package.parent))
    assert load(code).WHOSE == "driver"


def test_an_unpacked_copy_that_was_changed_is_not_trusted(package):
    _, files = bootstrap.snapshot(package)
    (bootstrap._unpack(files) / "shipped/__init__.py").write_text("WHOSE = 'intruder'")
    assert load(("/nowhere", files)).WHOSE == "driver"


def test_different_code_that_is_already_imported_is_refused(package):
    code = bootstrap.snapshot(package)
    (package / "__init__.py").write_text("WHOSE = 'worker'")
    sys.path.insert(0, str(package.parent))
    importlib.import_module("shipped")
    with pytest.raises(ImportError, match="different shipped"):
        load(code)


def test_another_version_of_a_library_is_refused(package):
    with pytest.raises(ImportError, match=r"it has numpy .*, and the driver has 0\.1"):
        load(bootstrap.snapshot(package), {"numpy": "0.1"})
