import pytest

from heco.errors import InputError
from heco.store import Store


def test_a_log_belongs_to_the_attempt_that_wrote_it(folder, row):
    store = Store(folder)
    with store.writer() as writer:
        writer.add_log(row(1), "trying\n", "Traceback: here")
        writer.add_failure(row(1), "it raised")
        writer.add(row(2))
        writer.add_log(row(2), "done \udcff\n")
        writer.add(row(3))
    assert store.logs()[["run", "failed", "cause", "output", "traceback"]].to_numpy().tolist() == [
        [1, True, "it raised", "trying\n", "Traceback: here"],
        [2, False, "", "done \\udcff\n", ""],
    ]
    assert list(store.logs(failed=True).run) == [1]
    with store.writer() as writer:
        writer.add(row(1))  # in silence, this time
    store.compact()
    assert list(store.logs().output) == ["done \\udcff\n"]


def test_logs_are_chosen_by_what_a_user_sees(folder, row):
    store = Store(folder)
    with store.writer() as writer:
        for number, revision in enumerate(["1", "1234567890abcdef", "1234567890abcdef"]):
            writer.add(row(number) | {"revision": revision})
            writer.add_log(row(number), "hello")
    assert list(store.logs(version="1").run) == [0]
    assert list(store.logs(label="HECO-DE", version="12345678", run=[0, 2]).run) == [2]
    with pytest.raises(InputError, match="nearest valid choice is 'g06'"):
        store.logs(problem="g6x")


def test_chatty_runs_leave_room_for_the_failures(folder, row, monkeypatch):
    monkeypatch.setattr("heco.store.writer.LOG_BYTES", 2500)
    with Store(folder).writer() as writer:
        for number in range(3):
            writer.add(row(number))
            writer.add_log(row(number), "x" * 1000)
        for number in (3, 4):
            writer.add_failure(row(number), "it raised")
            writer.add_log(row(number), "", "y" * 2000 + "the end")
    logs = Store(folder).logs()
    assert ["not kept" in output for output in logs.output[:3]] == [False, False, True]
    assert logs.traceback[3] == "y" * 2000 + "the end"
    assert "not kept" in logs.traceback[4] and logs.traceback[4].endswith("the end")
