"""Whatever goes wrong, at most one more launch gives the results of an unbroken sweep, with no run twice."""

import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from heco import cli
from heco.store import Store, load_runs

pytestmark = [pytest.mark.launch, pytest.mark.usefixtures("warm_ray")]

COMPACT_AND_DIE = """
import os, sys
from heco import cli
from heco.store.folder import Folder

delete = Folder.delete
Folder.delete = lambda *arguments: (delete(*arguments), os.kill(os.getpid(), 9))
cli.main(["compact", sys.argv[1]])
"""


def test_a_worker_is_killed(sweep, assert_unbroken):
    process = sweep.start_held("ray.cpus=1")
    os.kill(sweep.held_workers()[0], signal.SIGKILL)
    sweep.release()
    sweep.finish(process)
    assert_unbroken(sweep.results())


def test_the_driver_is_killed(sweep, assert_unbroken):
    process = sweep.start_held("ray.cpus=1")
    sweep.wait_until_saved()  # although no further result arrives
    family = psutil.Process(process.pid).children(recursive=True)
    assert len(family) >= 3
    process.kill()
    sweep.wait_until_gone(family)
    sweep.release()
    assert sweep.launch() == 0
    assert_unbroken(sweep.results())
    assert all(len(starts) == 1 for starts in sweep.starts().values())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_launch_saves_what_has_finished(sweep, assert_unbroken, number):
    process = sweep.start_held("ray.cpus=1")
    family = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, number)  # as a terminal or `timeout` does
    assert "repeat the command" in sweep.finish(process, code=130)
    sweep.wait_until_gone(family)
    sweep.release()
    assert sweep.launch() == 0
    assert_unbroken(sweep.results())
    assert all(len(starts) == 1 for starts in sweep.starts().values())


def test_two_launches_at_once_with_status_and_compact_meanwhile(sweep, assert_unbroken, capsys):
    first = sweep.start_held("ray.cpus=1")
    sweep.wait_until_saved()
    second = sweep.start_held("ray.cpus=1")
    assert cli.main(["compact", str(sweep.store)]) == 0
    assert cli.main(["status", str(sweep.store)]) == 0
    assert "steered" in capsys.readouterr().out
    sweep.release()
    sweep.finish(first)
    sweep.finish(second)
    assert_unbroken(sweep.results())


def test_compact_is_killed_half_way(sweep, unbroken_sweep, assert_unbroken):
    assert sweep.launch("runs=3") == 0
    shutil.copytree(unbroken_sweep.store, sweep.store, dirs_exist_ok=True)
    assert subprocess.run([sys.executable, "-c", COMPACT_AND_DIE, sweep.store]).returncode == -signal.SIGKILL
    assert len(sweep.results()) > 24
    assert_unbroken(sweep.comparable(load_runs(sweep.store)))
    sweep.reset_controls()
    assert sweep.launch() == 0
    assert not sweep.starts()
    assert_unbroken(sweep.results())


@pytest.mark.parametrize(
    "harm", [lambda data: data[:-100], lambda data: data[:99] + bytes([data[99] ^ 4]) + data[100:]]
)
def test_the_runs_of_a_damaged_file_are_done_again(sweep, unbroken_sweep, assert_unbroken, caplog, harm):
    shutil.copytree(unbroken_sweep.store, sweep.store)
    (file,) = sweep.store.glob("*.parquet")
    file.write_bytes(damaged := harm(file.read_bytes()))
    (sweep.store / "stray.parquet").write_text("not ours")
    assert sweep.launch() == 0
    assert file.name in caplog.text
    assert [path.read_bytes() for path in (sweep.store / "_damaged").iterdir()] == [damaged]
    assert_unbroken(sweep.results())


@pytest.fixture
def disk(unshare, tmp_path):
    """Mounts a small file system in a process of its own, and gives the path by which we reach it."""
    holders = []

    def mount(options):
        script = 'mount -t tmpfs -o "$0" tmpfs "$1" && echo mounted && read -r line'
        command = [*unshare, "--mount", "sh", "-c", script, options, tmp_path]
        holders.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert holders[-1].stdout.readline()
        return Path(f"/proc/{holders[-1].pid}/root{tmp_path}")

    yield mount
    for holder in holders:
        holder.communicate()


@pytest.mark.parametrize(("options", "cause"), [("ro", "Read-only file system"), ("size=4k", "No space left")])
def test_a_store_that_cannot_be_written_is_found_before_any_run(sweep, disk, capsys, options, cause):
    sweep.store = disk(options) / "store"
    assert sweep.launch() == 2
    assert f"cannot write to the store {sweep.store}: {cause}" in capsys.readouterr().err
    assert not sweep.starts()
    assert Store(sweep.store).ids() == set()


def test_the_disk_fills_up_during_a_launch(sweep, disk, assert_unbroken, capsys, monkeypatch):
    monkeypatch.setattr("heco.store.outbox.PATIENCE_SECONDS", 0.5)
    sweep.store = disk("size=1m") / "store"
    ballast = sweep.store.parent / "ballast"
    sweep.hold()
    with ThreadPoolExecutor() as pool:
        try:
            code = pool.submit(sweep.launch)
            sweep.wait_until(sweep.held_workers)
            sweep.wait_until_saved()
            with pytest.raises(OSError, match="No space"):
                ballast.write_bytes(bytes(2**20))
        finally:
            sweep.release()
    assert code.result() == 2
    assert re.search("No space left.*the next launch on this machine takes them", capsys.readouterr().err)
    assert 0 < len(load_runs(sweep.store)) < 24
    ballast.unlink()
    assert sweep.launch() == 0
    assert_unbroken(sweep.results())
    assert all(len(starts) == 1 for starts in sweep.starts().values())


def test_runs_that_raise_crash_or_hang_fail_alone_and_are_tried_again(sweep, unbroken_sweep, assert_unbroken, capsys):
    for fault, run in zip(["raise", "crash", "hang"], unbroken_sweep.steered_runs, strict=False):
        (sweep.controls / f"{fault}-{run}").touch()
    assert sweep.launch("time_limit=3") == 1
    reported = capsys.readouterr().err
    assert cli.main(["status", str(sweep.store)]) == 0
    status = " ".join(capsys.readouterr().out.split())
    for cause in ("broken on purpose", "crashed its worker", "time limit of 3 s"):
        assert cause in reported
        assert cause in status
    assert (len(sweep.results()), len(Store(sweep.store).failures())) == (21, 3)

    sweep.reset_controls()
    assert sweep.launch() == 0
    assert len(sweep.starts()) == 3
    assert Store(sweep.store).failures().empty
    assert_unbroken(sweep.results())


def test_a_store_of_a_newer_format_is_refused_untouched(sweep, capsys):
    sweep.store.mkdir()
    (sweep.store / "runs-v2-later.parquet").touch()
    assert sweep.launch() == 2
    assert "upgrade heco" in capsys.readouterr().err
    assert [path.name for path in sweep.store.iterdir()] == ["runs-v2-later.parquet"]


def test_a_launch_whose_runs_all_fail_alike_stops_early(sweep, capsys):
    """Last in this file, because its abandoned runs go on in the shared Ray for a moment."""
    (sweep.controls / "raise-always").touch()
    sweep.algorithms.remove("heco_de")
    assert sweep.launch("runs=5000") == 1
    assert "Stopped early" in capsys.readouterr().err
    assert len(sweep.starts()) < 500
