"""The identity of a function from a script or a notebook follows its code and what it uses, and nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from heco.bridges.python.user_function import Finder
from heco.errors import InputError

# Each defines `f`, whose value follows from VALUE.
CELLS = [
    "def f(): return VALUE",
    "f = lambda: VALUE",
    "K = VALUE\ndef f(): return K",
    "def helper(): return VALUE\ndef f(): return helper()",
    "def make(k): return lambda: k\nf = make(VALUE)",
    "def f(k=VALUE): return k",
    "import functools\nf = functools.partial(lambda k: k, VALUE)",
    "import numpy as np\nA = np.zeros(5000); A[2500] = VALUE\ndef f(): return A.sum()",
    "import pandas as pd\nT = pd.DataFrame({'k': [VALUE]})\ndef f(): return T.k[0]",
    "class C:\n k = VALUE\n def __call__(self): return self.k\nf = C()",
    "class C:\n def get(self): return self.k\nc = C(); c.k = VALUE\nf = c.get",
    "class A:\n @property\n def k(self): return VALUE\nclass B(A): pass\ndef f(): return B().k",
    "import dataclasses\n@dataclasses.dataclass\nclass S:\n k: int = VALUE\ndef f(): return S().k",
    "import enum\nclass E(enum.Enum):\n K = VALUE\ndef f(): return E.K.value",
    "import functools\n@functools.cache\ndef g(): return VALUE\ndef f(): return g()",
    "import numba\nK = VALUE\n@numba.njit\ndef g(): return K\ndef f(): return g()",
    "def f(n=1): return g(n) if n else VALUE\ndef g(n): return f(n - 1)",
    "WORDS = {'a', 'b', 'c'}\ndef f(): return [VALUE for word in WORDS if word in {'a', 'x', 'y'}][0]",
]


def found(source, file="<cell>"):
    exec(compile(source, file, "exec"), cell := {"__name__": "__main__"})
    return Finder(Path.cwd(), [], of_algorithm=False).find(cell["f"])


@pytest.mark.parametrize("cell", CELLS)
def test_an_edit_to_what_it_uses_counts_and_no_other(cell):
    first, edited = (found(cell.replace("VALUE", value)) for value in "12")
    moved = found("# a comment\nunrelated = 5\n\n" + cell.replace("VALUE", "1"), file="<another cell>")
    assert first.identity == moved.identity != edited.identity
    assert (first.as_problem()(), edited.as_problem()()) == (1, 2)


def test_it_is_the_same_in_every_process():
    script = f"import runpy; t = runpy.run_path({__file__!r})\n"
    script += "print([t['found'](cell.replace('VALUE', '1')).identity for cell in t['CELLS']])"
    other = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "7"}, capture_output=True, text=True
    )
    assert other.stdout.strip() == str([found(cell.replace("VALUE", "1")).identity for cell in CELLS]), other.stderr


@pytest.mark.parametrize(
    "use", ["import kit\ndef f(): return kit.K", "from kit import g as f", "def f():\n import kit\n return kit.K"]
)
def test_a_module_of_the_users_counts_and_travels(use, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    functions = []
    for value in (1, 2):
        (tmp_path / "kit.py").write_text(f"K = {value}\ndef g(): return K")
        functions.append(found(use))
        sys.modules.pop("kit", None)
    (tmp_path / "kit.py").unlink()
    assert functions[0].identity != functions[1].identity
    assert [function.as_problem()() for function in functions] == [1, 2]


def test_what_cannot_travel_is_named():
    with pytest.raises(InputError, match="`stream` holds a generator"):
        found("stream = (n for n in range(3))\ndef f(): return next(stream)")
