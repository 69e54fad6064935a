import subprocess
import sys

from heco.store.folder import Folder

MAKE_EACH_FOLDER = """
import os, sys
for line in sys.stdin:
    os.mkdir(line.strip())
"""


def test_a_folder_is_listed_while_another_process_makes_it(tmp_path):
    with subprocess.Popen([sys.executable, "-c", MAKE_EACH_FOLDER], stdin=subprocess.PIPE, text=True) as maker:
        for number in range(300):
            folder = Folder(tmp_path / str(number))
            print(folder.name, file=maker.stdin, flush=True)
            while not folder.exists():
                assert maker.poll() is None
                assert folder.list() == []
