"""A store that will not take results for a while. tests/system has a real full disk, and S3."""

import pytest

from heco.store import Store, StoreError
from heco.store.folder import Folder


@pytest.fixture
def outage(monkeypatch):
    """Writes fail while this list is not empty."""
    reasons, write = [], Folder._write

    def failing(*arguments):
        if reasons:
            raise OSError(reasons[0])
        write(*arguments)

    monkeypatch.setattr(Folder, "_write", failing)
    monkeypatch.setattr("heco.store.writer.FLUSH_SECONDS", 0.01)
    return reasons


@pytest.mark.parametrize("has_local_disk", [True, False])
def test_results_arrive_once_the_store_is_back(folder, row, outage, caplog, wait_until, monkeypatch, has_local_disk):
    if not has_local_disk:
        monkeypatch.setenv("XDG_STATE_HOME", "/dev/null")
    with Store(folder).writer() as writer:
        outage.append("away")
        writer.add(row(1))
        writer.add_failure(row(2), "it raised")
        writer.add_log(row(2), "printed")
        wait_until(lambda: "away. Results are kept" in caplog.text)
        outage.clear()
    assert Store(folder).ids() == {"run00001"}
    assert Store(folder).logs()["output"].tolist() == ["printed"]


def test_an_interrupt_does_not_wait_and_loses_nothing(folder, row, outage):
    with pytest.raises(StoreError, match="next launch on this machine takes them"), Store(folder).writer() as writer:
        outage.append("away")
        writer.add(row(1))
        raise KeyboardInterrupt
    outage.clear()
    Store(folder.with_name("another")).take_unsaved()
    assert not folder.with_name("another").exists()
    Store(folder).take_unsaved()
    assert Store(folder).ids() == {"run00001"}


def test_a_launch_stops_when_results_have_no_safe_place(folder, row, outage, wait_until, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", "/dev/null")
    monkeypatch.setattr("heco.store.outbox.PATIENCE_SECONDS", 0)
    with pytest.raises(StoreError, match="does those runs again"), Store(folder).writer() as writer:
        outage.append("away")
        wait_until(lambda: writer.add(row(1)))
