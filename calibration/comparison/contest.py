"""Running several methods on one problem, seed by seed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import quoted, whole_number
from abm_core.limits import MAX_COMPARED_EVALUATIONS, MAX_RUNS, MAX_SEED
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem
from calibration.search import Method, method_for
from calibration.search.run import DEFAULT_BUDGET, Run
from calibration.settings import names_in

DEFAULT_RUNS = 10


@dataclass(frozen=True, eq=False)
class Trial:
    """What a comparison keeps of a finished run. NaN stands where nothing had worked yet."""

    method: Method
    problem: Problem
    best_values: Floats  # after each evaluation
    losses: Floats
    estimate: Floats  # on the unit cube
    seconds: float
    failure: str  # a reason, if every simulation failed
    exhausted_at: int | None = None  # the evaluations after which it had tried every setting

    @classmethod
    def of(cls, run: Run) -> "Trial":
        """Summarise a run."""
        worked = run.failed < len(run.steps)
        # A run that has tried every setting keeps its answer for the rest of the budget.
        best, losses = (np.pad(c, (0, run.budget - len(c)), "edge") for c in run.convergence())
        nowhere = np.full(run.problem.dimension, np.nan)
        return cls(
            run.method,
            run.problem,
            best,
            losses,
            run.problem.to_unit(run.best_point) if worked else nowhere,
            sum(step.seconds for step in run.steps),
            "" if worked else run.steps[0].failure,
            run.spent if run.exhausted else None,
        )


@dataclass(frozen=True)
class Comparison:
    """A contest, and the trials so far.

    Run k of every method uses the problem's seed plus k, for the simulations and the search
    alike, so that methods meet in pairs on the same surface. With `one_by_one`, that is repeated
    with the first parameter free, then the first two, and so on.
    """

    problem: Problem
    methods: tuple[Method, ...]
    runs: int
    budget: int
    initial: int | None = None
    one_by_one: bool = False
    trials: tuple[Trial, ...] = ()
    progress: float = 0.0

    @classmethod
    def plan(
        cls,
        problem: Problem,
        methods: str | Sequence[str | Method],
        runs: int = DEFAULT_RUNS,
        budget: int = DEFAULT_BUDGET,
        initial: int | None = None,
        *,
        one_by_one: bool = False,
        design: str | None = None,
        embedding: int | str | None = None,
    ) -> "Comparison":
        """Check the arguments of `compare`, and return a comparison with no trials yet."""
        listed = names_in("the methods", methods) if isinstance(methods, str) else methods
        chosen = [method_for(problem.objective, method) for method in listed]
        if not chosen:
            raise InputError("No method is chosen: choose at least one.")
        for index, method in enumerate(chosen):
            if method.name in (other.name for other in chosen[:index]):
                raise InputError(f"{quoted(method.name)} is listed twice among the methods.")
            given = {"design": design, "dimensions": embedding}.items()
            if settings := {k: v for k, v in given if v is not None and k in method.settings}:
                chosen[index] = method.with_settings(settings)
            checked = Run(problem, method, budget, initial).search.plan
        runs = whole_number("the number of runs", runs, 1, MAX_RUNS)
        initial = None if initial is None else checked.initial
        comparison = cls(problem, tuple(chosen), runs, checked.budget, initial, one_by_one)
        if comparison.evaluations > MAX_COMPARED_EVALUATIONS:
            raise InputError(
                f"This comparison takes {comparison.evaluations:,} evaluations, past the limit "
                f"of {MAX_COMPARED_EVALUATIONS:,}: lower the runs or the budget."
            )
        return comparison

    @property
    def dimensions(self) -> range:
        """The numbers of free parameters that are tried."""
        return range(1 if self.one_by_one else self.problem.dimension, self.problem.dimension + 1)

    @property
    def evaluations(self) -> int:
        """How many the whole comparison takes."""
        return self.runs * len(self.dimensions) * len(self.methods) * self.budget

    def narrowed(self, dimension: int) -> Problem:
        """The problem with only its first parameters free."""
        return self.problem.replace(free=self.problem.free[:dimension])

    def trials_of(self, method: Method, dimension: int | None = None) -> list[Trial]:
        """One method's trials in order of seed, by default with every parameter free."""
        wanted = dimension or self.problem.dimension
        return [t for t in self.trials if t.method == method and t.problem.dimension == wanted]

    def advance(self) -> Iterator["Comparison"]:
        """Yield after every evaluation. Methods take turns, so that all fill in together."""
        trials: tuple[Trial, ...] = ()
        done = 0
        for run in self._runs():
            for _ in run.advance():
                done += 1 + (run.budget - run.spent) * run.finished
                trials += (Trial.of(run),) if run.finished else ()
                yield replace(self, trials=trials, progress=done / self.evaluations)
        if all(trial.failure for trial in trials):
            raise all_failed(trial.failure for trial in trials)

    def finish(self, *, progress: bool = False) -> "Comparison":
        """Run every trial."""
        stages = tqdm(self.advance(), total=self.evaluations, disable=not progress, leave=False)
        last = self
        for last in stages:  # noqa: B007
            pass
        return last

    def _runs(self) -> Iterator[Run]:
        for offset in range(self.runs):
            seed = (self.problem.seed + offset) % (MAX_SEED + 1)
            for dimension in self.dimensions:
                problem = self.narrowed(dimension).replace(seed=seed)
                # Otherwise the first method is charged for the target and for compiling.
                problem.prepare()
                for method in self.methods:
                    method.warm_up()
                    yield Run(problem, method, self.budget, self.initial, seed)


def compare(
    problem: Problem,
    methods: str | Sequence[str | Method],
    runs: int = DEFAULT_RUNS,
    budget: int = DEFAULT_BUDGET,
    initial: int | None = None,
    *,
    one_by_one: bool = False,
    design: str | None = None,
    embedding: int | str | None = None,
    progress: bool = False,
) -> Comparison:
    """Run several methods on one problem, each under the same seeds.

    Args:
        problem: what to calibrate. Run k adds k to its seed.
        methods: names in `calibration.search.METHODS`, or methods with their settings.
        runs: of each method.
        budget: evaluations in each run, the initial ones included.
        initial: points spread out before a method starts to learn.
        one_by_one: repeat it with the first parameter free, then the first two, and so on.
        design: the name of the initial design, for the methods that have one.
        embedding: the dimensions of the embedding, for the methods that have one.
        progress: show a bar on standard error.

    Returns:
        A `Comparison`. Each of its `trials` has `best_values` and `losses`, both (budget,).

    Raises:
        InputError: if an argument is unknown or out of range, a method is listed twice or cannot
            search this objective, the evaluations pass their limit, or every simulation fails.

    Example:
        >>> from fitscape import Problem, compare
        >>> comparison = compare(Problem("ar1", length=200), ["random", "sobol"], runs=2, budget=8)
        >>> [trial.method.name for trial in comparison.trials]
        ['random', 'sobol', 'random', 'sobol']
        >>> comparison.trials[0].best_values.shape
        (8,)
    """
    planned = Comparison.plan(
        problem,
        methods,
        runs,
        budget,
        initial,
        one_by_one=one_by_one,
        design=design,
        embedding=embedding,
    )
    return planned.finish(progress=progress)
