"""A user's sampler that treats rounds as dicts can build on a built-in one."""

import pytest
from numpy.testing import assert_array_equal

from calibration import Problem, infer
from calibration.inference.base import Sampler, Swarm, gathered
from calibration.inference.mcmc import MCMC
from calibration.runs.store import load_run, save_run


class Assigns(MCMC):
    name = "assigns"

    def next_round(self, task, rng):
        added = super().next_round(task, rng)
        added["mine"] = len(task.rounds)
        return added


class Merges(MCMC):
    name = "merges"

    def next_round(self, task, rng):
        return super().next_round(task, rng) | {"mine": len(task.rounds)}


class Wraps(Sampler):
    name = title = summary = "wraps"
    default_budget, budget_unit = 40, "steps"

    def next_round(self, task, rng):
        return {**MCMC().next_round(task, rng), "mine": len(task.rounds)}

    def draws(self, task):
        return MCMC().draws(task)

    def swarm(self, task):
        return Swarm("Starts", gathered(task.rounds, "scouts"))


@pytest.mark.parametrize("sampler", [Assigns(), Merges(), Wraps()], ids=lambda each: each.name)
def test_it_keeps_its_own_keys_and_draws_as_the_built_in_does(sampler):
    problem = Problem("ar1", length=40, repetitions=1)
    loaded = load_run(save_run(infer(problem, sampler, 40)))
    assert [each["mine"] for each in loaded.rounds] == list(range(len(loaded.rounds)))
    assert_array_equal(loaded.draws.chains, infer(problem, "mcmc", 40).draws.chains)
    assert loaded.method.swarm(loaded.task).points.shape[1] == 1
