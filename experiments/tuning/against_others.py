"""heco's tuner against irace and optuna's TPE, at 1,000 runs: `python experiments/tuning/against_others.py`.

It needs R with irace (Debian's r-cran-irace) and optuna. Each tuning is a line of results.csv, so the command resumes.
Every tuner starts from the default setting, and its answer is judged on problems that it never saw.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
from scipy.stats import mannwhitneyu
from tasks import TASKS, Task, Values, as_cost

from heco.tuning.history import Outcome
from heco.tuning.space import Choice, Number, Parameter
from heco.tuning.tuner import Tuner

BUDGET = 1000
REPEATS = 10
RESULTS = Path(__file__).with_name("results.csv")

IRACE = """
suppressMessages(library(irace))
answers <- file("stdin", "r")
runner <- function(experiment, scenario) {
  values <- unlist(lapply(experiment$configuration, as.character))
  cat("RUN", experiment$instance, experiment$seed, paste0(names(values), "=", values), "\\n")
  flush(stdout())
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- list(targetRunner = runner, instances = 0:%d, maxExperiments = %d, seed = %d, logFile = "",
                 configurationsFile = "default.txt")
best <- irace(scenario, readParameters("parameters.txt"))
values <- unlist(lapply(removeConfigurationsMetaData(best[1, ]), as.character))
cat("BEST", paste0(names(values), "=", values), "\\n")
"""


def with_heco(task: Task, repeat: int) -> Values:
    tuner = Tuner(task.space, task.default, len(task.training), BUDGET, repeat)
    history = tuner.history
    for _ in tuner.tune():
        for run in history.to_do:
            problem = task.training[run.instance.problem]
            seed = repeat * 10**6 + run.instance.seed
            history.outcomes[run] = Outcome(*task.run(history.settings[run.setting], problem, seed))
        history.to_do.clear()
    return tuner.best


def with_irace(task: Task, repeat: int) -> Values:
    """With its default options. It ranks within an instance, so one cost in the right order is all that it needs."""
    names = task.space.names
    default = [str(task.default.get(name, "NA")) for name in names]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "parameters.txt").write_text("".join(map(_irace_line, task.space.parameters)))
        Path(folder, "default.txt").write_text(f"{' '.join(names)}\n{' '.join(default)}\n")
        Path(folder, "tune.R").write_text(IRACE % (len(task.training) - 1, BUDGET, repeat + 1))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(["Rscript", "tune.R"], cwd=folder, text=True, **pipes) as irace:
            for line in irace.stdout:
                word, *fields = line.split() or [""]
                if word == "RUN":
                    problem, seed, *assignments = fields
                    outcome = task.run(_from_irace(assignments), task.training[int(problem)], int(seed))
                    print(repr(as_cost(outcome)), file=irace.stdin, flush=True)
                elif word == "BEST":
                    return _from_irace(fields)
    raise RuntimeError("irace ended without an answer")


def _irace_line(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        domain = f"c ({', '.join(parameter.choices)})"
    elif isinstance(parameter, Number):
        kind = "i" if parameter.is_integer else "r"
        scale = ",log" if parameter.is_log else ""
        domain = f"{kind}{scale} ({parameter.low:g}, {parameter.high:g})"
    conditions = "".join(f' | {name} == "{values[0]}"' for name, values in parameter.when.items())
    return f'{parameter.name} "" {domain}{conditions}\n'


def _from_irace(assignments: list[str]) -> Values:
    values = {}
    for name, text in (assignment.split("=") for assignment in assignments):
        if text[0].isdigit():
            values[name] = json.loads(text)
        elif text != "NA":
            values[name] = text
    return values


def with_tpe(task: Task, repeat: int, runs_per_trial: int | None) -> Values:
    """A trial takes so many random problems, or all. TPE is given, free of charge, a loss that needs no scale."""
    rng = np.random.default_rng(repeat)
    count = runs_per_trial or len(task.training)

    def objective(trial: optuna.Trial) -> float:
        values = task.space.setting(partial(_suggest, trial))
        problems = rng.choice(len(task.training), count, replace=False)
        seed = repeat * 10**6 + trial.number
        return float(np.mean([task.loss(values, task.training[problem], seed) for problem in problems]))

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=repeat))
    study.enqueue_trial(task.default)
    study.optimize(objective, n_trials=BUDGET // count)
    return study.best_params


def _suggest(trial: optuna.Trial, parameter: Parameter) -> object:
    if not isinstance(parameter, Number):
        return trial.suggest_categorical(parameter.name, parameter.choices)
    if parameter.is_integer:
        return trial.suggest_int(parameter.name, int(parameter.low), int(parameter.high), log=parameter.is_log)
    return trial.suggest_float(parameter.name, parameter.low, parameter.high, log=parameter.is_log)


TUNERS: dict[str, Callable[[Task, int], Values]] = {
    "heco": with_heco,
    "irace": with_irace,
    "TPE, all problems": partial(with_tpe, runs_per_trial=None),
    "TPE, 5 problems": partial(with_tpe, runs_per_trial=5),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tuners", nargs="*", default=list(TUNERS))
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    rows = pd.read_csv(RESULTS).to_dict("records") if RESULTS.exists() else []
    done = {(row["task"], row["tuner"], row["repeat"]) for row in rows}
    for tuner in parser.parse_args().tuners:
        for task in TASKS:
            for repeat in range(REPEATS):
                if (task.name, tuner, repeat) not in done:
                    best = TUNERS[tuner](task, repeat)
                    row = {"task": task.name, "tuner": tuner, "repeat": repeat, "loss": round(task.quality(best), 4)}
                    rows.append(row | {"best": json.dumps(best)})
                    pd.DataFrame(rows).to_csv(RESULTS, index=False)
    _show(pd.DataFrame(rows))


def _show(results: pd.DataFrame) -> None:
    for task in TASKS:
        print(f"{task.name}: the default has {task.quality(task.default):.3f}")
        losses = results[results["task"] == task.name].groupby("tuner")["loss"]
        for tuner, own in losses:
            line = f"  {tuner}: {own.mean():.3f} ± {own.sem():.3f}"
            if tuner != "heco" and "heco" in losses.groups:
                line += f", p = {mannwhitneyu(own, losses.get_group('heco')).pvalue:.2g} against heco"
            print(line)


if __name__ == "__main__":
    main()
