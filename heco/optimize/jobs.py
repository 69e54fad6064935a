"""A job: a user's problem made ready for a solver, with its first point, its seed and its way of being evaluated."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from heco.bridges.python.problem import function_problem
from heco.errors import InputError
from heco.optimize.calls import Caller
from heco.optimize.constraints import Layout, Term, layout_of, linear
from heco.optimize.conventions import generator_of
from heco.optimize.evaluations import Evaluations
from heco.optimize.evaluators import compiled, interpreted, values_of
from heco.optimize.journal import Evaluation, Journal
from heco.optimize.options import Options
from heco.optimize.space import Space
from heco.optimize.workers import has_failed, results_of
from heco.problems import Problem
from heco.problems.formulas import PythonFormula
from heco.solvers.algorithm import checked_start
from heco.solvers.parameters import read_real, read_whole


@dataclass(frozen=True)
class Job:
    problem: Problem
    space: Space
    start: np.ndarray | None
    seed: list[int]
    layout: Layout | None = None  # these two are None unless heco calls the user's functions
    call: Caller | None = None
    at_start: np.ndarray | None = None  # f, g and h, if the start was evaluated beforehand
    evaluations: Evaluations | None = None  # if points go through ask and tell


class Seeding(NamedTuple):
    """All that is random about a run, and whether the user chose it."""

    start: np.ndarray
    seed: list[int]
    start_is_given: bool
    seed_is_given: bool

    def resumed(self, journal: Journal | None, draft: Problem) -> "Seeding":
        if not (journal and journal.header):
            return self
        seed = [abs(int(word)) for word in journal.header["seed"]]
        if self.seed_is_given and seed != self.seed:
            raise InputError(
                f"the journal {journal.path} was begun with another seed or x0; leave out the seed to go on with it"
            )
        start = self.start if self.start_is_given else checked_start(draft, journal.header["start"])
        return self._replace(start=start, seed=seed)


def draft_of(space: Space, max_evaluations: Any, tolerance: Any, options: Options) -> Problem:
    """The problem without its functions, whose sizes may be known only after a call."""
    return limited(function_problem(np.sum, space.bounds), max_evaluations, tolerance, options)


def limited(problem: Problem, max_evaluations: Any, tolerance: Any, options: Options) -> Problem:
    given = {"max_evaluations": max_evaluations, "tolerance": tolerance}
    budget = read_whole(given, "max_evaluations", options.cap or problem.budget, least=1)
    if options.cap:
        budget = min(budget, options.cap)
    return replace(problem, budget=budget, tolerance=read_real(given, "tolerance", problem.tolerance, least=0))


def seeding_of(draft: Problem, space: Space, x0: Any, seed: Any, rng: Any) -> Seeding:
    generator = generator_of(seed, rng)
    start = generator.uniform(*space.bounds.T) if x0 is None else x0
    return Seeding(
        start=space.rounded(checked_start(draft, start)),
        seed=seed_of(generator),
        start_is_given=x0 is not None,
        seed_is_given=seed is not None or rng is not None,
    )


def seed_of(generator: np.random.Generator) -> list[int]:
    return generator.integers(2**32, size=4).tolist()


def description_of(
    draft: Problem, space: Space, sizes: tuple[int, int] | None, constraints: Sequence[Term]
) -> dict[str, Any]:
    """What a journal must agree with. A function cannot be a part of it: only a call would show what it computes."""
    inequalities, equalities = sizes or (0, 0)
    return {
        "bounds": space.bounds,
        "integers": space.integers,
        "inequalities": inequalities,
        "equalities": equalities,
        "constraints": [term.limits for term in constraints],
        "matrices": [term.args[0] for term in constraints if term.function is linear],
        "tolerance": draft.tolerance,
    }


def function_job(draft: Problem, space: Space, seeding: Seeding, call: Caller, *, uses_start: bool) -> Job:
    """The solver calls the functions itself. `uses_start`: its first point is the start."""
    terms = call.functions.terms
    layout, at_start = _first_call(call, seeding.start)
    first = at_start if uses_start else None
    formula = compiled(terms, space, layout, first) if call.is_plain else None
    problem = _completed(draft, space, layout.inequalities, layout.equalities)
    problem = replace(problem, formula=formula or interpreted(terms, call, space, layout, first))
    return Job(problem, space, seeding.start, seeding.seed, layout, call, at_start)


def ask_and_tell_job(
    draft: Problem, space: Space, sizes: tuple[int, int], seeding: Seeding, journal: Journal | None
) -> Job:
    """Someone else evaluates the points."""
    seeding = seeding.resumed(journal, draft)
    if journal and not journal.header:
        journal.begin(seed=seeding.seed, start=seeding.start, sizes=(1, *sizes))
    problem = _completed(draft, space, *sizes)
    evaluations = Evaluations(problem, space, journal)
    problem = replace(problem, formula=PythonFormula(evaluations.fill))
    return Job(problem, space, seeding.start, seeding.seed, evaluations=evaluations)


def costly_job(
    draft: Problem,
    space: Space,
    seeding: Seeding,
    call: Caller,
    journal: Journal | None,
    *,
    uses_start: bool,
    asynchronous: bool,
) -> Job:
    """The functions are called through ask and tell, for the sake of a journal or of busy workers."""
    at_start = None
    sizes = call.functions.known_sizes
    if sizes is None and journal and journal.header:
        sizes = tuple(int(size) for size in journal.header["sizes"])
    if sizes is None:
        layout, at_start = _first_call(call, seeding.start)
    else:
        layout = layout_of(call.functions.terms, sizes)
    if journal and not journal.header:
        journal.begin(seed=seeding.seed, start=seeding.start, sizes=layout.sizes)
    job = ask_and_tell_job(draft, space, (layout.inequalities, layout.equalities), seeding, journal)
    assert job.evaluations
    if at_start is not None and uses_start:
        job.evaluations.tell_in_advance(Evaluation(seeding.start + 0.0, at_start, {}))
    job.evaluations.work = _Dispatcher(job.evaluations, call, layout, asynchronous).work
    return replace(job, layout=layout, call=call)


def _first_call(call: Caller, start: np.ndarray) -> tuple[Layout, np.ndarray]:
    """SciPy's constraints do not state their sizes, so a call must show them."""
    matrices = call(start[np.newaxis])
    sizes = tuple(matrix.shape[1] for matrix in matrices)
    layout = layout_of(call.functions.terms, sizes)
    return layout, layout.values(matrices)[0]


