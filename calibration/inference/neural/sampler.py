"""Neural posterior estimation as a posterior method. torch loads with the first round."""

import re
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd

from abm_core import InputError, purposes
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.lazy import load
from abm_core.limits import MAX_SEED
from abm_core.paths import is_deterministic
from calibration.inference import suitability
from calibration.inference.approximate import under_moments
from calibration.inference.archives import training_key
from calibration.inference.base import Particles, Sampler, Task, failure_reasons
from calibration.inference.begrs import Begrs
from calibration.inference.begrs.design import TrainingDesign
from calibration.inference.begrs.library import SeriesLibrary
from calibration.inference.draws import Draws, coverage_caveat, not_95
from calibration.inference.neural import schedule
from calibration.inference.neural.rounds import (
    AnswerRound,
    ExampleRound,
    LearningRound,
    NeuralRound,
)
from calibration.inference.neural.simulator import DataSimulator
from calibration.inference.plots.learning import learning_figure
from calibration.problem import Problem
from calibration.problem.timing import seconds_per_point
from calibration.settings import setting
from calibration.study.card import Card, Picture, Status
from calibration.study.home import home_folder
from calibration.study.rounds import of_type

_VERSION = 1  # raise it when the training, or a built-in model, changes
_FEWEST_TRIALS = 100
_NOTICEABLE = 0.25  # of the draws, where the model fails
_UNLIKE = not_95(
    "the data are unlike all the simulations that the network saw, so its answer is a guess",
    "Check the data's units and the bounds, or use abc-smc to see where the model comes closest",
)


