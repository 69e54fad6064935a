"""`run_study` and `analyze_study`: what the commands do, as Python calls."""

import threading
import warnings
from typing import Unpack

from heco.study import study_of
from heco.study.keywords import StudyKeys, config_of
from heco.workflow.analysis import analyze
from heco.workflow.launch import run
from heco.workflow.progress import Messages
from heco.workflow.results import Results

_turn = threading.RLock()  # Hydra, imports and the global random generators belong to the whole process


def run_study(*, quiet: bool = False, **keys: Unpack[StudyKeys]) -> Results:
    """Run what the store lacks of a study, write its report, and return its results.

    Ray is started in a process of its own, which stays for the next call and ends with this one. If the caller has
    connected to Ray, that connection is used instead, and left open. Calls from several threads take turns.

    Args:
        quiet: Print no progress. Warnings still come, through `warnings`.
        **keys: Any key of the config, and `sweep` and `config_dir`. Wherever the config names a function, the function
            itself will do, be it a lambda, a closure or a `functools.partial`. `algorithms` may be a dict by label.

    Returns:
        The `Results`. Runs that failed are in its `failures`, and give a RuntimeWarning. With `in_process=True` their
        exception is raised instead.

    Raises:
        InputError: A keyword, a file or a function cannot be used. Nothing has been run.

    Examples:
        >>> heco.run_study(algorithms=[my_search, "heco_de"], problems=["C01"], dimensions=[10], runs=5).ranks
        >>> heco.run_study(sweep="lambda", grid={"gamma": [0.1, 0.2]}, ray={"cpus": 2})
        >>> heco.run_study(suite={"problems": {"spring": {"function": spring, "bounds": box}}}, in_process=True)
    """
    with _turn:
        study = study_of(config_of(keys), "launch")
        cautions: list[str] = []
        results, failures = run(study, Messages(warn=cautions.append, quiet=quiet))
    cautions += results.warnings
    if failures:
        caution = f"{failures:,} of the runs failed"
        if len(results.failures):
            caution += f". One cause: {results.failures['cause'].iloc[0]}"
        cautions.append(caution)
    for caution in cautions:
        warnings.warn(caution, RuntimeWarning, stacklevel=2)
    return results


def analyze_study(**keys: Unpack[StudyKeys]) -> Results:
    """Write the report of stored runs and other people's results, and return it as `Results`. Nothing is run.

    Args:
        **keys: As for `run_study`. If they name no sweep or algorithm, the whole store is analysed.

    Examples:
        >>> heco.analyze_study(store="s", compare=["theirs.csv"]).ranks
    """
    with _turn:
        results = analyze(study_of(config_of(keys), "analyze"))
    for warning in results.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return results
