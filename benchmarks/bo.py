"""`bo` against a textbook BoTorch loop, under the thesis protocol."""

import numpy as np

from benchmarks import textbook_bo
from benchmarks.table import Table
from benchmarks.timing import timed
from calibration import Problem, calibrate

FREE = ("beta", "phi", "chi", "alpha_n", "alpha_0", "alpha_p", "sigma_f", "sigma_c")
BUDGET, INITIAL = 100, 25
SEEDS = range(5)


def run() -> list[Table]:
    _race(seed=0, budget=INITIAL + 2)  # imports and compiles
    results = np.array([_race(seed, BUDGET) for seed in SEEDS])
    medians = np.median(results, axis=0)
    by_seed = Table(
        f"Franke-Westerhoff, {len(FREE)} parameters, {BUDGET} evaluations of which {INITIAL} "
        "are random.",
        ["Seed", "`bo`, s", "Textbook, s", "`bo`, best fitness", "Textbook, best fitness"],
        [
            [str(label), *(f"{figure:.3g}" for figure in row)]
            for label, row in zip([*SEEDS, "median"], [*results, medians], strict=True)
        ],
    )
    time, fitness = results[:, 0].sum() / results[:, 1].sum(), medians[2] / medians[3]
    summary = Table(
        f"`bo` ends lower on {np.sum(results[:, 2] < results[:, 3])} of {len(SEEDS)} seeds.",
        ["`bo` over textbook", "Ratio"],
        [["Total time", f"{time:.2f}"], ["Median best fitness", f"{fitness:.2f}"]],
    )
    return [by_seed, summary]


def _race(seed: int, budget: int) -> tuple[float, float, float, float]:
    """Return our seconds and theirs, then our best fitness and theirs."""
    problem = Problem("franke-westerhoff", FREE, length=100, repetitions=3, seed=seed)
    problem.prepare()
    ours, our_seconds = timed(
        lambda: calibrate(problem, "bo", budget, INITIAL, seed, design="random")
    )
    initial = ours.search.evidence(INITIAL).points
    theirs, their_seconds = timed(lambda: textbook_bo.search(problem, initial, budget, seed))
    return our_seconds, their_seconds, ours.best_value, theirs
