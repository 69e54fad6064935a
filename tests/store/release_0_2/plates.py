from pathlib import Path

LOAD = float(Path(__file__).with_name("load.txt").read_text())


def plate(x):
    return x @ x, [LOAD - x[0]], []
