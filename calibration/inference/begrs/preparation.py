"""The rounds that end with a surrogate: simulate and train, or find one that is saved."""

import threading
from typing import Any

import numpy as np

from calibration.inference.base import Task
from calibration.inference.begrs.cache import Shelf, key_of
from calibration.inference.begrs.design import Design, steps_of
from calibration.inference.begrs.surrogate import Surrogate
from calibration.inference.begrs.training import Training
from calibration.study.home import home_folder
from calibration.study.rounds import Round

SIMULATED, TRAINED = 0.15, 0.65  # the share of the progress bar at the end of each phase
_TRAININGS: dict[Shelf, Training] = {}  # the latest, so that a round need not read every series
_KEPT = 3
_LOCK = threading.Lock()


def trained_round(task: Task) -> Round | None:
    """The round that holds the surrogate, so that a saved run needs no other file."""
    return next((each for each in task.rounds if "reused" in each), None)


def next_round(task: Task, design: Design, inducing: int) -> Round:
    """Do the next piece. Whatever has gone from the disk is made again, and comes out the same."""
    choices = {"count": design.count, "length": design.length, "seed": design.seed}
    key = key_of(task.problem, choices | {"inducing": inducing})
    folder = task.folder or home_folder()
    shelf = Shelf(folder, task.rounds[0]["key"] if task.rounds else key)
    added = {"key": shelf.key, "spent": task.spent}
    if (saved := shelf.surrogate()) is not None:
        return added | _holding(saved, reused=True)
    if (training := _TRAININGS.get(shelf)) is None or task.spent < task.budget:
        batches = design.batches
        # What is behind this run is read back only once, when all of it is needed.
        ahead = [rows for rows in batches if rows.stop > task.spent]
        if ahead:
            return added | _simulated(task, design, shelf, ahead[0])
        found = [shelf.series(rows) for rows in batches]
        for rows, series in zip(batches, found, strict=True):
            if series is None:
                return added | _simulated(task, design, shelf, rows)
        reasons = [each["reason"] for each in task.rounds if each.get("reason")]
        steps = steps_of(design, np.concatenate(found), reasons)  # type: ignore[arg-type]
        training = Training(steps, inducing, design.seed)
        with _LOCK:
            _TRAININGS[shelf] = training
            for old in list(_TRAININGS)[:-_KEPT]:
                del _TRAININGS[old]
    return added | _trained(task, training, shelf)


def _simulated(task: Task, design: Design, shelf: Shelf, rows: range) -> Round:
    """Simulate a batch, unless a run that was abandoned has."""
    spent, cost = max(task.spent, rows.stop), dict[str, Any]()
    if shelf.series(rows) is None:
        series, reasons = design.simulate(rows)
        shelf.keep_series(rows, series)
        cost = {"simulations": len(rows), "failed": len(reasons), "reason": [*reasons, ""][0]}
    doing = "Simulating the series to train on."
    return cost | {"spent": spent, "progress": SIMULATED * spent / task.budget, "doing": doing}


def _trained(task: Task, training: Training, shelf: Shelf) -> Round:
    done, stages = [each for each in task.rounds if "stage" in each], training.stages
    state = {name: value for each in done for name, value in each.items()}
    if len(done) < len(stages):
        progress = SIMULATED + (TRAINED - SIMULATED) * (len(done) + 1) / (len(stages) + 1)
        stage = stages[len(done)]
        words = {"stage": len(done), "progress": progress, "doing": f"Training: {stage.doing}."}
        return words | stage.work(state)
    surrogate = training.surrogate(state)
    shelf.keep(surrogate)
    with _LOCK:
        _TRAININGS.pop(shelf, None)
    return _holding(surrogate, reused=False)


def _holding(surrogate: Surrogate, *, reused: bool) -> Round:
    return {**vars(surrogate), "reused": reused, "progress": TRAINED, "doing": "Finding the mode."}
