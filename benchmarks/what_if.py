"""How often a what-if's band holds the true effect, and how often a sign is wrongly called sure.

The true effect is 0 in each case, so every sure sign is wrong.
"""

import numpy as np

from benchmarks.table import Table
from calibration import MSM, Problem, calibrate, infer, what_if
from calibration.study.base import Study
from tests.policy_models import NoisyRamp, Ramp, Subsidy

_TARGETS = 40


def _moments(seed: int) -> Problem:
    objective = MSM(moments=("mean", "variance"))
    return Problem(
        Subsidy(), "a,b", objective=objective, noise="independent", length=100, seed=seed
    )


def _path(model: Ramp | NoisyRamp, seed: int) -> Problem:
    fixed = {"a": -3.8, "b": 0.2}
    return Problem(
        model, "a,b", fixed=fixed, objective="sse", noise="independent", length=20, seed=seed
    )


def _fitted(problem: Problem) -> Study:
    return calibrate(problem, "nelder-mead", 80, seed=problem.seed)


_CASES = {
    "Moments, confidence region": (lambda seed: _fitted(_moments(seed)), "subsidy", "gain:mean"),
    "Moments, `abc-smc`": (
        lambda seed: infer(_moments(seed), "abc-smc", 3000, seed),
        "subsidy",
        "gain:mean",
    ),
    "Exact path, confidence region": (lambda seed: _fitted(_path(Ramp(), seed)), "boost", "mean"),
    "Random path, confidence region": (
        lambda seed: _fitted(_path(NoisyRamp(), seed)),
        "boost",
        "mean",
    ),
}


def run() -> list[Table]:
    rows = []
    for label, (study, change, outcome) in _CASES.items():
        found = [
            what_if(study(seed), change, 1, outcomes=outcome, effort="quick")
            for seed in range(_TARGETS)
        ]
        effects = [each.effects[0][0] for each in found]
        held = sum(each.low <= 0 <= each.high for each in effects)
        widths = np.median([each.high - each.low for each in effects])
        width = widths / (2 * 1.96 * np.std([each.effect for each in effects], ddof=1))
        wrong = sum(each.is_sure(0, 0) for each in found)
        objected = sum(bool(each.objections(0)) for each in found)
        rows.append([label, str(held), str(wrong), str(objected), f"{width:.2f}"])
    header = ["Doubt from", "Band holds it", "Wrongly sure", "Barred from sure", "Relative width"]
    caption = (
        f"Of {_TARGETS} targets at quick effort. The width is over that of a normal 95% interval "
        "with the spread that the effects had."
    )
    return [Table(caption, header, rows)]
