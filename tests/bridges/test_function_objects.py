"""The identity of a function from a script or a notebook follows its code and what it uses, and nothing else."""

import decimal
import os
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

from heco.bridges.python.isolation import isolated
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
    "class A: pass\nclass B(A): k = VALUE\nclass C(A): k = 0\ndef f(): return C and A.__subclasses__()[0].k",
    "def part_a(): return VALUE\ndef f(name='a'): return globals().get('part_' + name)()",
    "K = VALUE\ndef f(): return eval('K + 0')",
    "from functools import singledispatch as s\ng = s(lambda a: 0)\ng.register(int, lambda a: VALUE)\nf = lambda: g(1)",
    "import typing\nT = typing.TypeVar('T')\nclass S(typing.Generic[T]):\n k: T = VALUE\ndef f(): return S[int]().k",
    "import typing\nclass S(typing.NamedTuple):\n k: int = VALUE\ndef f(): return S().k",
]
JITCLASS = (
    "import numba.experimental\n@numba.experimental.jitclass\nclass C:\n k: int\n def __init__(s, k): s.k = k + 1\n"
)
COMPILED_CELLS = [
    JITCLASS + "@numba.njit\ndef f(): return C(VALUE).k - 1",
    JITCLASS + " def get(self): return self.k - 1\nc = C(VALUE)\ndef f(): return c.get()",
    "import numba\n@numba.extending.register_jitable\ndef g(): return VALUE\n@numba.njit\ndef f(): return g()",
    "import numba\ndef g(): pass\nnumba.extending.overload(g)(lambda: lambda: VALUE)\nf = numba.njit(lambda: g())",
]
if sys.version_info[:2] != (3, 13):  # where the line of a class inside a function counts, as it does in stored ids
    CELLS.append("K = VALUE\ndef f():\n class C: k = K\n return C.k")
if sys.version_info >= (3, 12):
    CELLS += [
        "class Box[T]:\n k: T = VALUE\ndef f(): return Box[int]().k",
        "K = VALUE\ndef f():\n class Box[T]: k = K\n return Box.k",
        "type Row[T] = list[T]\nclass Box:\n k: Row[int] = VALUE\ndef f(): return Box.k",
    ]
if find_spec("pydantic"):
    CELLS.append("import pydantic\nclass S(pydantic.BaseModel):\n k: int = 0\ns = S(k=VALUE)\ndef f(): return s.k")
if find_spec("torch"):
    CELLS.append("import torch\nm = torch.nn.PReLU(init=VALUE.0)\ndef f(): return m(-torch.ones(1)).abs().item()")


def found(source, file="<cell>"):
    exec(compile(source, file, "exec"), cell := {"__name__": "__main__"})
    return Finder(Path.cwd(), [], of_algorithm=False).find(cell["f"])


@pytest.mark.parametrize("cell", [*CELLS, *(pytest.param(cell, marks=pytest.mark.launch) for cell in COMPILED_CELLS)])
def test_an_edit_to_what_it_uses_counts_and_no_other(cell):
    first, edited = (found(cell.replace("VALUE", value)) for value in "12")
    moved = found("# a comment\nunrelated = 5\n\n" + cell.replace("VALUE", "1"), file="<another cell>")
    assert first.identity == moved.identity != edited.identity
    assert (first.as_problem()(), edited.as_problem()()) == (1, 2)


@pytest.mark.launch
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


def test_globals_that_are_looked_up_by_name_leave_out_what_is_not_code():
    cell = "import time\nx = time.time()\ndef part(): return 1\ndef f(x=0):\n 'Of x.'\n return globals()['part']()"
    assert found(cell).identity == found(cell).identity


@pytest.fixture
def settings(tmp_path, monkeypatch):
    """A module of the user's that the caller has imported."""
    source = "import time\nLEVEL = 1\nSTARTED = time.time()\nclass Box:\n size = 1\nbox = Box()\n"
    (tmp_path / "settings.py").write_text(source + "def f(): return LEVEL * box.size")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield import_module("settings")
    del sys.modules["settings"]


@pytest.mark.parametrize("setting", ["settings.LEVEL = 100", "settings.Box.size = 100", "settings.box.size = 100"])
@pytest.mark.parametrize("by_name", [False, True])
def test_what_the_caller_has_set_in_a_module_travels_and_counts(settings, setting, by_name):
    def find():
        if by_name:
            return Finder(Path.cwd(), [], of_algorithm=False).find("settings:f")
        return found("def f():\n import settings\n return settings.f()")

    untouched = find()
    exec(setting, {"settings": settings})
    changed = find()
    assert not untouched.setup.digests and untouched.identity != changed.identity == find().identity
    assert (untouched.as_problem()(), changed.as_problem()()) == (1, 100)


def test_an_edit_to_a_module_is_not_taken_for_what_the_caller_has_set(settings):
    cell = "def f():\n import settings\n return settings.LEVEL"
    found(cell)
    Path("settings.py").write_text("LEVEL = 2")
    assert found(cell).as_problem()() == 2


def test_a_value_of_the_callers_that_cannot_travel_is_named(settings):
    settings.LEVEL = (n for n in range(3))
    with pytest.raises(InputError, match=r"settings\.LEVEL was set by the caller"):
        found("def f():\n import settings")


def test_a_known_option_of_a_library_travels_and_counts():
    cell = "import decimal\ndef f(): return float(decimal.Decimal(1) / 3)"
    usual = found(cell)
    with decimal.localcontext(prec=2):
        coarse = found(cell)
    with isolated():
        assert coarse.as_problem()() == 0.33
    assert usual.identity != coarse.identity and usual.as_problem()() == 1 / 3
