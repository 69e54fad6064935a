"""Ray through a child process."""

import psutil
import pytest

from heco import InputError, launch
from heco.execution import Ended, Job, OpenList, connect, is_ray_ready, on_ray, release
from heco.execution.ray import compat
from heco.workflow import launch as launching

pytestmark = pytest.mark.launch


@pytest.fixture(autouse=True)
def no_ray_before_or_after():
    release()
    yield
    release()


def test_jobs_may_grow_or_queue_and_none_gets_the_results_of_another():
    with on_ray("local", 1) as workers:
        countdown = OpenList([3])
        for event in workers.run(Job(abs), countdown):
            if isinstance(event, Ended) and event.result:
                countdown.append(event.result - 1)
        assert countdown == [3, 2, 1, 0]

        first, second, abandoned, last = (workers.map(abs, [-k, -10 * k]) for k in (1, 2, 3, 4))
        assert (dict(first), dict(second)) == ({-1: 1, -10: 10}, {-2: 2, -20: 20})
        next(abandoned)
        abandoned.close()
        with pytest.raises(InputError, match="still busy"):
            next(last)
    assert not is_ray_ready("local", 1)


def test_ray_is_imported_but_not_started_while_input_may_yet_be_refused(tmp_path, monkeypatch):
    before, seen = set(psutil.Process().children(recursive=True)), []

    def refuse(study):
        (host,) = set(psutil.Process().children()) - before
        while not any("_raylet" in part.path for part in host.memory_maps()):
            assert host.status() != psutil.STATUS_ZOMBIE
        seen.extend([host, *host.children()])
        raise InputError("no")

    monkeypatch.setattr(launching, "check", refuse)
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    assert launch.main(["suite=cec2006", "problems=[g06]", f"store={tmp_path}/store"]) == 2
    assert len(seen) == 1 and not seen[0].is_running() and not list(tmp_path.iterdir())


@pytest.mark.parametrize("part", ["services.start_api_server", "ray_constants.ENABLE_RAY_CLUSTER"])
def test_a_ray_without_a_part_that_keeps_it_private_is_not_started(monkeypatch, part):
    compat.import_ray_privately()
    monkeypatch.delattr(f"ray._private.{part}")
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("it was started"))
    with pytest.raises(InputError, match=f"is not started, since it has no ray._private.{part}"), connect("local"):
        pass
