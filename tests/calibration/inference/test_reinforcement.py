import runpy
from pathlib import Path

import numpy as np
import pytest

from calibration.inference.reinforcement import DecisionProcess, learn_policy
from tests.helpers import refused

EXAMPLE = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "chain_policy.py"))
chain = EXAMPLE["chain"]


def test_the_chain_has_its_known_value_and_episodes_earn_it():
    policy, values = chain(0.2).solved()
    assert (policy.tolist(), round(values[0], 2)) == ([0] * 5, 61.38)
    assert chain(0.2).utility_range == pytest.approx(198.8, abs=0.05)
    long = DecisionProcess(chain(0.2).chances, chain(0.2).rewards, steps=300)
    utilities = long.utilities(policy, 4000, np.random.default_rng(0))
    assert abs(utilities.mean() - 61.38) < 4 * utilities.std() / np.sqrt(4000)


def test_the_accepted_slips_surround_the_truth():
    learnt = EXAMPLE["learn"](250)
    slips = learnt.draws[learnt.accepted]
    assert [slips.min(), slips.max()] == pytest.approx([0.165, 0.245], abs=0.015)
    assert learnt.chosen in slips
    assert sorted(learnt.figure().data[3].x) == sorted(slips.ravel())


def test_with_none_accepted_the_nearest_is_acted_on_and_bad_input_is_refused():
    learnt = learn_policy(chain, [0.3, 0.1], [0] * 5, [190.0] * 1000)
    assert (learnt.accepted.any(), learnt.chosen.tolist()) == (False, [0.1])
    with refused("add up to 1"):
        learn_policy(chain, [1.5], [0] * 5, [1])
    with refused("each of the 5 states"):
        learn_policy(chain, [0.2], [0, 7], [1])
