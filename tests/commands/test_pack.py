"""An archive, unpacked elsewhere, needs nothing of the place where it was packed."""

import re
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import heco
from heco import cli

pytestmark = pytest.mark.launch

FILES = {
    "mine/walk.py": "from tools.steps import step\ndef walk(task, size=0.5): task.evaluate(step(task) * size)",
    "mine/tools/steps.py": "def step(task): return task.rng.uniform(*task.bounds.T)",
    "mine/unrelated.py": "",
    "lab/shapes.py": "from pathlib import Path\nK = int(Path(__file__).with_name('k[1].txt').read_text())\n"
    "def bowl(x): return x @ x + K, [x[0]], []",
    "lab/k[1].txt": "3",
    "lab/bowls.yaml": "files: ['*.txt']\nproblems:\n  bowl: {function: 'shapes:bowl', bounds: [-1, 1]}",
    "theirs.csv": "algorithm,problem,dimension,run,objective,violation\nTheirs,bowl,2,1,5,0\nTheirs,bowl,2,2,6,0\n",
}
QUICK = ["in_process=true", "report=false", "verify=false"]


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    (home := tmp_path / "alices-project").mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, content in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    algorithms = f"algorithms=[{home}/mine/walk.py:walk,scipy_de,heco_de]"
    settings = "grid.size=[0.1,1] algorithm.popsize=5 dimensions=[2] runs=2 max_evaluations=50*D compare=[theirs.csv]"
    return [algorithms, f"suite={home}/lab/bowls.yaml", *settings.split(), *QUICK]


def results(store):
    return heco.load_runs(store).drop(columns=["seconds", "finished"])


def test_it_finds_nothing_to_do_and_gives_the_same_bits(arguments, tmp_path, monkeypatch, capsys):
    assert cli.main(["launch", *arguments, "seed=9"]) == cli.main(["launch", *arguments]) == 0
    assert cli.main(["pack", "../study.zip", *arguments]) == 0
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("alices-project")
    with zipfile.ZipFile("study.zip") as archive:
        everything = b"".join(name.encode() + archive.read(name) for name in archive.namelist())
        archive.extractall("review")
    assert not re.search(b"alices|unrelated|Theirs|" + re.escape(bytes(tmp_path)), everything)

    monkeypatch.chdir("review")
    assert "numba==" in Path("requirements.txt").read_text()
    first, again, compare = (
        shlex.split(line) for line in re.findall("^    heco (.*)", Path("README.md").read_text(), re.M)
    )
    capsys.readouterr()
    assert cli.main([*first, *QUICK]) == 0
    assert "8 runs, 8 stored, 0 to do" in capsys.readouterr().err
    assert cli.main([*again, *QUICK]) == cli.main(compare) == 0
    pd.testing.assert_frame_equal(results("store"), results("again"), check_exact=True)


@pytest.mark.parametrize(
    ("comment", "extra", "expected"),
    [
        ("", "runs=3", "4 of the study's runs are not in the store"),
        ("/home/alice/notes", "", r"walk\.py, line 3, holds a home folder"),
        ("hunter2hunter2", "", "holds the value of MY_TOKEN"),
        ("s3://key:secret@bucket", "", "holds a password"),
    ],
)
def test_what_a_reviewer_would_miss_or_should_not_see_stops_it(
    arguments, monkeypatch, capsys, comment, extra, expected
):
    monkeypatch.setenv("MY_TOKEN", "hunter2hunter2")
    Path("mine/walk.py").write_text(f"{FILES['mine/walk.py']}\n# {comment}")
    assert cli.main(["launch", *arguments]) == 0
    assert cli.main(["pack", "study.zip", *arguments, *extra.split()]) == 2
    assert re.search(expected, capsys.readouterr().err) and not Path("study.zip").exists()
    assert cli.main(["pack", "study.zip", "--force", *arguments, *extra.split()]) == 0
