"""Random commands on a store, killed at random steps and beside a running launch, against a simple model."""

import itertools
import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from heco.store import Store

pytestmark = [pytest.mark.launch, pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")]

LABELS = "abc"
SOURCES = 4


@pytest.fixture(scope="module")
def doomed():
    command = [sys.executable, Path(__file__).with_name("doomed.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def do(*request):
            """Says whether the command came to its end."""
            print(json.dumps(request, default=str), file=process.stdin, flush=True)
            code = int(process.stdout.readline())
            assert code in (0, -signal.SIGKILL)
            return code == 0

        yield do


def shown(folder):
    """The numbers of the runs that the launch did not add. Each must have its own result."""
    runs = Store(folder, "read").read(columns=["run", "objective", "label"])
    assert (runs["objective"] == runs["run"] / 3).all()
    return set(runs["run"][runs["label"] != "launch"])


class Model:
    def __init__(self):
        self.present = set()
        self.removed = {}  # by the name of the removal
        self.returning = set()  # an undoing was killed, and any later command may finish it

    def check(self, now, may_come=(), must_come=()):
        assert self.present | set(must_come) <= now <= self.present | set(may_come) | self.returning
        self.present = now
        self.returning -= now


@pytest.mark.parametrize("seed", [*range(2), *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 30))])
def test_no_command_loses_a_run_or_brings_one_back_unasked(folder, row, doomed, monkeypatch, seed):
    monkeypatch.setattr("heco.store.writer.FLUSH_SECONDS", 0.01)
    monkeypatch.setattr("heco.store.writer.FILES_PER_MERGE", 3)
    rng, model, launched = random.Random(seed), Model(), itertools.count(1000)
    sources = {folder.with_name(f"source{n}"): set(range(6 * n, 6 * n + 6)) for n in range(SOURCES)}
    for source, numbers in sources.items():
        with Store(source).writer() as writer:
            for number in numbers:
                writer.add(row(number) | {"label": LABELS[number % 3]})

    with Store(folder).writer() as launch:
        for _ in range(40):
            launch.add(row(next(launched)) | {"label": "launch"})
            command, step = rng.choice(["merge", "remove", "undo", "compact"]), rng.randrange(14)
            if command == "merge":
                source = rng.choice(list(sources))
                new = sources[source].difference(*model.removed.values())
                ended = doomed(folder, command, source, step)
                model.check(shown(folder), may_come=new, must_come=new if ended else ())
            elif command == "remove" and model.present:
                kind = rng.choice(sorted(model.present)) % 3
                ended = doomed(folder, command, LABELS[kind], step)
                names = {removal["name"] for removal in Store(folder).removals()} - model.removed.keys()
                names = {name for name in names if not (folder / f"_removed/{name}.undoing").exists()}
                assert names or not ended
                for name in names:
                    model.removed[name] = {number for number in model.present if number % 3 == kind}
                    model.present -= model.removed[name]
                model.check(shown(folder))
            elif command == "undo" and model.removed:
                name = rng.choice(list(model.removed))
                ended = doomed(folder, command, name, step)
                is_gone = name not in {removal["name"] for removal in Store(folder).removals()}
                back = set()
                if is_gone or (folder / f"_removed/{name}.undoing").exists():
                    back = model.removed.pop(name)
                    model.returning |= back
                assert back or not ended
                model.check(shown(folder), must_come=back if ended else ())
            else:
                doomed(folder, "compact", None, step)
                model.check(shown(folder))

    for name in model.removed:
        Store(folder).undo(name)
    everything = model.present.union(model.returning, *model.removed.values(), range(1000, next(launched)))
    assert sorted(pd.read_parquet(folder)["run"]) == sorted(everything)  # each once, for any reader
