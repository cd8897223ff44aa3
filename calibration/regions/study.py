"""A search for regions: the loop that the page, the command and the tests consume."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import IntEnum
from functools import partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.errors import known_name, whole_number
from abm_core.seeds import Stream, generator
from calibration.problem import Problem, checked_problem
from calibration.problem.links import write_pairs
from calibration.problem.sampling import allowed, random_units
from calibration.regions import tables, wording
from calibration.regions.candidates import sobol_units, untried
from calibration.regions.criteria import CRITERIA, Criterion, criterion_for
from calibration.regions.criteria.base import Measured
from calibration.regions.evidence import RegionEvidence, packed
from calibration.regions.learner import BoostedTrees, round_size
from calibration.regions.rounds import FittedRound, MeasuredRound, ScoredRound
from calibration.regions.surrogate import TreeSurrogate, fit_trees, has_both, logistic_predictions
from calibration.regions.trees import SCIKIT_LEARN, XGBOOST
from calibration.regions.write_up import region_cards
from calibration.settings import Configurable
from calibration.study.base import USUAL_PICTURE_POINTS, Study
from calibration.study.card import Card
from calibration.study.saved_parts import describe_part, find_part

DEFAULT_BUDGET, SMALLEST_BUDGET, LARGEST_BUDGET = 300, 10, 50_000
_BASELINE_EVERY = 3  # rounds, as each time costs another fit


class _Sample(IntEnum):
    """Streams of points that last the whole study. Their numbers are past any round's."""

    SOBOL, TEST, BASELINE, POOL = range(2**31, 2**31 + 4)


