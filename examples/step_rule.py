"""Kirman's (1993) herding traders, as a rule for one step, which Fitscape compiles."""

import math

TITLE = "Herding traders"
PARAMETERS = {
    "independence": (0.001, 0.05, 0.01, "chance of changing one's mind alone"),
    "herding": (0.001, 0.05, 0.02, "chance of being talked round"),
    "news": (0.1, 2.0, 0.5, "size of the news"),
}
START = (0.0,)  # the mood, from -1 (all sell) to 1 (all buy)
SHOCKS = 2


def step(theta, state, shocks):
    (mood,) = state
    talk = math.sqrt(2 * theta.herding * (1 - mood**2)) * shocks[0]
    new_mood = min(max(mood - 2 * theta.independence * mood + talk, -1), 1)
    change = 10 * (new_mood - mood) + theta.news * shocks[1]
    return (new_mood,), {"return": change, "mood": new_mood}
