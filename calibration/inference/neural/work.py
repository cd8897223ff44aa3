"""The next round of a run: a piece of the training, or the answer of a trained network."""

import threading
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from calibration.inference.base import Task
from calibration.inference.neural.network import TrainedNetwork
from calibration.inference.neural.rounds import (
    AnswerRound,
    ExampleRound,
    LearningRound,
    NeuralRound,
)
from calibration.inference.neural.simulator import DataSimulator
from calibration.inference.neural.training import NetworkDesign, SimulatedBatch, TrainedFurther

_DRAWS, _PREVIEW, _SHOWN = 4000, 400, 15
_TRIES = 3  # so that a model that fails by chance anywhere loses few draws
_KEPT = 2
# Trainings under way, by their file and the pieces done. A run takes one out while it works.
_TRAININGS: dict[tuple[Path, int], Iterator[SimulatedBatch | TrainedFurther | TrainedNetwork]] = {}
_LOCK = threading.Lock()


def next_round(task: Task, design: NetworkDesign, rng: np.random.Generator) -> NeuralRound:
    """Do the next piece. A training that this process does not hold is first made again."""
    done, name = len(task.rounds), design.path.stem
    with _LOCK:
        pieces = _TRAININGS.pop((design.path, done), None)
    if (saved := design.saved()) is not None:
        return _answer(task, saved, name, rng, reused=True)
    pieces = pieces or islice(design.pieces(), done, None)
    if (piece := next(pieces, None)) is None:
        raise InputError("This run has more rounds than its training: start a new run.")
    if isinstance(piece, TrainedNetwork):
        return _answer(task, piece, name, rng, reused=False)
    added = _recorded(task, piece, name, rng)
    with _LOCK:
        _TRAININGS[design.path, done + 1] = pieces
        for old in list(_TRAININGS)[:-_KEPT]:
            del _TRAININGS[old]
    return added


def _recorded(
    task: Task, piece: SimulatedBatch | TrainedFurther, name: str, rng: np.random.Generator
) -> NeuralRound:
    if isinstance(piece, SimulatedBatch):
        return ExampleRound(
            network=name,
            shown=piece.points[:_SHOWN],
            spent=task.spent + len(piece.points),
            simulations=piece.simulations,
            failed=piece.failed,
            reason=piece.reason,
            done=False,
        )
    summaries = piece.network.summaries(DataSimulator(task.problem).target)
    preview = piece.network.draws(task.prior, summaries, _PREVIEW, rng)
    return LearningRound(
        network=name, loss=piece.loss, preview=preview, spent=task.spent, simulations=0, done=False
    )


def _answer(
    task: Task, trained: TrainedNetwork, name: str, rng: np.random.Generator, *, reused: bool
) -> AnswerRound:
    simulator, checks = DataSimulator(task.problem), trained.checks
    summaries = trained.network.summaries(simulator.target)
    # A smooth density spills over the edge of where the model runs, so each draw is then tried.
    count = int(np.clip(task.budget // 20, 200, _DRAWS)) if checks.failed else _DRAWS
    points = trained.network.draws(task.prior, summaries, count, rng)
    possible, simulations = np.ones(count, dtype=bool), 0
    if checks.failed:
        possible, simulations = _tried(simulator, points, rng)
    if not possible.any():
        raise InputError(
            "The model fails at every point that the network draws for these data: check their "
            "units, or use abc-smc."
        )
    return AnswerRound(
        network=name,
        answer=points[possible],
        dropped=float(1 - possible.mean()),
        novelty=checks.novelty(summaries[0]),
        reused=reused,
        losses=checks.losses,
        trials=checks.trials,
        coverage=checks.coverage,
        trained_on=checks.simulations,
        spent=task.spent,
        simulations=simulations,
        failed=int(count - possible.sum()),
        done=True,
    )


def _tried(simulator: DataSimulator, points: Floats, rng: np.random.Generator) -> tuple[Flags, int]:
    """Whether the model can run at each point, and the simulations that it took to find out."""
    possible, simulations = np.zeros(len(points), dtype=bool), 0
    for _ in range(_TRIES):
        left = np.flatnonzero(~possible)
        for start in range(0, len(left), 100):
            some = left[start : start + 100]
            seeds = rng.integers(2**31, size=len(some))
            possible[some] = simulator.simulate(points[some], seeds).worked
        simulations += len(left)
    return possible, simulations
