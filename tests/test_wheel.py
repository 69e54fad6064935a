"""The wheel, installed outside the checkout and used in an empty folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def files(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("[!.]*") if path.is_file())
    return {path.as_posix() for path in paths if "__pycache__" not in path.parts}


@pytest.mark.launch
def test_the_wheel_ships_everything_and_launches_anywhere(tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    work.mkdir()
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile", "--quiet"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, ROOT], check=True)
    assert files(site / "heco") == files(ROOT / "heco") | {f"conf/{name}" for name in files(ROOT / "conf")}

    # Without Numba's compiler, since compiled code is cached by path and this copy would start cold.
    environment = {"PYTHONPATH": str(site), "HECO_DATA": str(tmp_path / "no data"), "NUMBA_DISABLE_JIT": "1"}
    options = {"cwd": work, "env": os.environ | environment, "capture_output": True, "text": True}
    where = subprocess.run([sys.executable, "-c", "from heco.study.library import CONF; print(CONF)"], **options)
    assert Path(where.stdout.strip()) == site / "heco/conf"

    small = ["algorithm=scipy_de", "problems=[C12]", "max_evaluations=200", "runs=2"]
    done = subprocess.run([sys.executable, site / "bin/heco", "launch", "+sweep=quick", *small], **options)
    assert done.returncode == 0, done.stderr
    assert (done.stdout + done.stderr).count("heco data fetch") == 1
    assert "generated instance 1" in done.stdout and "SciPy-DE" in done.stdout
    assert "report.html" in done.stdout.splitlines()[-1] and (work / "outputs/quick/report.html").exists()
    assert {path.name for path in work.iterdir()} == {"outputs", "storage"}
