"""Brief runs of heco's own code travel together."""

from heco.study import bundles, load_study
from heco.study.work import Work


def work_of(*arguments):
    return Work.longest_first(load_study(["suite=cec2006", "problems=[g06]", "runs=200", *arguments]))


def test_every_run_goes_once_and_only_brief_built_in_ones_together():
    work = work_of("algorithms=[heco_de,scipy_de]", "max_evaluations=100")
    together, alone = bundles.bundled(work, work.missing(set()))
    assert sorted([*alone, *(number for bundle in together for number in bundle)]) == list(range(400))
    assert {work.locate(number)[0].label for number in alone} == {"SciPy-DE"} and 1 < len(together) < 10
    assert bundles.bundled(work_of(), range(200))[0] == []


def test_a_run_that_raises_is_left_out_of_its_bundle():
    rows = bundles.perform(work := work_of("max_evaluations=100"), [0, 10**6, 1])
    assert {number: row["x"] for number, row in rows.items()} == {
        number: work.perform(number)["x"] for number in (0, 1)
    }
