"""Do intervals, tests and verdicts keep their promises? Truths are drawn from the box.

FITSCAPE_TARGETS sets how many targets each problem gets under its default weights (200). Other
weights get a fifth as many, and `abc-smc`, for the widths, one in 20. FITSCAPE_PROBLEMS picks some.
"""

import os
from collections.abc import Iterator

import numpy as np

from benchmarks.table import Table
from benchmarks.yardstick_problems import problems
from calibration import MSM, Posterior, Problem, Run, check_coverage
from calibration.diagnostics.coverage_summary import Coverage

_SEED = 14  # tuning used others
_OTHER_WEIGHTS = ("two-step", "bootstrap", "newey-west", "identity")
_HEADER = (
    *("Problem", "Weights", "Targets", "Coverage, by parameter", "Width against `abc-smc`"),
    *("Model rejected", "Precision passes", "Passed intervals that hold", "Passed cards, all held"),
)


def run() -> Iterator[Table]:
    targets = int(os.environ.get("FITSCAPE_TARGETS", 200))
    every = problems()
    for name in os.environ.get("FITSCAPE_PROBLEMS", ",".join(every)).split(","):
        problem = every[name]
        abc = check_coverage(Posterior(problem, "abc-smc"), max(1, targets // 20), seed=_SEED)
        rows = []
        for weights, weighted in _weightings(problem).items():
            count = targets if weighted is problem else max(1, targets // 5)
            counted = check_coverage(Run(weighted), count, effort="usual", seed=_SEED)
            rows.append([name, weights, *_figures(counted, abc)])
        yield Table(f"`abc-smc` covered {_by_parameter(abc)}.", _HEADER, rows)


def _weightings(problem: Problem) -> dict[str, Problem]:
    if not isinstance(problem.objective, MSM):
        return {"": problem}
    found = {"diagonal": problem}
    for weights in _OTHER_WEIGHTS:
        # Numbers have no rows to resample, and a sample's have no order.
        if problem.shape == "series" or weights in ("two-step", "identity"):
            objective = problem.objective.with_settings({"weights": weights})
            found[weights] = problem.replace(objective=objective, shape=problem.shape)
    return found


def _figures(counted: Coverage, abc: Coverage) -> list[str]:
    """The two share their first targets, so widths are compared target by target."""
    pairs = zip(counted.outcomes, abc.outcomes, strict=False)
    ratio = np.nanmedian([ours.widths / theirs.widths for ours, theirs in pairs])
    facts = counted.facts
    shares = (
        facts["fit_rejections"] / max(1, facts["fit_tests"]),
        facts["trusted"] / facts["targets"],
        facts["trusted_coverage"],
        facts["trusted_all_held"],
    )
    return [
        str(facts["targets"]),
        _by_parameter(counted),
        f"{ratio:.2f}",
        *("" if np.isnan(share) else f"{share:.1%}" for share in shares),
    ]


def _by_parameter(counted: Coverage) -> str:
    """A target that gave no interval counts as a miss."""
    return ", ".join(f"{held / counted.wanted:.1%}" for held in counted.table["held"])
