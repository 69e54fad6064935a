import os
import subprocess
import sys
import time
from pathlib import Path
from textwrap import dedent

import numpy as np
import psutil
import pytest

from heco import InputError
from heco.bridges import programs
from heco.bridges.python.problem import function_problem

pytestmark = pytest.mark.launch

PRELUDE = """
import os, sys, time
told = []
while (line := sys.stdin.buffer.readline().decode().strip()) != "start":
    told.append(line)
def say(text):
    print(text, flush=True)
def ask(text):
    say(text)
    return sys.stdin.buffer.readline().decode().strip()
"""
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands on the processes that leave a group")


@pytest.fixture
def script(run, write):
    def script(code, *arguments, words=(), **options):
        write("mine.py", PRELUDE + dedent(code))
        return run("command", [sys.executable, "-S", "mine.py", *words], *arguments, **options)

    return script


def test_the_conversation_is_as_the_manual_says(script, capfd):
    code = """
        import struct
        told += [ask("evaluate 0.5 1"), ask("evaluate 3 4 0 0"), sys.stdin.buffer.readline().decode().strip()]
        sys.stdout.buffer.write(b"binary 1\\n" + struct.pack("<2d", 0.5, 1))
        sys.stdout.flush()
        told += [struct.unpack("<3d", sys.stdin.buffer.read(24)), sys.argv[1:]]
        print(*told, sep="\\n", file=sys.stderr)
        say("done")
    """
    words = ["$HOME; echo *", "a b", 3]
    outcome = script(code, words=words, F=0.5, word="two\nlines", unset=None)
    assert (outcome.evaluations, outcome.x.tolist()) == (4, [0.5, 1])
    told = capfd.readouterr().err.splitlines()
    assert told.pop(7).startswith("seed ")
    assert told == [
        *["dimension 2", "inequalities 2", "equalities 0", "lower 0.0 0.0", "upper 3.0 4.0", "tolerance 0.0001"],
        *["budget 100", "parameter F 0.5", 'parameter word "two\\nlines"'],
        *["-1.5 -2.125 -5.25", "-7.0 -16.0 4.0", "-0.0 -2.0 -36.0", "(-1.5, -2.125, -5.25)"],
        "['$HOME; echo *', 'a b', '3']",
    ]


def test_undefined_values_are_spelt_as_most_languages_read_them(script, capfd):
    problem = function_problem(lambda x: (np.nan, [np.inf], [-np.inf]), [[0, 1]], inequalities=1, equalities=1)
    script("print(ask('evaluate 1'), file=sys.stderr); say('done')", problem)
    assert capfd.readouterr().err.strip() == "NaN Infinity -Infinity"


@pytest.mark.parametrize(
    "code",
    [
        "while ask('evaluate 1 1'): pass",
        "while True: ask('evaluate 1 1\\r')",
        "ask('evaluate' + ' 1 1' * 101); time.sleep(600)",
        "ask('evaluate' + ' 1 1' * 100); os.abort()",
    ],
)
def test_a_run_is_complete_once_the_budget_is_spent(script, code):
    assert script(code).evaluations == 100


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("sys.exit(3)", "mine.py exited with status 3 after 1 of 100 evaluations"),
        ("pass", "status 0 after 1 of 100 evaluations, and had not finished"),
        ("print('evaluate 1 1.2', end='')", "after 1 of 100"),
        ("say('binary 2'); os.write(1, bytes(24))", "after 1 of 100"),
        ("say('error no licence'); time.sleep(600)", "mine.py failed: no licence"),
        ("say('done with the set-up')", "belongs on standard error"),
        ("while True: os.write(1, b'\\x1b[2J\\xff\\n')", r"wrote '\\x1b\[2J�', but that is no request"),
        ("while True: os.write(1, bytes(2**20))", "at most 64 MiB"),
        ("ask('evaluate 1 2 3')", "a point has 2 numbers, and that line has 3"),
        ("ask('evaluate 0,5 1,5')", "not all numbers"),
        ("ask('binary 999999999999')", "at most 4,194,304"),
        ("ask('evaluate 1 nan')", "nan is outside"),
    ],
)
def test_a_failure_names_its_cause(script, code, message):
    with pytest.raises(InputError, match=message):
        script(f"ask('evaluate 1 1')\n{code}")


@pytest.mark.parametrize("code", ["time.sleep(600)", "while True: say('evaluate' + ' 1 1' * 1000)"])
def test_a_program_that_neither_asks_nor_listens_is_ended(script, code):
    with pytest.raises(InputError, match=r"asked for nothing for 0\.3 s"):
        script(code, budget=10**9, silence_limit=0.3)


def test_a_slow_problem_is_not_the_programs_silence(script):
    slow = function_problem(lambda x: (time.sleep(2.5) or 0.0, [], []), [[0, 1]])
    assert script("ask('evaluate 1'); say('done')", slow, silence_limit=2).evaluations == 1


STRAYS = """
if not os.fork():
    os.setsid()
    os.fork()
    time.sleep(600)
ask("evaluate 1 1")
"""


@ON_LINUX
def test_what_a_program_starts_ends_with_it(script):
    assert script(STRAYS + "say('done')").evaluations == 1


@ON_LINUX
def test_nothing_outlives_a_worker_that_is_killed_with_its_children(write, wait_until, tmp_path):
    write("mine.py", f"{PRELUDE}{STRAYS}")
    launcher = """
        import sys, tempfile, time, pathlib
        from heco.bridges.programs import process
        folder = pathlib.Path(tempfile.mkdtemp(prefix="heco-run-"))
        supervised = process.start([sys.executable, "-S", sys.argv[1]], folder)
        time.sleep(600)
    """
    command = [sys.executable, "-c", dedent(launcher), str(tmp_path / "mine.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        os.write(worker.stdin.fileno(), b"start\n")
        assert worker.stdout.readline() == b"evaluate 1 1\n"
        wait_until(lambda: len(psutil.Process(worker.pid).children(recursive=True)) == 5)
        for own in psutil.Process(worker.pid).children():  # as Ray does
            own.kill()
        worker.kill()
        assert worker.stdout.read() == b""  # every process that could write to it is gone
    assert list((tmp_path / "runs").iterdir()) == []


def test_it_runs_without_fork_too(script, monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    assert script("while ask('evaluate 1 1'): pass").evaluations == 100
    with pytest.raises(InputError, match="asked for nothing"):
        script("time.sleep(600)", silence_limit=0.2)


@pytest.mark.skipif(os.name != "posix", reason="needs #!")
def test_an_executable_of_ones_own_travels_and_one_elsewhere_must_stay_the_same(run, write):
    write("own/mine", f"#!{sys.executable}\n{PRELUDE}ask('evaluate 1 1'); say('done')")
    assert run("command", "own/mine").evaluations == 1
    write("own/mine", "neither a script nor a binary")
    with pytest.raises(InputError, match="cannot be started: Exec format error"):
        run("command", "own/mine")

    Path("own/mine").chmod(0o700)
    Path("study").mkdir()
    before = programs.load("command", ["../own/mine"], Path("study").absolute())
    before.check()
    write("own/mine", "another build")
    assert not before.sources and programs.load("command", ["../own/mine"], Path("study")).identity != before.identity
    with pytest.raises(InputError, match="not the same program"):
        before.check()


def test_it_reads_the_files_that_are_listed_and_no_others(script, write):
    write("data/start.txt", "0.5 1")
    code = "ask('evaluate ' + open('data/start.txt').read()); say('done')"
    assert script(code, files=["data/*.txt"]).x.tolist() == [0.5, 1]
    with pytest.raises(InputError, match="exited with status 1"):
        script(code)
