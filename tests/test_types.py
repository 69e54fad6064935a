"""What a user's editor and type checker see of heco."""

import subprocess
import sys
from pathlib import Path

import pytest

import heco
from heco.study.keywords import StudyKeys
from heco.study.library import CONF, GROUPS
from heco.study.yaml_files import read

SCRIPT = """
import heco

def search(task: heco.Task, size: int = 10) -> None:
    task.evaluate(task.rng.uniform(size=(size, task.dimension)))

heco.run_study(algorithms=[search, "heco_de"], problems=["C01"], dimensions=[10], runs=5, ray={"cpus": 2}).ranks
heco.run_study(rnus=5)
heco.analyze_study(report="no")
"""


def test_every_key_of_the_config_is_a_typed_keyword():
    keys = read(CONF / "config.yaml").keys() - {"defaults"}
    assert StudyKeys.__annotations__.keys() == {*keys, *GROUPS, "config_dir"}


@pytest.mark.launch
def test_mypy_passes_a_right_call_and_catches_wrong_ones(tmp_path):
    (script := tmp_path / "mine.py").write_text(SCRIPT)
    root = Path(heco.__file__).parents[1]  # where mypy has its cache of the package
    checked = subprocess.run([sys.executable, "-m", "mypy", script], cwd=root, capture_output=True, text=True)
    errors = [line.partition("mine.py:")[2] for line in checked.stdout.splitlines() if "error:" in line]
    assert [error.partition(":")[0] for error in errors] == ["8", "9"], checked.stdout
    assert 'Unexpected keyword argument "rnus"' in errors[0]
