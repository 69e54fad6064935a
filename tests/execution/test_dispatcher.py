"""Functions here are nested, so that they travel to the workers by value."""

import json
import os
import re
import signal
import sys
import time
from collections import Counter
from functools import partial

import pytest

from heco.execution import Ended, Failure, Job, StoppedEarly, connect, is_connected
from heco.support.process import OutdatedProcess

pytestmark = pytest.mark.launch


@pytest.fixture(scope="module")
def cluster():
    with connect("local", cpus=2) as cluster:
        yield cluster
    assert not is_connected()


def outcomes(pairs):
    pairs = list(pairs)
    assert max(Counter(item for item, _ in pairs).values()) == 1
    return {item: result.cause if isinstance(result, Failure) else result for item, result in pairs}


def test_each_item_comes_back_once_with_its_result(cluster):
    assert outcomes(cluster.map(lambda number: number**2, range(300))) == {n: n**2 for n in range(300)}
    assert list(cluster.map(abs, [])) == []


def test_items_are_taken_in_order_and_only_as_there_is_room(cluster):
    taken = []

    class Items:
        def __len__(self):
            return 10**9

        def __getitem__(self, index):
            taken.append(index)
            return index

    next(cluster.map(abs, Items()))
    assert 2 < len(taken) < 100
    assert taken[:-1] == list(range(len(taken) - 1))


def test_what_is_bound_to_the_function_reaches_each_worker_once(cluster):
    def count_calls(calls, item):
        calls.append(item)
        return os.getpid(), len(calls)

    results = [result for _, result in cluster.map(partial(count_calls, []), range(50))]
    assert len(set(results)) == 50


def test_connecting_again_uses_the_same_ray(cluster):
    with connect() as inner:
        assert inner.cpus == 2
    assert is_connected()


def test_a_task_that_raises_exits_or_crashes_fails_alone_and_quietly(cluster, tmp_path, capfd):
    def work(item):
        if item == "crashes once" and not (tmp_path / "crashed").exists():
            (tmp_path / "crashed").touch()
            os._exit(1)
        actions = {"raises": lambda: 1 / 0, "exits": lambda: sys.exit(3), "crashes": lambda: os._exit(1)}
        return actions.get(item, lambda: "done")()

    assert outcomes(cluster.map(work, ["raises", "exits", "crashes", "crashes once", "works"])) == {
        "raises": "ZeroDivisionError: division by zero",
        "exits": "SystemExit: 3",
        "crashes": "it crashed its worker, in 3 attempts",
        "crashes once": "done",
        "works": "done",
    }
    assert capfd.readouterr() == ("", "")


def test_the_time_limit_stops_code_that_never_returns_to_python_and_spares_preparation(cluster):
    def prepare(item):
        if item == "slow to prepare":
            time.sleep(1.5)

    def work(item):
        return bool(re.match(r"(a+)+b", "a" * (99 if item == "stuck" else 1)))

    assert outcomes(cluster.map(work, ["stuck", "slow to prepare", "quick"], time_limit=1, prepare=prepare)) == {
        "stuck": "it passed the time limit of 1 s",
        "slow to prepare": False,
        "quick": False,
    }


def test_it_stops_early_when_everything_fails_alike(cluster):
    def work(number):
        raise ValueError(f"bad value {number / 7}")

    seen = []
    with pytest.raises(StoppedEarly, match="ValueError: bad value"):
        seen.extend(cluster.map(work, range(10_000)))
    assert len(seen) < 200


def test_a_long_stretch_of_like_failures_at_the_start_does_not_stop_the_rest(cluster):
    results = outcomes(cluster.map(lambda number: 1 / (number >= 300), range(320)))
    assert Counter(results.values()) == {"ZeroDivisionError: division by zero": 300, 1.0: 20}


@pytest.fixture
def crowd(tmp_path):
    """Wraps a function so that its items come among many brief ones, and so share a task. Counts the starts of all."""

    def among_brief_ones(work):
        def item(number):
            with (tmp_path / "starts").open("a") as starts:
                starts.write(f"{number}\n")
            print("I am", number)
            return work(number) or os.getpid()

        return item

    among_brief_ones.starts = lambda: Counter(map(int, (tmp_path / "starts").read_text().split()))
    return among_brief_ones


