import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import heco
from heco.numerics.jit import compiled_like

EVALUATE = """
import heco
from heco.numerics import jit
print(heco.get_problem("cec2006/g03").evaluate([0.5] * 10)[2][0], len(list(jit.cache_folder().rglob("*.nbc"))))
"""


def test_a_kernel_is_compiled_once_and_again_when_a_callee_is_edited(tmp_path):
    shutil.copytree(Path(heco.__file__).parent, tmp_path / "heco")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}

    def evaluate():
        command = [sys.executable, "-c", EVALUATE]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout

    first, second = evaluate(), evaluate()
    assert "data saved" in first and first.endswith("1.5 1\n")
    assert "data loaded" in second and "data saved" not in second
    callee = tmp_path / "heco/numerics/rows.py"
    callee.write_text(callee.read_text().replace("return z * z", "return 2 * z * z"))
    assert evaluate().endswith("4.0 1\n")


def second_times(pair):
    row, factor = pair
    return row[1] * factor


def test_arguments_of_another_type_or_layout_get_their_own_code():
    row = np.arange(4.0)
    for pair, product in [((row, 2), 2), ((row, 0.5), 0.5), ((row[::2], 2), 4), ((row.astype(np.int32), 2), 2)]:
        assert compiled_like(second_times, pair)(pair) == product


def test_importing_heco_loads_no_large_library():
    code = "import sys, heco; print({'ray', 'hydra', 'pandas', 'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
