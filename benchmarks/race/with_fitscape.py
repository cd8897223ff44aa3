"""Our own methods, with their default settings, through `calibrate`."""

from benchmarks.race.recorder import Recorder
from calibration import calibrate
from calibration.search import METHODS


def search(name: str, recorder: Recorder) -> None:
    problem, method = recorder.problem, METHODS[name]
    initial = None
    if "design" in method.settings:
        method, initial = method.with_settings({"design": "random"}), recorder.initial
    for step in calibrate(problem, method, recorder.budget, initial, problem.seed).steps:
        recorder.add(step.proposal.point, step.value)
