"""Who leads a comparison, by how much, and whether that is more than luck."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from abm_core.arrays import Floats
from abm_core.lazy import load
from calibration.comparison.contenders import Contender, Entrant
from calibration.comparison.contest import Comparison
from calibration.inference.base import Sampler
from calibration.problem import Problem
from calibration.search.designs import Random

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Standing:
    """One method's results, with one entry a run. NaN marks a run in which nothing worked.

    Attributes:
        saved: how many evaluations before the budget's end its median fitness reaches random
            search's final one; None if it never does, or without random search. If the budget
            covers every setting, it is how many evaluations before random search itself.
        fitness_p, loss_p: the chance of so large a difference from the leader if there were
            none; NaN for the leader.
        simulations: the series that each run simulated.
    """

    method: Entrant
    best_values: Floats
    losses: Floats
    seconds: Floats
    saved: int | None
    fitness_p: float
    loss_p: float
    simulations: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def median_value(self) -> float:
        """The median final fitness."""
        return float(quantile(self.best_values, 0.5))

    @property
    def mean_loss(self) -> float:
        """The mean final loss, which is what the thesis reports."""
        known = self.losses[~np.isnan(self.losses)]
        return float(known.mean()) if len(known) else math.nan


def quantile(values: Sequence[Floats] | Floats, share: float) -> Floats:
    """A quantile over runs, the first axis. A run with no result counts as the worst."""
    with np.errstate(invalid="ignore"):
        found = np.quantile(np.nan_to_num(values, nan=1e308), share, axis=0)
    return np.where(found < 1e307, found, np.nan)


def standings(comparison: Comparison) -> list[Standing]:
    """Return the methods that have a result, the lowest median fitness first.

    In a comparison that is `ranked_by_loss`, the lowest mean loss comes first.
    """
    trials = {m: found for m in comparison.methods if (found := comparison.trials_of(m))}

    def finals(method: Entrant, curve: str) -> Floats:
        return np.array([getattr(trial, curve)[-1] for trial in trials[method]])

    def rank(method: Entrant) -> tuple[float, float]:
        if not comparison.ranked_by_loss:
            return 0, np.nan_to_num(quantile(finals(method, "best_values"), 0.5), nan=np.inf).item()
        # A mean over the runs that worked must not reward a method for failing on the hard ones.
        losses = finals(method, "losses")
        failed = float(np.isnan(losses).mean())
        return failed, 0 if failed == 1 else float(np.nanmean(losses))

    order = sorted(trials, key=rank)
    values, losses = ([finals(m, curve) for m in order] for curve in ("best_values", "losses"))
    alike = {} if comparison.mixed else trials
    curves = {m: quantile([t.best_values for t in found], 0.5) for m, found in alike.items()}
    baseline = curves.get(Random())
    if baseline is not None and exhaustion_in_words(comparison):
        # The rest of the budget was never needed, so no method has saved it.
        baseline = baseline[: 1 + int(np.argmax(baseline <= baseline[-1]))]
    return [
        Standing(
            method,
            values[index],
            losses[index],
            np.array([trial.seconds for trial in trials[method]]),
            None if baseline is None or method == Random() else _saved(curves[method], baseline),
            fitness_p,
            loss_p,
            np.array([trial.simulations.max(initial=0) for trial in trials[method]]),
        )
        for index, (method, fitness_p, loss_p) in enumerate(
            zip(order, against_first(values), against_first(losses), strict=True)
        )
    ]


def against_first(samples: Sequence[Floats]) -> list[float]:
    """Test each sample against the first, paired by seed.

    Wilcoxon's signed-rank test is applied to pooled ranks, since fitness has no fixed scale.
    Holm's correction covers all pairs, since the leader was picked after the event.
    """
    pairs = list(itertools.combinations(range(len(samples)), 2))
    if not pairs:
        return [math.nan] * len(samples)
    raw = np.array([_paired_p(samples[first], samples[second]) for first, second in pairs])
    # statsmodels' form of this forces a garbage collection, too slow for a live page.
    order = np.argsort(raw)
    adjusted = np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1)).clip(max=1)
    return [math.nan, *adjusted[: len(samples) - 1].tolist()]


def runs_needed(methods: int) -> int:
    """The fewest runs with which any difference could count as real."""
    return math.floor(math.log2(2 * max(1, math.comb(methods, 2)) / SIGNIFICANCE)) + 1


def fitness_misleads(problem: Problem, loss: float | None) -> str:
    """Warn if the best fit is hardly nearer the truth than a blind guess; otherwise return ""."""
    if loss is None or problem.middle_loss is None or not loss > max(0.2, problem.middle_loss / 2):
        return ""
    return (
        f"A good fit does not mean the right parameters here: the best fit lies {loss:.2f} from "
        f"the truth, and guessing the middle gives {problem.middle_loss:.2f}. Either distant "
        f"points fit about as well, or the budget is too small. {problem.caveat}"
    ).strip()


def misleading_fitness(comparison: Comparison, results: Sequence[Standing]) -> str:
    """`fitness_misleads`, of the search that fits best. A posterior does not seek a low fitness."""
    searches = [each for each in results if not Contender.of(each.method).is_posterior]
    fitted = [each for each in searches if not math.isnan(each.median_value)]
    best = min(fitted, key=lambda each: each.median_value, default=None)
    return "" if best is None else fitness_misleads(comparison.problem, best.mean_loss)


def remarks_on(comparison: Comparison) -> list[str]:
    """Say which posteriors gave no estimate, or had doubts of their own."""
    remarks = []
    for method in comparison.methods:
        if not Contender.of(method).is_posterior:
            continue
        trials = comparison.trials_of(method)
        for what, reasons in (
            ("gave no estimate", [trial.failure for trial in trials if trial.failure]),
            ("doubted its draws", [trial.doubt for trial in trials if trial.doubt]),
        ):
            if reasons:
                commonest = Counter(reasons).most_common(1)[0][0]
                count = f"{len(reasons)} of {len(trials)} runs"
                remarks.append(f"{method.title} {what} in {count}. For example: {commonest}")
    return remarks


def terms_in_words(comparison: Comparison) -> str:
    """Say how contenders on different terms are judged; empty if all have the same."""
    if not comparison.mixed:
        return ""
    ranking = (
        "the distance to truth decides the order"
        if comparison.ranked_by_loss
        else "read it with care"
    )
    words = [
        f"Every fitness is that of {comparison.problem.objective.name}, at the method's estimate. "
        f"It favours a search that minimises it, so {ranking}."
    ]
    for contender in map(Contender.of, comparison.methods):
        if isinstance(contender.method, Sampler):
            budget = f"{comparison.budget_of(contender):,} {contender.method.budget_unit}"
            words.append(f"{contender.title} has {budget}, and its estimate is its mean.")
    return " ".join(words)


def exhaustion_in_words(comparison: Comparison) -> str:
    """Say so if the budget covers every setting, as all methods must then end level."""
    dimension = comparison.problem.dimension
    counts = [t.exhausted_at for t in comparison.trials if t.problem.dimension == dimension]
    if comparison.mixed or (count := next(filter(None, counts), None)) is None:
        return ""
    return (
        f"Every method tries all {count:,} settings within the budget, so all end level: "
        "compare how soon they get there."
    )


def _saved(curve: Floats, baseline: Floats) -> int | None:
    reached = np.flatnonzero(curve[: len(baseline)] <= baseline[-1])
    return len(baseline) - 1 - int(reached[0]) if len(reached) else None


def _paired_p(first: Floats, second: Floats) -> float:
    stats = load("scipy.stats")
    count = min(len(first), len(second))
    pooled = np.nan_to_num([first[:count], second[:count]], nan=np.inf)
    ranks = stats.rankdata(pooled).reshape(2, count)
    gaps = (ranks[0] - ranks[1])[ranks[0] != ranks[1]]
    # The exact law ignores ties among the gaps, which errs on the side of caution.
    return float(stats.wilcoxon(gaps, method="exact").pvalue) if len(gaps) > 1 else 1.0
