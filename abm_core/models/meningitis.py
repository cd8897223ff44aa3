"""A stand-in for Michigan's outbreak of fungal meningitis in 2012.

Ages and places are left out. At the defaults the mean ends at 263.7 cases, and there were 264.
"""

import math

import numpy as np

from abm_core.arrays import Floats
from abm_core.compilation import kernel
from abm_core.model import Output, Parameter
from abm_core.models.case_study import STAND_IN, CaseStudy

VISITORS = 354  # a week: four clinics of 4,606 a year
LONGEST_DELAY = 4


@kernel
def _outbreak(risk: float, decay: float, rng: np.random.Generator, out: Floats) -> None:
    confirmed, total = np.zeros(len(out) + LONGEST_DELAY), 0.0
    for week in range(len(out)):
        chance = risk * math.exp(-decay * week)
        for _ in range(VISITORS):
            # One draw a visitor, infected or not, so that a higher risk only adds cases.
            draw = rng.random()
            if draw < chance:
                delay = 1 + int(draw * 2.0**40) % LONGEST_DELAY  # its last digits are as new
                confirmed[week + delay] += 1
        total += confirmed[week]
        out[week, 0] = total


class Meningitis(CaseStudy):
    name = "meningitis"
    title = "Meningitis (stand-in)"
    summary = (
        "Tainted injections infect fewer of four clinics' visitors each week, and each case is "
        f"confirmed one to four weeks later. {STAND_IN}"
    )
    equations = (
        r"\text{infected}_t \sim \mathrm{Binomial}\big(354,\ r\, e^{-d t}\big)",
        r"\text{delay} \sim \mathrm{Uniform}\{1, 2, 3, 4\}",
    )
    parameters = (
        Parameter("risk", 0.01, 0.3, 0.0974, "r", "risk in the first week"),
        Parameter("decay", 0.02, 0.5, 0.14, "d", "weekly fall in risk"),
    )
    probabilities = ("risk",)
    outputs = (Output("cases", "cases confirmed so far"),)
    usual_length = 52

    def run(self, point: Floats, rng: np.random.Generator, out: Floats) -> None:
        _outbreak(point[0], point[1], rng, out)
