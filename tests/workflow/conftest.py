import sys
from functools import partial
from pathlib import Path
from textwrap import dedent

import pytest

import heco


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """An empty working folder. The fixture is a function that writes a file there."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(content))

    return write


@pytest.fixture
def study(elsewhere):
    """`run_study`, small and without Ray."""
    small = {"suite": "cec2006", "problems": ["g06"], "runs": 3, "max_evaluations": 40, "compare": [], "report": False}
    return partial(heco.run_study, in_process=True, **small)
