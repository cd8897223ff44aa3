"""A cup of tea cools to the room's temperature. Nothing is random, so its path can be fitted."""

import numpy as np

PARAMETERS = {"rate": (0.01, 0.2, 0.05), "room": (10.0, 30.0, 20.0)}
OUTPUTS = ["temperature"]


def simulate(theta, length, seed):
    rate, room = theta
    return room + (90 - room) * np.exp(-rate * np.arange(length))
