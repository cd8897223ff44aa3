"""The `kde` objective against SciPy's `gaussian_kde`."""

from functools import partial

from scipy.stats import gaussian_kde

from abm_core.arrays import Floats
from benchmarks.table import Table
from benchmarks.timing import best_seconds
from calibration import Problem

_CASES = {
    "At the truth": [0.758, 2.087],
    "Far too narrow, so that most values are tails": [0.05, 0.1],
}


def run() -> list[Table]:
    problem = Problem(
        "franke-westerhoff", "sigma_f,sigma_c", objective="kde", noise="independent", repetitions=10
    )
    target, rows = problem.experiment.target.ravel(), []
    for label, point in _CASES.items():
        theirs = partial(_scipy, problem.simulate(point).series.ravel(), target)
        gap = abs(problem.evaluate(point).values[0] / theirs() - 1)
        ours_seconds, their_seconds = best_seconds([partial(problem.evaluate, point), theirs])
        ratio = their_seconds / ours_seconds
        figures = [f"{1e3 * ours_seconds:.2f}", f"{1e3 * their_seconds:.0f}", f"{ratio:.0f}"]
        rows.append([label, *figures, f"{gap:.0e}"])
    header = ["Point", "Fitscape, ms", "SciPy, ms", "Ratio", "Relative gap"]
    return [Table("10,000 simulated values and 1,000 of the target.", header, rows)]


def _scipy(sample: Floats, target: Floats) -> float:
    return -float(gaussian_kde(sample).logpdf(target).sum())
