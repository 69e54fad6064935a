"""`heco analyze`: write the tables and the report."""

from collections.abc import Sequence

from heco.execution import release
from heco.study import load_study
from heco.support.console import DONE, guarded
from heco.support.garbage import collected_rarely


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return guarded(_analyze, argv)
    finally:
        release()


@collected_rarely()
def _analyze(argv: Sequence[str]) -> int:
    study = load_study(argv, command="analyze")
    from heco.workflow.analysis import analyze  # slow to import, and --help or a typo should be answered at once

    analyze(study).show()
    return DONE