def test_brief_items_share_tasks(cluster, monkeypatch):
    sizes, submit = [], cluster.submit

    def counting(shared, job, batch, items, whole_node):
        sizes.append(len(items))
        return submit(shared, job, batch, items, whole_node)

    monkeypatch.setattr(cluster, "submit", counting)
    assert len(outcomes(cluster.map(abs, range(5000)))) == 5000
    assert len(sizes) < 500 and sizes[-1] == 1


def test_a_hostile_item_in_a_shared_task_costs_only_itself(cluster, crowd):
    def work(number):
        if number == 100:
            os.kill(os.getpid(), signal.SIGSEGV)
        if number == 200:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            re.match(r"(a+)+b", "a" * 99)
        if number == 300:
            os.write(1, b"flood" * 10**7)

    events = cluster.run(Job(crowd(work), time_limit=2), range(1000))
    ended = {event.position: event for event in events if isinstance(event, Ended)}
    assert {number: event.result.cause for number, event in ended.items() if isinstance(event.result, Failure)} == {
        100: "it crashed its worker, in 3 attempts",
        200: "it passed the time limit of 2 s",
    }
    assert crowd.starts() == Counter(range(1000)) + Counter([100, 100])  # no neighbour was done twice
    assert len(ended.pop(300).output) < 70_000
    assert all(event.output == f"I am {number}\n" for number, event in ended.items() if number != 100)


def test_no_item_waits_behind_a_slow_one(cluster, crowd, tmp_path):
    def work(number):
        while number == 100 and not (tmp_path / "all others are in").exists():
            time.sleep(0.05)

    seen = []
    for number, _ in cluster.map(crowd(work), range(1000)):
        seen.append(number)
        if len(seen) == 999:
            (tmp_path / "all others are in").touch()
    assert seen[-1] == 100 and crowd.starts() == Counter(range(1000))


def test_a_worker_that_leaks_makes_way_for_a_new_one(cluster, crowd):
    def work(number):
        if number == 100:
            sys.leak = b"x" * (2**30 + 2**28)
        return "leak seen" if number != 100 and hasattr(sys, "leak") else None

    results = outcomes(cluster.map(crowd(work), range(400)))
    assert all(isinstance(pid, int) for pid in results.values()) and crowd.starts() == Counter(range(400))


def test_an_outdated_worker_is_replaced_and_no_item_is_blamed(cluster):
    old = {pid for _, pid in cluster.map(lambda _: os.getpid(), range(50))}

    def prepare(_):
        if os.getpid() in old:
            raise OutdatedProcess("it has loaded an old library")

    pids = set(outcomes(cluster.map(lambda _: os.getpid(), range(3), prepare=prepare)).values())
    assert all(isinstance(pid, int) for pid in pids) and not pids & old


def test_it_says_when_other_jobs_have_all_cpus(cluster, monkeypatch, caplog):
    import ray

    monkeypatch.setattr("heco.execution.dispatcher.START_SECONDS", 0)
    other_job = ray.remote(num_cpus=2)(type("Hog", (), {"ready": lambda _: True})).remote()
    ray.get(other_job.ready.remote())
    events = cluster.run(Job(abs), [-1])
    assert "other jobs use all" in next(event.waiting for event in events if event.waiting)
    ray.kill(other_job)
    assert [event.result for event in events if isinstance(event, Ended)] == [1]
    assert "waiting for one to be free" in caplog.text


def test_it_asks_an_autoscaler_for_what_it_could_use_and_takes_that_back(cluster):
    from ray.experimental.internal_kv import _internal_kv_get

    def requested():
        return len(json.loads(_internal_kv_get(b"autoscaler_resource_request") or "[]"))

    events = cluster.run(Job(time.sleep), [0.1] * 60_000)  # a hundred minutes of work
    next(event for event in events if requested())
    assert 90 < requested() < 300
    events.close()
    assert requested() == 0