def _completed(draft: Problem, space: Space, inequalities: int, equalities: int) -> Problem:
    return replace(draft, bounds=space.search_box(), inequalities=inequalities, equalities=equalities)


class _Dispatcher:
    """Asks for points, calls the functions there, and tells each result as soon as it has it."""

    def __init__(self, evaluations: Evaluations, call: Caller, layout: Layout, asynchronous: bool) -> None:
        self._evaluations = evaluations
        self._call = call
        self._layout = layout
        self._asynchronous = asynchronous
        self._running: dict[Future, np.ndarray] = {}

    def work(self) -> None:
        self._evaluations.pending_earlier.clear()  # those of an `Optimizer` with this journal will not come back
        pool = self._call.pool
        if pool is None:
            points = self._evaluations.ask(2**62, extras=False)
            self._call.in_parts(points, self._tell)
            return
        pool.submitted = len(self._evaluations.done) + len(self._running)  # a resumed run gets the same seeds
        idle = pool.count - len(self._running)
        for x in self._evaluations.ask(idle, extras=self._asynchronous):
            self._running[pool.submit(x[np.newaxis])] = x
        finished, _ = wait(self._running, return_when=FIRST_COMPLETED)
        for future in sorted(finished, key=has_failed):  # save the others before an exception ends the run
            x = self._running.pop(future)
            self._tell(x[np.newaxis], self._call.by_term(results_of(future)))

    def _tell(self, points: np.ndarray, matrices: list[np.ndarray]) -> None:
        rows = values_of(self._call.functions.terms, self._layout, matrices)
        for x, values in zip(points, rows, strict=True):
            self._evaluations.tell(Evaluation(x, values, {}))
