import shutil
import subprocess

import pytest

from heco.report import fonts
from heco.report.drawing import Drawing, render


def pdf(title):
    return render((Drawing("name", title, lambda sheet: sheet.blank(0.1)), "a setting")).pdf


def test_figures_share_their_cut_of_a_font_and_do_not_depend_on_each_other():
    fonts._kept_cut.cache_clear()
    alone, cuts = pdf("One title"), fonts._kept_cut.cache_info().misses
    assert pdf("Quite another, of 99") != alone and fonts._kept_cut.cache_info().misses == cuts
    pdf("Ünusual λ")
    assert pdf("One title") == alone


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")
@pytest.mark.parametrize("title", ["Plain, 10D", "Ünusual: λ = −1 ☃"])
def test_a_shared_cut_prints_as_matplotlibs_own(title, monkeypatch):
    def printed():
        return subprocess.run(["pdftoppm", "-r", "200"], input=pdf(title), capture_output=True, check=True).stdout

    shared = printed()
    monkeypatch.setattr(fonts, "_KNOWN", False)
    assert shared == printed() and b"\0" in shared
