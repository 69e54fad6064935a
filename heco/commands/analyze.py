"""`heco analyze`: write the tables and the report."""

from collections.abc import Sequence

from heco.execution.hosted import release
from heco.study import load_study
from heco.support.console import DONE, guarded
from heco.support.garbage import collected_rarely
from heco.workflow.analysis import analyze


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return guarded(_analyze, argv)
    finally:
        release()


@collected_rarely()
def _analyze(argv: Sequence[str]) -> int:
    analyze(load_study(argv, command="analyze")).show()
    return DONE
