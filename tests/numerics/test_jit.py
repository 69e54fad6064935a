import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core import caching, errors, types

import heco
from heco.numerics import jit
from heco.numerics.jit import compiled_like

EVALUATE = """
import heco
from heco.numerics import jit
print(heco.get_problem("cec2006/g03").evaluate([0.5] * 10)[2][0], len(list(jit.cache_folder().rglob("*.nbc"))))
"""


@pytest.mark.launch
def test_a_kernel_is_compiled_once_and_again_when_a_callee_is_edited(tmp_path):
    shutil.copytree(Path(heco.__file__).parent, tmp_path / "heco")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # code from a .pyc file must find the entry of its source

    def evaluate():
        command = [sys.executable, "-c", EVALUATE]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout

    first, second = evaluate(), evaluate()
    assert "data saved" in first and first.endswith("1.5 1\n")
    assert "data loaded" in second and "data saved" not in second
    callee = tmp_path / "heco/numerics/rows.py"
    callee.write_text(callee.read_text().replace("return z * z", "return 2 * z * z"))
    assert evaluate().endswith("4.0 1\n")


@pytest.mark.launch
def test_a_cached_run_of_either_kind_needs_nothing_of_the_compiler():
    code = """import sys, heco
problem = heco.get_problem("cec2006/g06")
for algorithm in ("heco_de", lambda task: task.evaluate(task.bounds[:, 0])):
    heco.minimize(problem, algorithm=algorithm, max_evaluations=100, polish=False)
print("numba.np.arraymath" in sys.modules)"""
    for _ in range(2):
        printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed == "False\n"


def second_times(pair):
    row, factor = pair
    return row[1] * factor


def test_arguments_of_another_type_or_layout_get_their_own_code():
    row = np.arange(4.0)
    for pair, product in [((row, 2), 2), ((row, 0.5), 0.5), ((row[::2], 2), 4), ((row.astype(np.int32), 2), 2)]:
        assert compiled_like(second_times, pair)(pair) == product


def doubled(x):
    return 2 * x


def compiled_anew(signature=(types.float64,)):
    """As a new process would."""
    return jit.compile_for.__wrapped__(doubled, signature)


def failing(number):
    def fail(*arguments, **keywords):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    jit._report_once.cache_clear()
    return tmp_path


@pytest.mark.parametrize("number", [errno.ENOLCK, 524])
def test_a_file_system_without_locks_costs_time_and_is_named_once(own_cache, monkeypatch, caplog, number):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(number))
    monkeypatch.setattr(jit, "_LOCK_TIMEOUT", 0.1)  # some releases of filelock take the error for a lock that is held
    assert compiled_anew()(1.5) == compiled_anew()(1.5) == 3
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_full_disk_costs_time(own_cache, monkeypatch, caplog):
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", failing(errno.ENOSPC))
    assert compiled_anew()(1.5) == 3
    assert os.strerror(errno.ENOSPC) in caplog.text


def test_a_lock_that_is_never_released_costs_time(own_cache, monkeypatch):
    monkeypatch.setattr(jit, "_LOCK_TIMEOUT", 0.1)
    with jit.FileLock(own_cache / f"{__name__}.doubled.lock"):
        assert compiled_anew()(1.5) == 3
    assert not list(own_cache.rglob("*.nbc"))


@pytest.mark.parametrize(("pattern", "content"), [("*.nbi", b""), ("*.nbc", bytes(100))], ids=["index", "code"])
def test_a_damaged_entry_is_replaced(own_cache, pattern, content):
    compiled_anew()
    next(own_cache.rglob(pattern)).write_bytes(content)
    assert compiled_anew()(1.5) == 3
    assert compiled_anew().stats.cache_hits


def test_an_error_in_the_code_is_not_blamed_on_the_cache(own_cache, caplog):
    with pytest.raises(errors.TypingError):
        compiled_anew((types.none,))
    assert not caplog.text


def test_importing_heco_loads_no_large_library():
    code = "import sys, heco; print({'ray', 'hydra', 'pandas', 'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
