"""One small sweep, launched for real, and the means to disturb it."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from heco import launch
from heco.execution import connect
from heco.store import Store

STEERED = Path(__file__).parent / "steered/steered.yaml"
SWEEP = ["suite=cec2006", "problems=[g06]", "runs=12", "max_evaluations=600", "report=false", "compare=[]"]
SWEEP += ["verify=false"]  # the tests count how often each run starts
PATIENCE_SECONDS = 180  # enough to compile on a busy machine


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class Sweep:
    """Twelve runs of HECO-DE and twelve of the steered search, with a store of their own."""

    def __init__(self, folder, controls):
        self.folder, self.controls, self.store = folder, controls, folder / "store"
        self.algorithms = ["heco_de", str(STEERED)]
        self.processes = []
        self.reset_controls()

    def arguments(self, *extra):
        places = [f"store='{self.store}'", f"output='{self.folder / 'output'}'"]
        return [*SWEEP, f"algorithms={self.algorithms}", *places, *extra]

    def launch(self, *extra):
        """Launch in this process. That is quick where a Ray is up already."""
        return launch.main(self.arguments(*extra))

    def start(self, *extra, prefix=(), environment=None):
        """Launch as a user does, in a process of its own."""
        command = [*prefix, sys.executable, "-m", "heco.launch", *self.arguments(*extra)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=os.environ | (environment or {}), **options)
        )
        return self.processes[-1]

    def start_held(self, *extra, **options):
        """Launch, and return once some runs have finished and a worker is waiting for `release`."""
        self.hold()
        already = len(self.held_workers())
        process = self.start(*extra, **options)
        self.wait_until(lambda: len(self.held_workers()) > already or process.poll() is not None)
        assert process.poll() is None, process.stdout.read()
        return process

    def finish(self, process, code=0):
        output, _ = process.communicate(timeout=PATIENCE_SECONDS)
        assert process.returncode == code, output
        assert "Traceback" not in output and "raylet" not in output, output
        return output

    def hold(self):
        (self.controls / "hold").touch()

    def release(self):
        (self.controls / "hold").unlink()

    def held_workers(self):
        return [int(path.name.removeprefix("held-")) for path in self.controls.glob("held-*")]

    def starts(self):
        """For each run of the steered search, the node of each time that it was started."""
        files = sorted(self.controls.glob("started-*"))
        return {path.name.removeprefix("started-"): path.read_text().split() for path in files}

    def reset_controls(self):
        for path in self.controls.iterdir():
            path.unlink()

    def stored(self):
        return Store(self.store).read(columns=["algorithm"])

    def wait_until_saved(self):
        """Wait until the steered runs that were not held are in the store."""
        self.wait_until(lambda: (self.stored().algorithm != "heco_de").sum() == len(self.starts()))

    def wait_until_gone(self, processes):
        self.wait_until(lambda: not any(map(is_alive, processes)))

    def results(self):
        """What the files hold, read without heco, so that a run stored twice shows."""
        files = sorted(self.store.glob("runs-*.parquet"))
        return self.comparable(pd.concat(map(pd.read_parquet, files)))

    @staticmethod
    def comparable(runs):
        return runs.drop(columns=["seconds", "finished", "versions"]).sort_values("id", ignore_index=True)

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.1)


@pytest.fixture(scope="package", autouse=True)
def controls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controls")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HECO_TEST_CONTROLS", str(folder))
        patch.setenv("HECO_OFFLINE", "1")
        patch.delenv("RAY_ADDRESS", raising=False)
        yield folder


@pytest.fixture
def sweep(tmp_path, controls):
    sweep = Sweep(tmp_path, controls)
    yield sweep
    sweep.reset_controls()
    for process in sweep.processes:
        with process:
            process.kill()


@pytest.fixture(scope="module")
def warm_ray(controls):
    with connect("local", cpus=2):
        yield


@pytest.fixture(scope="package")
def unbroken_sweep(tmp_path_factory, controls):
    sweep = Sweep(tmp_path_factory.mktemp("unbroken"), controls)
    sweep.finish(sweep.start("ray.cpus=1"))
    assert len(sweep.results()) == 24
    sweep.steered_runs = list(sweep.starts())
    return sweep


@pytest.fixture
def assert_unbroken(unbroken_sweep):
    def check(results, only=None):
        expected = unbroken_sweep.results()
        pd.testing.assert_frame_equal(
            results, expected.query(only).reset_index(drop=True) if only else expected, check_exact=True
        )

    return check


@pytest.fixture(scope="session")
def unshare():
    """The command that gives another its own namespaces, of the kinds named after it."""
    command = ["unshare", "--map-root-user"]
    try:
        subprocess.run([*command, "--net", "--mount", "ip", "link"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs Linux's user namespaces, `unshare` and `ip`")
    return command