@dataclass(frozen=True, kw_only=True)
class Neural(Sampler):
    name = "neural"
    title = "Neural posterior"
    purpose = purposes.CHEAP
    credit = "Papamakarios and Murray (2016), with a mixture density by Zuko."
    summary = (
        "A network learns from simulations what to look for in the data, and then answers any data "
        "set of this layout at once. It does not use the fitness drawn behind it."
    )
    default_budget = 30_000
    smallest_budget = 100
    largest_budget = 300_000
    budget_unit = "simulations"
    round_types = (ExampleRound, LearningRound, AnswerRound)
    earlier_defaults = MappingProxyType({"design": "prior"})

    training_seed: int = setting(
        0,
        "Training seed",
        "Apart from the problem's seed, so that a new target keeps the network.",
        limits=(0, MAX_SEED),
    )
    design: str = setting(
        "prior",
        "Simulations",
        "A slow model's simulations for BEGRS are kept, so the network can learn from them too.",
        choices={"prior": "Its own, from the prior", "begrs": "Those of BEGRS"},
    )

    def unsuitable(self, problem: Problem) -> str:
        if self.design == "begrs" and (reason := Begrs().unsuitable(problem)):
            return f"{self.name} cannot share the simulations of begrs here, as {reason}"
        for parameter in problem.parameters:
            if parameter.choices:
                return (
                    f"{self.name} learns a smooth density, so it cannot weigh the values of the "
                    f"choice {quoted(parameter.name)}: use abc-smc, or fix it."
                )
        if problem.shape == "path":  # without noise it still has errors of observation
            return ""
        return suitability.needs_noise_or_errors(self.name, problem)

    def scored(self, problem: Problem) -> Problem:
        return problem if problem.shape == "path" else under_moments(problem)

    def seconds(self, problem: Problem, budget: int) -> float:
        runs = 1 if is_deterministic(problem.model) else problem.repetitions
        reading = 2e-4 + 2e-7 * problem.length * len(problem.outputs)
        size, steps = schedule.batch_and_steps(budget)
        training = 5 + steps * (4e-3 + 5e-5 * size)
        return budget * (seconds_per_point(problem) / runs + reading) + training

    def next_round(self, task: Task, rng: np.random.Generator) -> NeuralRound:
        work = load("calibration.inference.neural.work")
        path = (task.folder or home_folder()) / "networks" / f"{self._key(task)}.npz"
        if self.design == "begrs" and task.prior.texts:
            raise InputError(
                "The simulations of begrs are spread evenly, which suits uniform priors only: drop "
                "the priors, or let neural make its own simulations."
            )
        library = self._library(task.problem, task.budget, task.folder)
        design = work.NetworkDesign(task.prior, task.budget, self.training_seed, path, library)
        return work.next_round(task, design, rng)

    def draws(self, task: Task) -> Draws | None:
        last = task.rounds[-1]
        if isinstance(last, LearningRound) and not failure_reasons(task):
            caveat = not_95("the network is still learning", "Let the run finish")
            return Draws(last.preview, _even(last.preview), caveat=caveat)
        if not isinstance(last, AnswerRound):
            return None
        doubt = (
            f"The network put {last.dropped:.0%} of its draws where the model cannot run, so those "
            "were dropped. Near that edge the posterior is rough."
        )
        facts: dict[str, object] = {
            "coverage": dict(zip(task.problem.free, last.coverage.tolist(), strict=True)),
            "novelty": last.novelty,
            "reused": last.reused,
        }
        doubts, caveat = (doubt,) * (last.dropped > _NOTICEABLE), _caveat(task, last)
        return Draws(last.answer, _even(last.answer), None, doubts, facts, caveat=caveat)

    def swarm(self, task: Task) -> Particles:
        match task.rounds[-1]:
            case AnswerRound(answer=points) | LearningRound(preview=points):
                return Particles("Draws", points)
        shown = [each.shown for each in of_type(task.rounds, ExampleRound)]
        return Particles("Draws from the prior", np.concatenate(shown))

    def progress(self, task: Task) -> float:
        if task.rounds[-1].done:
            return 1.0
        learned = len(of_type(task.rounds, LearningRound)) / (schedule.TRAINING_ROUNDS + 1)
        return (task.spent / task.budget + learned) / 2

    def status(self, task: Task) -> str:
        if isinstance(last := task.rounds[-1], AnswerRound):
            return "A saved network serves, with no new training." * last.reused
        if task.spent < task.budget:
            return "Simulating data for the network to learn from."
        done = len(of_type(task.rounds, LearningRound))
        return f"Training: round {done} of {schedule.TRAINING_ROUNDS}."

    def picture(self, task: Task) -> Picture | None:
        rounds = of_type(task.rounds, LearningRound)
        if not rounds or task.rounds[-1].done:  # then it is on the card
            return None
        return _learning_picture(np.array([each.loss for each in rounds]))

    def cards(self, task: Task) -> list[Card]:
        if not isinstance(last := task.rounds[-1], AnswerRound):
            return []
        caveat = _caveat(task, last)
        verdict = (
            f"It was given {last.trained_on:,} simulations, and checked on {last.trials:,} of them "
            "that it never saw. The coverage is an average over the prior, and presumes that the "
            f"model is right. {caveat or 'The data lie among the simulations.'}"
        )
        shares = [f"{share:.1%}" for share in last.coverage]
        table = pd.DataFrame({"Parameter": task.problem.free, "Intervals that covered": shares})
        question, pictures = "Do its intervals hold the truth?", (_learning_picture(last.losses),)
        status: Status = "fail" if caveat else "pass"
        return [Card("The network", question, status, verdict, "", pictures, table)]

    def _library(self, problem: Problem, budget: int, folder: Path | None) -> SeriesLibrary | None:
        if self.design != "begrs":
            return None
        design = TrainingDesign(problem, budget, problem.experiment.sizes[0], self.training_seed)
        return SeriesLibrary(design, folder or home_folder())

    def _key(self, task: Task) -> str:
        """A run keeps the key that it began with, as a model's token differs in a new process."""
        for first in of_type(task.rounds[:1], NeuralRound):
            if not re.fullmatch(r"[0-9a-f]{24}", str(first.network)):
                raise InputError("This run's network has a damaged name: start a new run.")
            return first.network
        choices = {
            "layout": DataSimulator(task.problem).layout,
            "priors": task.prior.texts,
            "budget": task.budget,
            "seed": self.training_seed,
        }
        if self.design != "prior":
            choices["design"] = self.design
        return training_key(task.problem, _VERSION, choices)


def _even(points: Floats) -> Floats:
    return np.full(len(points), 1 / len(points))


def _caveat(task: Task, last: AnswerRound) -> str:
    if last.novelty > 1:
        return _UNLIKE
    coverage = last.coverage if last.trials >= _FEWEST_TRIALS else None
    return coverage_caveat(task.problem.free, coverage, "Raise the budget, or use abc-smc")


def _learning_picture(losses: Floats) -> Picture:
    caption = (
        "How much likelier the truth is under the network than under the prior, on simulations "
        "that it does not learn from. Each bit is a halving of the posterior's volume. The last "
        "round goes back to the best."
    )
    return Picture(learning_figure(-losses / np.log(2), schedule.TRAINING_ROUNDS), caption)
