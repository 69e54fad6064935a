import gc

import pytest

from heco.support.garbage import collected_rarely


@pytest.mark.parametrize("usual", [(700, 10, 10), (0, 5, 5), (10**6, 10, 10)])
def test_the_callers_thresholds_come_back_and_are_never_lowered(usual):
    before = gc.get_threshold()
    gc.set_threshold(*usual)
    try:
        with pytest.raises(KeyError), collected_rarely(), collected_rarely():
            raise KeyError(inside := gc.get_threshold()[0])
        assert gc.get_threshold() == usual and inside == {700: 100_000}.get(usual[0], usual[0])
    finally:
        gc.set_threshold(*before)
