"""Do the default search's 95% bands hold the fitness at points that it has not seen?"""

import numpy as np

from benchmarks.table import Table
from benchmarks.yardstick_problems import problems
from calibration import Problem, Run, calibrate, check
from calibration.diagnostics.coverage import KnownTruth

_RUNS, _SEED, _ANYWHERE = 6, 16, 200
_HEADER = ("Problem", "Near its points", "Anywhere in the box", "Emulator cards that fail")


def run() -> list[Table]:
    many = "phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c"
    wider = {
        "franke-westerhoff, 7 free": Problem("franke-westerhoff", many, noise="independent"),
        "brock-hommes, 4 free": Problem("brock-hommes", "g2,b2,g3,b3", noise="independent"),
    }
    rows = []
    for name, problem in (problems() | wider).items():
        known = (KnownTruth.draw(Run(problem), _SEED, number) for number in range(_RUNS))
        near, anywhere, failed = np.mean([held(calibrate(k.problem)) for k in known], axis=0)
        rows.append([name, f"{near:.0%}", f"{anywhere:.0%}", f"{failed * _RUNS:.0f} of {_RUNS}"])
    return [Table(f"{_RUNS} runs of 50 evaluations, with truths from the box.", _HEADER, rows)]


def held(run: Run) -> tuple[float, float, bool]:
    """The coverage near the run's points and anywhere, and whether its card fails."""
    card, emulator = check(run, "emulator", effort="quick").cards["emulator"], run.emulator()
    assert emulator is not None
    units = np.random.default_rng(0).random((_ANYWHERE, run.problem.dimension))
    values, belief = (
        run.problem.evaluate(run.problem.from_unit(units)).values,
        emulator.believe(units),
    )
    inside = ((belief.low <= values) & (values <= belief.high))[~np.isnan(values)]
    return card.facts["coverage"], float(inside.mean()), card.status == "fail"
