"""Running several methods on one problem, seed by seed."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

from tqdm import tqdm

from abm_core import InputError
from abm_core.errors import quoted, whole_number
from abm_core.limits import MAX_BUDGET, MAX_COMPARED_EVALUATIONS, MAX_RUNS, MAX_SEED
from calibration.comparison.contenders import Contender, Entrant, read_entrant, with_shared_settings
from calibration.comparison.trials import Trial, sampling, searching
from calibration.inference.base import Sampler
from calibration.inference.posterior import Posterior
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem, checked_problem
from calibration.problem.timing import seconds_per_point
from calibration.search.run import DEFAULT_BUDGET, Run
from calibration.settings import names_in

DEFAULT_RUNS = 10


@dataclass(frozen=True)
class Comparison:
    """A contest, and the trials so far.

    Run k of every method uses the problem's seed plus k, for the simulations and the search
    alike, so that methods meet in pairs on the same surface. With `one_by_one`, that is repeated
    with the first parameter free, then the first two, and so on.
    """

    problem: Problem
    methods: tuple[Entrant, ...]
    runs: int
    budget: int
    initial: int | None = None
    one_by_one: bool = False
    trials: tuple[Trial, ...] = ()
    progress: float = 0.0
    posterior_budget: int | None = None

    @classmethod
    def plan(
        cls,
        problem: Problem,
        methods: str | Sequence[str | Entrant | Sampler],
        runs: int = DEFAULT_RUNS,
        budget: int = DEFAULT_BUDGET,
        initial: int | None = None,
        *,
        one_by_one: bool = False,
        design: str | None = None,
        embedding: int | str | None = None,
        posterior_budget: int | None = None,
    ) -> "Comparison":
        """Check the arguments of `compare`, and return a comparison with no trials yet."""
        listed = names_in("the methods", methods) if isinstance(methods, str) else methods
        shared = {"design": design, "dimensions": embedding}
        chosen = tuple(
            with_shared_settings(read_entrant(checked_problem(problem), each), shared)
            for each in listed
        )
        if not chosen:
            raise InputError("No method is chosen: choose at least one.")
        for index, method in enumerate(chosen):
            if method.name in (other.name for other in chosen[:index]):
                raise InputError(f"{quoted(method.name)} is listed twice among the methods.")
        # Each method checks the sizes first, as it knows its own limits.
        unchecked = cls(problem, chosen, 1, budget, initial, posterior_budget=posterior_budget)
        studies = [unchecked.study(method, problem) for method in chosen]
        initials = [each.search.plan.initial for each in studies if isinstance(each, Run)]
        if posterior_budget is not None:
            posterior_budget = whole_number(
                "the budget of a posterior", posterior_budget, 1, MAX_COMPARED_EVALUATIONS
            )
        comparison = cls(
            problem,
            chosen,
            whole_number("the number of runs", runs, 1, MAX_RUNS),
            whole_number("the budget", budget, 1, MAX_BUDGET),
            None if initial is None else max(initials, default=None),
            one_by_one,
            posterior_budget=posterior_budget,
        )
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
        return self.runs * len(self.dimensions) * sum(map(self.budget_of, self.methods))

    @property
    def mixed(self) -> bool:
        """Whether evaluations differ in cost or in meaning, so that simulations are counted."""
        return any(Contender.of(method).has_own_terms for method in self.methods)

    @property
    def ranked_by_loss(self) -> bool:
        """Whether the loss decides, as the fitness would favour those that minimise it."""
        return self.mixed and self.problem.truth is not None

    def budget_of(self, entrant: Entrant) -> int:
        """What one of its runs may spend, in the method's own unit."""
        contender = Contender.of(entrant)
        if contender.budget is not None:
            return contender.budget
        if not isinstance(contender.method, Sampler):
            return self.budget
        own = self.posterior_budget
        return contender.method.default_budget if own is None else own

    def seconds(self) -> float:
        """About how long all the simulations take. It times the model, if nothing has yet."""
        total = 0.0
        for contender in map(Contender.of, self.methods):
            problem, budget = contender.posed(self.problem), self.budget_of(contender)
            if isinstance(contender.method, Sampler):
                total += contender.method.seconds(problem, budget)
            else:
                total += budget * seconds_per_point(problem)
        return total * self.runs * len(self.dimensions)

    def study(self, entrant: Entrant, problem: Problem) -> Run | Posterior:
        """One contender's run under a problem's seed, not yet begun."""
        contender, budget = Contender.of(entrant), self.budget_of(entrant)
        posed = contender.posed(problem)
        if isinstance(contender.method, Sampler):
            return Posterior(posed, contender.method, budget, problem.seed)
        return Run(posed, contender.method, budget, self.initial, problem.seed)

    def narrowed(self, dimension: int) -> Problem:
        """The problem with only its first parameters free."""
        return self.problem.replace(free=self.problem.free[:dimension])

    def trials_of(self, method: Entrant, dimension: int | None = None) -> list[Trial]:
        """One method's trials in order of seed, by default with every parameter free."""
        wanted = dimension or self.problem.dimension
        return [t for t in self.trials if t.method == method and t.problem.dimension == wanted]

    def advance(self) -> Iterator["Comparison"]:
        """Yield after every evaluation. Methods take turns, so that all fill in together."""
        trials: tuple[Trial, ...] = ()
        done, total = 0, self.evaluations
        for method, problem in self._turns():
            work, budget = self._work(method, problem), self.budget_of(method)
            try:
                while True:
                    progress = (done + next(work) * budget) / total
                    yield replace(self, trials=trials, progress=progress)
            except StopIteration as ended:
                trials, done = (*trials, ended.value), done + budget
            yield replace(self, trials=trials, progress=done / total)
        if all(trial.failure for trial in trials):
            if Contender.of(trials[0].method).is_posterior:
                raise InputError(trials[0].failure)
            raise all_failed(trial.failure for trial in trials)

    def finish(self, *, progress: bool = False) -> "Comparison":
        """Run every trial."""
        last = self
        with tqdm(total=self.evaluations, disable=not progress, leave=False) as bar:
            for last in self.advance():
                bar.update(round(last.progress * bar.total) - bar.n)
        return last

    def _turns(self) -> Iterator[tuple[Entrant, Problem]]:
        for offset in range(self.runs):
            seed = (self.problem.seed + offset) % (MAX_SEED + 1)
            for dimension in self.dimensions:
                problem = self.narrowed(dimension).replace(seed=seed)
                yield from ((method, problem) for method in self.methods)

    def _work(self, method: Entrant, problem: Problem) -> Generator[float, None, Trial]:
        study = self.study(method, problem)
        # Otherwise the first method is charged for the target and for compiling.
        problem.prepare()
        study.problem.prepare()
        if isinstance(study, Posterior):
            return sampling(method, problem, study)
        study.method.warm_up()
        return searching(method, problem, study)