class Regions(Study[MeasuredRound]):
    """A search for where in the box of d free parameters a criterion holds, finished or not.

    Making one simulates nothing. `advance` carries it on a round at a time, and `finish` to the
    end. Then `probability`, `positives` and `verify` use what it has learnt.

    Args:
        problem: the model, its free parameters and the target.
        criterion: a name in `calibration.regions.criteria.CRITERIA`, or a `Criterion`; by default
            the model's own.
        budget: points to learn from. Test and baseline points come on top.
        seed: decides the points.
        method: the learner's settings; by default `BoostedTrees()`.

    Attributes:
        criterion: what makes a point a positive.
        history: a row a chosen point, with its measures and its outcome.
        evidence: the chosen `points` (n, d) on the unit cube, and the learners' scores.
        rounds: what each round added.

    Raises:
        InputError: if a name is unknown or a value is out of range. `check` raises it if the
            criterion does not suit the problem.

    Example:
        >>> from fitscape import Problem, Regions
        >>> regions = Regions(Problem("ar1", length=100), "best-share", budget=20)
        >>> next(regions.advance()).points.shape, regions.finished
        ((10, 1), False)
        >>> len(regions.finish().history)
        20
    """

    kind = "regions"
    methods = MappingProxyType({BoostedTrees.name: BoostedTrees()})
    stream = Stream.REGIONS
    round_types = (MeasuredRound, FittedRound, ScoredRound)
    method: BoostedTrees

    def __init__(
        self,
        problem: Problem,
        criterion: str | Criterion | None = None,
        budget: int = DEFAULT_BUDGET,
        seed: int = 0,
        *,
        method: BoostedTrees | None = None,
    ) -> None:
        budget = whole_number("the budget", budget, SMALLEST_BUDGET, LARGEST_BUDGET)
        super().__init__(problem, method or BoostedTrees(), budget, seed)
        self.criterion = criterion_for(problem, criterion)
        self._fitted: dict[int, TreeSurrogate | None] = {}
        self._library = SCIKIT_LEARN

    def check(self) -> Self:
        """Refuse a criterion that does not suit the problem. This may simulate the target."""
        if reason := self.criterion.unsuitable(self.problem):
            raise InputError(reason)
        return self

    def prepare(self) -> None:
        self.check()

    @property
    def parts(self) -> tuple[Configurable, ...]:
        return *super().parts, self.criterion

    @property
    def evidence(self) -> RegionEvidence:
        """How it stands now."""
        return RegionEvidence(self.criterion, self.problem.dimension, self.rounds[:])

    def surrogate(self, evidence: RegionEvidence | None = None) -> TreeSurrogate | None:
        """The trees so far; None until there is a positive and a negative. They are never saved."""
        evidence = evidence or self.evidence
        count, fitted = len(evidence.points), self._fitted
        if count not in fitted:
            # A page may still be drawing the round before the one that is being made.
            fitted = dict(sorted(fitted.items())[-1:])
            fitted[count] = self._fit(evidence.points, evidence.margins())
            self._fitted = fitted
        return fitted[count]

    def next_round(self, rng: np.random.Generator) -> MeasuredRound:
        before = self.evidence
        measured = self._choose_and_measure(before, rng)
        now = replace(before, rounds=[*before.rounds, measured])
        if (surrogate := self.surrogate(now)) is None:
            return measured
        fitted = FittedRound(**vars(measured), importance=surrogate.importance)
        return self._scored(fitted, now, surrogate) if self.method.test else fitted

    def _choose_and_measure(
        self, before: RegionEvidence, rng: np.random.Generator
    ) -> MeasuredRound:
        problem, spent, surrogate = self.problem, self.spent, self.surrogate(before)
        count = round_size(spent, self.budget)
        if surrogate is None:
            # With nothing to learn from yet, carry on along one Sobol sequence.
            sequence = partial(generator, self.seed, self.stream, _Sample.SOBOL)
            pool = sobol_units(problem, spent + count + 1, sequence)[spent:]
            points = pool[:count]
        else:
            pool = untried(problem, random_units(problem, self.method.pool, rng), before.points)
            chances = surrogate.probability(pool) if len(pool) else np.empty(0)
            points = pool[self.method.next_points(chances, count)]
        measures, failures = self._measure(points)
        return MeasuredRound(
            points=points,
            measures=measures,
            sobol=surrogate is None,
            failures=[failures.get(row, "") for row in range(len(points))],
            spent=spent + len(points),
            done=True if len(pool) == len(points) else None,  # discrete parameters can run out
        )

    def _scored(
        self, fitted: FittedRound, now: RegionEvidence, surrogate: TreeSurrogate
    ) -> ScoredRound:
        """Simulate the test and baseline points that are due, and have each learner predict."""
        spent, used = len(now.points), now.simulations
        # Learners label the whole run's test points now, so that later ones score this round too.
        tests = self._sample(_Sample.TEST, self.method.tests(self.budget))
        test = self._measure(tests[used["test"] : self.method.tests(spent)]).values
        trees = packed(surrogate.predicts(tests))
        points, margins = now.points, now.margins()
        baseline, random_labels = None, None
        if self.method.baseline:
            # It shares the Sobol points, so the two differ only in how the rest were chosen.
            random = self._sample(_Sample.BASELINE, spent - now.spread)
            baseline = self._measure(random[used["baseline"] :]).values
            values = [now.values()[: now.spread], now.values("baseline"), baseline]
            points = np.vstack([points[: now.spread], random])
            margins = self.criterion.margins(np.vstack(values), now.first)
            due = fitted.done or spent == self.budget or len(now.rounds) % _BASELINE_EVERY == 1
            if not len(random):
                random_labels = trees
            elif due and (rival := self._fit(points, margins)):
                random_labels = packed(rival.predicts(tests))
        return ScoredRound(
            **vars(fitted),
            test=test,
            baseline=baseline,
            trees=trees,
            random=random_labels,
            logistic=packed(logistic_predictions(self.problem.space, points, margins, tests)),
        )

    def _fit(self, points: Floats, margins: Floats) -> TreeSurrogate | None:
        real = self.method.labels == "real"
        if not has_both(margins):
            return None
        return fit_trees(points, margins, real=real, library=self._library)

    def _sample(self, sample: _Sample, count: int) -> Floats:
        return random_units(self.problem, count, generator(self.seed, self.stream, sample))

    def _measure(self, units: Floats) -> Measured:
        if not len(units):
            return Measured(np.empty((0, len(self.criterion.measures))), {})
        return self.criterion.measure(self.problem, self.problem.from_unit(units))

    def probability(self, points: Any) -> Floats:
        """The chance that each point, of shape (n, d) in natural units, meets the criterion.

        It is 0 where the model's constraint rules the point out.
        """
        problem = self.problem
        free = problem.complete(points)[:, [problem.model.names.index(n) for n in problem.free]]
        # The trees are flat beyond the bounds, where a log scale may have no place at all.
        units = problem.to_unit(np.clip(free, *problem.bounds.T))
        return np.where(allowed(problem, free), self._learnt().probability(units), 0.0)

    def positives(self) -> pd.DataFrame:
        """The pool's predicted positives, in random order, each with its `probability`."""
        return self._positives()[1]

    def _positives(self) -> tuple[Floats, pd.DataFrame]:
        pool = untried(self.problem, self._sample(_Sample.POOL, self.method.pool))
        chances = self._learnt().probability(pool)
        kept = chances >= 0.5
        table = tables.points_table(self.problem, pool[kept], {"probability": chances[kept]})
        return self.problem.from_unit(pool[kept]), table

    @property
    def pool_size(self) -> int:
        """How many different points the trees label."""
        if not self.problem.space.discrete.all():
            return self.method.pool
        return len(untried(self.problem, self._sample(_Sample.POOL, self.method.pool)))

    def verifying(self, count: int) -> Iterator[tables.Verification]:
        """Yield what `verify` returns, again and again as it fills."""
        count = whole_number("the number to verify", count, 1, self.method.pool)
        points, table = self._positives()
        return tables.verifying(self.problem, self.evidence, table, points[:count])

    def verify(self, count: int = 100) -> tables.Verification:
        """Simulate the first of the `positives`, which are a fair sample of them."""
        return deque(self.verifying(count), maxlen=1)[0]

    @property
    def history(self) -> pd.DataFrame:
        """One row a chosen point: its measures, and `outcome`, "met", "not met" or "failed"."""
        return tables.history(self.problem, self.evidence)

    def _learnt(self) -> TreeSurrogate:
        if (surrogate := self.surrogate()) is None:
            raise InputError(wording.no_boundary(self.evidence) or "Nothing is simulated yet.")
        return surrogate

    def result(self) -> dict[str, Any]:
        evidence = self.evidence
        used, truth = evidence.simulations, evidence.truth
        warning = wording.no_boundary(evidence) or wording.doubt(evidence)
        return {
            "criterion": self.criterion.name,
            "positive_means": self.criterion.in_words(evidence.first),
            **evidence.scores()._asdict(),
            "importance": dict(zip(self.problem.free, evidence.importance.tolist(), strict=True)),
            "baselines": {name: evidence.scores(name)._asdict() for name in ("random", "logistic")},
            "share": float(truth.mean()) if len(truth) else np.nan,
            "evaluations": len(evidence.points),
            "positives": int(np.sum(evidence.margins() >= 0)),
            "failed": sum(map(bool, evidence.failures)),
            "simulations": used | {"total": sum(used.values())},
            "simulations_saved": max(self.pool_size - sum(used.values()), 0),
            "warnings": [warning] if warning else [],
        }

    def in_words(self) -> str:
        return wording.report(self.evidence, self.problem.free, self.pool_size)

    def flags(self) -> dict[str, object]:
        return {
            "criterion": self.criterion.name,
            "criterion_options": write_pairs(self.criterion.changes),
            "method_options": write_pairs(self.method.changes),
            "budget": self.budget,
        }

    def cards(self, points: int = USUAL_PICTURE_POINTS) -> dict[str, Card]:
        return region_cards(self.problem, self.evidence, self._learnt(), self.budget)

    def details(self) -> dict[str, Any]:
        return {"criterion": describe_part(self.criterion), "trees": self._library}

    @classmethod
    def restored(
        cls, problem: Problem, head: Mapping[str, Any], models: Mapping[str, Model] | None
    ) -> Self:
        criterion = find_part(head["criterion"], "criterion", CRITERIA, models)
        method = BoostedTrees().with_settings(head["method"]["settings"])
        regions = cls(problem, criterion, head["budget"], head["seed"], method=method)
        library = head.get("trees", XGBOOST)  # format 1 knew no other
        regions._library = known_name("library of trees", library, (SCIKIT_LEARN, XGBOOST))
        return regions


