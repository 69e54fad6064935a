from collections import Counter

import numpy as np
import pytest

from heco import InputError
from heco.study.command_line import read_config
from heco.tuning.space import Space

CONDITIONAL = {
    "p": {"real": [0.05, 0.5], "when": {"strategy": ["pbest"]}},
    "strategy": {"choice": ["rand", "pbest"]},
    "size": {"integer": [10, 1000], "log": True},
    "k": {"integer": [-1, 1]},
}


def test_settings_cover_the_space_evenly_and_have_only_active_parameters():
    settings = Space.parse(CONDITIONAL).some_settings(3000)
    assert all(("p" in values) == (values["strategy"] == "pbest") for values in settings)
    assert all(0.05 <= values.get("p", 0.1) <= 0.5 and type(values["size"]) is int for values in settings)
    assert np.median([values["size"] for values in settings]) == pytest.approx(100, rel=0.1)
    assert Counter(values["k"] for values in settings) == pytest.approx({-1: 1000, 0: 1000, 1: 1000}, rel=0.1)


def test_a_setting_is_found_at_its_own_position():
    space = Space.parse(CONDITIONAL | {"tiny": {"real": [1e-14, 1e-4], "log": True}})
    for values in space.some_settings(200):
        assert space.setting_at(space.positions_of(values)) == values


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ([0, 1], "must be like"),
        ({"real": [1, 0]}, "from a lower value"),
        ({"real": [0, 1, 2]}, "a pair"),
        ({"real": [0, float("inf")]}, "finite"),
        ({"real": [0, 1], "log": True}, "must start above 0"),
        ({"integer": [0.5, 3]}, "whole number"),
        ({"reel": [0, 1]}, "nearest valid choice is 'real'"),
        ({"real": [0, 1], "choice": [1]}, "exactly one"),
        ({"choice": ["a", None]}, "null stands for the default"),
        ({"choice": []}, "must not be empty"),
        ({"real": [0, 1], "when": {"stratgy": ["rand"]}}, "nearest valid choice is 'strategy'"),
        ({"real": [0, 1], "when": {"strategy": ["best"]}}, "cannot take"),
        ({"real": [0, 1], "when": {"p": [0.1]}}, "which is real"),
        ({"choice": [1, 2], "when": {"F": [1]}}, "circle"),
    ],
)
def test_a_bad_parameter_is_named(written, message):
    with pytest.raises(InputError, match=message):
        Space.parse(CONDITIONAL | {"F": written})


def test_hydras_sweep_grammar():
    typed = {
        "interval(0,1)": {"real": [0, 1]},
        "tag(log,interval(0.1,1))": {"real": [0.1, 1], "log": True},
        "int(interval(1,8))": {"integer": [1, 8]},
        "tag(log,range(10,201))": {"integer": [10, 200], "log": True},
        "range(0.1,0.4,0.1)": {"choice": [0.1, 0.2, 0.3]},
        "choice(rand,'a b',true)": {"choice": ["rand", "a b", True]},
        "1,2": {"choice": [1, 2]},
        "{real:[0,1],when:{a:[b]}}": {"real": [0, 1], "when": {"a": ["b"]}},
    }
    config = read_config([f"space.p{number}={text}" for number, text in enumerate(typed)], "tune")
    assert config.tuning["space"] == {f"p{number}": meant for number, meant in enumerate(typed.values())}
    with pytest.raises(InputError, match="unknown key"):
        read_config(["space.F=interval(0,1)"], "launch")