def compare(
    problem: Problem,
    methods: str | Sequence[str | Entrant | Sampler],
    runs: int = DEFAULT_RUNS,
    budget: int = DEFAULT_BUDGET,
    initial: int | None = None,
    *,
    one_by_one: bool = False,
    design: str | None = None,
    embedding: int | str | None = None,
    posterior_budget: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Run several methods on one problem, each under the same seeds.

    Args:
        problem: what to calibrate. Run k adds k to its seed.
        methods: searches and posterior methods, by name or as objects with their settings. A
            name may be followed by terms of its own, each after a colon: an objective, and
            `NAME=VALUE` for `budget`, `repetitions` or a setting, as in "bo:kde:repetitions=10".
        runs: of each method.
        budget: evaluations in each run of a search, the initial ones included.
        initial: points spread out before a method starts to learn.
        one_by_one: repeat it with the first parameter free, then the first two, and so on.
        design: the name of the initial design, for the methods that have one.
        embedding: the dimensions of the embedding, for the methods that have one.
        posterior_budget: of each run of a posterior method, in its own unit; by default its own.
        progress: show a bar on standard error.

    Returns:
        A `Comparison`. Each of its `trials` has `best_values`, `losses` and `simulations`, all
        (budget,) for a search. Every fitness is the problem's own, at the estimate so far: a
        search's best point under its own objective, or a posterior's mean.

    Raises:
        InputError: if an argument is unknown or out of range, a method is listed twice or does not
            suit the problem, the evaluations pass their limit, or every simulation fails.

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
        posterior_budget=posterior_budget,
    )
    return planned.finish(progress=progress)