def find_regions(
    problem: Problem,
    criterion: str | Criterion | None = None,
    budget: int = DEFAULT_BUDGET,
    seed: int = 0,
    *,
    progress: bool = False,
    **settings: Any,
) -> Regions:
    """Learn where in the box of d free parameters a criterion holds.

    Args:
        problem: the model, its free parameters and the target.
        criterion: a name in `calibration.regions.criteria.CRITERIA`, or a `Criterion`; by default
            the model's own.
        budget: points to learn from. Test and baseline points come on top.
        seed: decides the points.
        progress: show a bar on standard error.
        settings: the criterion's or the learner's, such as `threshold=30` or `labels="real"`.

    Returns:
        The finished `Regions`. Its `probability` takes points (n, d) in natural units and gives
        (n,) chances, and its `result` scores them on the test points.

    Raises:
        InputError: if a name is unknown, a value is out of range, the criterion does not suit
            the problem, or no simulated point meets it, or every one does.

    Example:
        >>> from fitscape import Problem, find_regions
        >>> problem = Problem("ar1", fixed={"alpha": 0.7}, length=200)
        >>> regions = find_regions(problem, "best-share", budget=40, test=0)
        >>> (regions.probability([[0.1], [0.7]]) > 0.5).tolist()
        [False, True]
    """
    criterion, method = criterion_for(checked_problem(problem), criterion), BoostedTrees()
    for name in settings:
        known_name("setting", name, [*criterion.described(), *method.described()])
    own = {name: settings.pop(name) for name in criterion.described() if name in settings}
    criterion, method = criterion.with_settings(own), method.with_settings(settings)
    regions = Regions(problem, criterion, budget, seed, method=method).check()
    if trouble := wording.no_boundary(regions.finish(progress=progress).evidence):
        raise InputError(trouble)
    return regions
