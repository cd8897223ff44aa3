"""The tours' estimates under other seeds, and which parameters move the economy's cycles most."""

from collections import Counter

import numpy as np
from scipy.stats import qmc, rankdata

from benchmarks.table import Table
from calibration import Problem, Run, calibrate, check
from calibration.diagnostics.overall import JUDGING
from calibration.problem.links import read_problem
from calibration.problem.published import published_estimate
from calibration.search.run import DEFAULT_BUDGET
from calibration.study.card import STATUS_WORDS
from pages.components.shell.tour import TOURS

_SEEDS, _CHECKED_SEEDS = 10, 5
_SCREENED, _BINS, _RANKED = 2048, 8, 8


def run() -> list[Table]:
    return [*map(estimates, ("published", "all-seven", "economy")), verdicts(), screening()]


def fitted(tour: str, seed: int = 0) -> Run:
    """The run that a tour makes. The dashboard's seed is 0."""
    fields = TOURS[tour].fields
    problem = read_problem({**fields, "seed": seed})
    return calibrate(problem, budget=int(fields.get("budget", DEFAULT_BUDGET)), seed=seed)


def estimates(tour: str) -> Table:
    runs = [fitted(tour, seed) for seed in range(_SEEDS)]
    problem = runs[0].problem
    found = np.array([[*each.best_point, each.best_value] for each in runs])
    theirs = published_estimate(problem)
    point = problem.held if theirs is None else theirs
    before = [*point, problem.evaluate(point[None]).values[0]]
    rows = [
        [name, *(f"{value:.3g}" for value in (known, ours[0], ours.min(), ours.max()))]
        for name, known, ours in zip([*problem.free, "fitness"], before, found.T, strict=True)
    ]
    header = ["", "Default" if theirs is None else "Published", "Seed 0", "Lowest", "Highest"]
    return Table(f"The tour {tour!r}, under seeds 0 to {_SEEDS - 1}.", header, rows)


def verdicts() -> Table:
    counts: dict[str, Counter[str]] = {name: Counter() for name in JUDGING}
    for seed in range(_CHECKED_SEEDS):
        for name, card in check(fitted("published", seed), JUDGING, effort="usual").cards.items():
            counts[name][card.status] += 1
    rows = [[name, *(str(own[each]) for each in STATUS_WORDS)] for name, own in counts.items()]
    caption = f"The checks of the tour 'published', under seeds 0 to {_CHECKED_SEEDS - 1}."
    return Table(caption, ["Check", *STATUS_WORDS.values()], rows)


def screening() -> Table:
    """Each parameter's first-order share of the variance in each fact's ranks, over the box."""
    problem: Problem = read_problem(TOURS["economy"].fields | {"free": "all", "repetitions": "1"})
    units = qmc.Sobol(problem.dimension, seed=0).random(_SCREENED)
    found = problem.evaluate(problem.from_unit(units))
    assert found.residuals is not None
    worked = np.isfinite(found.values)
    ranks = rankdata(found.residuals[worked, 0], axis=0)
    shares = []
    for bins in (units[worked] * _BINS).astype(int).T:
        means = [ranks[bins == each].mean(axis=0) for each in range(_BINS)]
        shares.append(float((np.var(means, axis=0) / ranks.var(axis=0)).mean()))
    rows = [[problem.free[at], f"{shares[at]:.1%}"] for at in np.argsort(shares)[::-1][:_RANKED]]
    caption = f"The mean over the eight facts, from {_SCREENED:,} points of the whole box."
    return Table(caption, ["Parameter", "Share of the variance"], rows)
