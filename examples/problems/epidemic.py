"""An outbreak in a town of 2,000. Each day some of the susceptible fall ill, and some recover."""

import numpy as np

PARAMETERS = {
    "infection": (0.1, 1.0, 0.4, "people infected a day by each case, at first"),
    "recovery": (0.02, 0.4, 0.15, "share of the cases that recover each day"),
    "people": 2000,
}
LENGTH = 60


def simulate(infection, recovery, people, length, seed):
    rng = np.random.default_rng(seed)
    susceptible, ill = people - 10, [10]
    for _ in range(length - 1):
        new = rng.binomial(susceptible, 1 - np.exp(-infection * ill[-1] / people))
        susceptible -= new
        ill.append(ill[-1] + new - rng.binomial(ill[-1], recovery))
    return {"ill": ill}
