import pytest

from heco.store import Planned, Store
from heco.store.folder import Folder
from heco.store.launches import LaunchFiles

PLAN = [Planned("mine", "abc", "s", "p1", 10, "d", 4, 1), Planned("mine", "abc", "s", "p2", 10, "d", 4, 0)]


def launches(folder):
    return LaunchFiles(Folder(folder)).read()


def test_going_back_to_a_version_makes_it_the_last_launched(folder):
    for revision, stored in (("a", 0), ("b", 0), ("a", 5)):
        with Store(folder).launch([Planned("mine", revision, "s", "p", 10, "d", 5, stored)]):
            pass
    assert list(Store(folder).last_launched().revision) == ["b", "a"]
    assert len(launches(folder)) == 2  # the third had nothing to do


@pytest.mark.parametrize(("error", "state"), [(KeyboardInterrupt, "interrupted"), (OSError, "failed")])
def test_a_launch_says_how_it_ended(folder, error, state):
    with pytest.raises(error), Store(folder).launch(PLAN) as launch:
        launch.ended("mine", "abc", 10)
        launch.ended("mine", "abc", 10, ok=False)
        raise error
    (record,) = launches(folder)
    assert record["state"] == state
    assert [record["groups"][0][key] for key in ("planned", "stored", "done", "failed")] == [8, 1, 1, 1]
