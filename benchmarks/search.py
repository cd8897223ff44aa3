"""How often a search ends at the lowest fitness known, under the conditions of real data."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks import search_models as own
from benchmarks.race.recorder import Recorder
from benchmarks.race.with_dfols import with_restarts
from benchmarks.table import Table
from calibration import Problem, Run, calibrate
from calibration.diagnostics.coverage import KnownTruth
from calibration.problem.descent import descend

_SEED, _RUNS = 1000, 6  # held out: tune nothing on this seed
_BUDGETS = (50, 100)
_NEAR = 1.0  # of fitness: one standard error, in one moment
_SAMPLED, _STARTS, _STEPS = 2000, 12, 25  # of the thorough search
_MARKET = "phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c"


def problems() -> dict[str, Problem]:
    """Each has independent noise, and 1,000 steps."""
    stated = partial(Problem, noise="independent", length=1000)
    models = (own.Herding, own.StochasticVolatility, own.ThresholdAutoregression)
    listed = [
        *(stated("franke-westerhoff", f) for f in ("chi,alpha_0,sigma_c", _MARKET, "all")),
        *(stated("brock-hommes", free) for free in ("g2,b2,g3,b3", "all")),
        *(stated(model(), "all") for model in (*models, own.PredatorPrey, own.AnimalSpirits)),
    ]
    return {f"{each.model.name}, {each.dimension} free": each for each in listed}


def cases(problem: Problem, seed: int, count: int) -> Iterator[tuple[Problem, float]]:
    """Problems with truths from the box, and the lowest fitness that a thorough search finds."""
    for number in range(count):
        known = KnownTruth.draw(Run(problem), seed, number)
        case = known.problem
        units = np.random.default_rng(number).random((_SAMPLED, case.dimension))
        best = np.argsort(case.evaluate(case.from_unit(units)).values)[:_STARTS]
        starts = np.vstack([case.to_unit(known.truth[None]), units[best]])
        *_, (_, values) = descend(case, starts, _STEPS)
        yield case, float(np.nanmin(values))


def run() -> list[Table]:
    searches: dict[str, Callable[[Problem, int, int], float]] = {
        "`moment-bo`": _ours,
        "`moment-bo` with no global step": partial(_ours, global_step=False),
        "DFO-LS": _dfols,
    }
    columns = [(name, budget) for budget in _BUDGETS for name in searches]
    counts = {}
    for label, problem in problems().items():
        counts[label] = np.zeros(len(columns), dtype=int)
        for seed, (case, lowest) in enumerate(cases(problem, _SEED, _RUNS)):
            ends = np.array([searches[name](case, budget, seed) for name, budget in columns])
            counts[label] += ends <= min(lowest, *ends) + _NEAR
    counts[f"All {_RUNS * len(counts)}"] = np.sum(list(counts.values()), axis=0)
    return [
        Table(
            f"Of {_RUNS} runs, those that end within {_NEAR:g} of the lowest fitness known.",
            ["Problem", *(f"{name}, {budget} evaluations" for name, budget in columns)],
            [[label, *map(str, row)] for label, row in counts.items()],
        )
    ]


def _ours(problem: Problem, budget: int, seed: int, global_step: bool = True) -> float:
    steps = calibrate(problem, "moment-bo", budget, seed=seed, global_step=global_step).steps
    return float(np.nanmin([step.value for step in steps]))


def _dfols(problem: Problem, budget: int, seed: int) -> float:
    with_restarts(recorder := Recorder(problem, budget, 0), seed)
    return float(np.fmin.reduce(recorder.values, initial=np.inf))  # a failure is NaN
