"""Programs as a study lists them: their identity, their parameters, and what is refused."""

import pickle
import shutil

import pytest

from heco import InputError, run_study
from heco.study import load_study

ENTRIES = {"library: libmine.so": "libmine.so", "matlab: mine.m": "mine.m", "command: [julia, mine.jl]": "mine.jl"}
CODE = "function mine(task)\ntask.parameters.step\n"


def study(*arguments):
    return load_study(["suite=cec2006", "problems=[g24]", "runs=1", *arguments])


def labels(*arguments):
    return [member.label for member in study(*arguments).line_ups[0].members]


@pytest.mark.parametrize(("entry", "file"), ENTRIES.items())
def test_identity_follows_the_files_and_not_their_place(write, entry, file):
    def key(folder="a"):
        return study(f"algorithm={folder}/mine.yaml").cells[0].key

    write("a/mine.yaml", f"{entry}\nfiles: [data/*]\nsize: 5")
    write(f"a/{file}", CODE)
    write("a/data/table.txt", "1")
    keys = [key()]
    cell = pickle.loads(pickle.dumps(study("algorithm=a/mine.yaml").cells[0]))
    assert (cell.key, set(cell.algorithm_recipe.files)) == (keys[0], {file, "data/table.txt"})
    shutil.copytree("a", "b c")
    write("b c/unrelated.m", CODE)
    write("b c/mine.yaml", f"{entry}\nfiles: [data/*]\nsize: 5\nunset: null\nsilence_limit: 9")
    assert key("b c") == keys[0]
    for name, content in {file: CODE + "1", "data/table.txt": "2", "mine.yaml": f"{entry}\nfiles: data/*"}.items():
        write(f"a/{name}", content)
        keys.append(key())
    assert len(set(keys)) == 4


def test_parameters_are_swept_and_always_show_in_the_store(write):
    write("mine.m", CODE)
    write("mine.yaml", "matlab: mine.m\nlabel: Mine\nsize: 5\nrate: null")
    write("quoted.yaml", "matlab: mine.m\nsize: '5'\nrate: '2.5e-1'\ncode: '007'")
    assert study("algorithm=quoted.yaml").cells[0].parameters == {"size": 5, "rate": 0.25, "code": "007"}
    assert study("algorithm=mine.yaml").cells[0].label == "Mine(size=5)"
    assert labels("algorithm=mine.yaml", "grid.size=[5.0,6]") == ["Mine(size=5)", "Mine(size=6)"]
    assert labels("algorithm=mine.yaml", "algorithm.rate=0.5") == ["Mine(rate=0.5)"]
    beside_another = "algorithms=[scipy_de]", "algorithm.popsize=6.0", "algorithm.silence_limit=5"
    write("shared.yaml", "matlab: mine.m\npopsize: 5")
    assert labels("algorithm=shared.yaml", *beside_another) == ["SciPy-DE(popsize=6)", "shared(popsize=6)"]
    assert labels("algorithms=[heco_de,mine.m]", "grid.step=[1,2]") == ["HECO-DE", "mine(step=1)", "mine(step=2)"]
    assert labels("algorithms=[heco_de,mine.m]", "grid.lambda=[15]") == ["HECO-DE(lambda=15)", "mine"]
    with pytest.raises(InputError, match="unknown parameter 'stpe'"):
        study("algorithm=mine.m", "grid.stpe=[1]")


def test_a_program_may_stand_where_a_name_does(write):
    write("libmine.so", "")
    write("iude.m", CODE)
    listed = "algorithms=[libmine.so,libmine.so:other,iude.m,iude]"
    assert [cell.algorithm.name for cell in study(listed).cells] == ["mine", "other", "matlab.iude", "iude"]
    write("sweep.yaml", "algorithm: {command: [julia, iude.m], name: inline}")
    assert labels("+sweep=sweep.yaml") == ["inline"]


def test_a_launch_that_could_not_run_a_program_does_not_start(write, tmp_path):
    write("mine.jl", "")
    with pytest.raises(InputError, match="there is no program 'no-such-julia'"):
        run_study(algorithms=["heco_de", {"command": ["no-such-julia", "mine.jl"]}], suite="cec2006", store="store")
    assert not list(tmp_path.glob("store/*"))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("matlab: mine.m\ncommand: [x]", "not both matlab and command"),
        ("matlab: gone.m", "there is no file 'gone.m'"),
        ("matlab: script.m", r"is a script: begin it with `function script\(task\)`"),
        ("matlab: my-de.m", "give it a name such as mine.m"),
        ("matlab: wide.m", "save it in UTF-8"),
        ("matlab: mine.m\nmy key: 1", "needs another name"),
        ("matlab: mine.m\nsilence_limit: 0", "must be above 0"),
        ("matlab: mine.m\nfiles: [gone.txt]", "nothing in"),
        ("library: [a]", "must name a file"),
        ("library: mine.cpp:search", "is source code"),
        ("command: []", "a list of words"),
        ("command: [julia, {a: 1}]", "a list of words"),
        ("command: julia 'mine", "cannot split"),
        ("command: [./gone]", "there is no file './gone'"),
    ],
)
def test_a_bad_entry_is_refused(write, entry, message):
    files = {"mine.m": CODE, "my-de.m": CODE, "script.m": "% function\nx = 1;", "wide.m": CODE.encode("utf-16")}
    for name, content in (files | {"mine.cpp": "", "mine.yaml": entry}).items():
        write(name, content)
    with pytest.raises(InputError, match=message):
        study("algorithm=mine.yaml")
