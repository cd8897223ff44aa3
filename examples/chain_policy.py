"""ABC reinforcement learning on the chain problem. Run it to write chain_policy.html.

Going forward reaches a large reward at the fifth state, and going back pays a small one at once.
With the chance `slip` the other action happens.
"""

import numpy as np

from calibration.inference.reinforcement import DecisionProcess, learn_policy

STATES, FORWARD, BACK = 5, 0, 1


def chain(slip):
    chances, rewards = np.zeros((2, STATES, 2, STATES))
    for state in range(STATES):
        ahead = min(state + 1, STATES - 1)
        chances[state, FORWARD, [ahead, 0]] = 1 - slip, slip
        chances[state, BACK, [ahead, 0]] = slip, 1 - slip
    rewards[:, :, 0], rewards[-1, :, -1] = 2, 10
    return DecisionProcess(chances, rewards)


def learn(draws=1000):
    rng, policy = np.random.default_rng(0), [FORWARD] * STATES
    history = chain(0.2).utilities(policy, 1000, rng)
    return learn_policy(chain, rng.uniform(0, 0.5, draws), policy, history, seed=1)


if __name__ == "__main__":
    learnt = learn()
    slips = learnt.draws[learnt.accepted]
    print(f"Accepted slips run from {slips.min():.3f} to {slips.max():.3f}.")
    print("The policy:", ", ".join(("forward", "back")[action] for action in learnt.policy))
    learnt.figure("slip").write_html("chain_policy.html")
