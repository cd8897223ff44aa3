"""A stand-in for HIV's spread among men who have sex with men in southern India.

A step is three weeks. The tests hold its number of ties to the survey's 2,667.
"""

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.compilation import kernel
from abm_core.model import Output, Parameter
from abm_core.models import caveats
from abm_core.models.case_study import STAND_IN, CaseStudy

PEOPLE = 2605
_MARRIED, _INFECTED = 0.3, 0.22
_WORKERS_ACTIVITY, _PROPOSALS = 5, 0.069
_TIE_RATES = (0.5613, 0.4135, 0.3516)  # by how many of the two are married
_BREAK_UP, _DEATH = 1 / 17, 0.003
_WARM_UP = 52
_INSERTIVE, _RECEPTIVE, _VERSATILE = 0, 1, 2
_RISKS = (0.0062, 0.0143)  # of an unprotected act in those two roles (Jin et al. 2010)
_MOST_TIES = 30_000  # twice as many as there are if all are sex workers


@kernel
def _risk(role: int, partners_role: int) -> float:
    """To the partner who is not infected. A versatile person takes the role that is left."""
    if role != _VERSATILE:
        return _RISKS[role]
    if partners_role != _VERSATILE:
        return _RISKS[1 - partners_role]
    return (_RISKS[0] + _RISKS[1]) / 2


@kernel
def _tickets(activity: Integers, tickets: Integers) -> int:
    """List each person once for each unit of activity, and say how long the list is."""
    count = 0
    for person in range(PEOPLE):
        for _ in range(activity[person]):
            tickets[count] = person
            count += 1
    return count


@kernel
def _epidemic(point: Floats, rng: np.random.Generator, out: Floats) -> None:
    condom, versatile, workers = point
    married = (rng.random(PEOPLE) < _MARRIED).astype(np.int64)
    infected = rng.random(PEOPLE) < _INFECTED
    activity = np.where(rng.random(PEOPLE) < workers, _WORKERS_ACTIVITY, 1)
    role = np.where(rng.random(PEOPLE) < 0.5, _INSERTIVE, _RECEPTIVE)
    role[rng.random(PEOPLE) < versatile] = _VERSATILE
    tickets = np.empty(_WORKERS_ACTIVITY * PEOPLE, np.int64)
    total = _tickets(activity, tickets)
    ties, count = np.empty((_MOST_TIES, 3), np.int64), 0  # two people, and the step of its end

    for step in range(-_WARM_UP, len(out)):
        kept = 0
        for tie in range(count):
            for column in range(3):
                ties[kept, column] = ties[tie, column]
            kept += ties[tie, 2] > step
        count = kept

        for _ in range(round(_PROPOSALS * total)):
            one, other = tickets[int(rng.random() * total)], tickets[int(rng.random() * total)]
            if one == other or role[one] == role[other] != _VERSATILE or count == _MOST_TIES:
                continue
            if rng.random() * _TIE_RATES[0] < _TIE_RATES[married[one] + married[other]]:
                # Drawing its length now is the same as giving it a chance to end at each step.
                lasts = 1 + int(rng.standard_exponential() / -np.log1p(-_BREAK_UP))
                ties[count, 0], ties[count, 1], ties[count, 2] = one, other, step + lasts
                count += 1
        if step < 0:
            continue

        before = infected.copy()
        for tie in range(count):
            one, other = ties[tie, 0], ties[tie, 1]
            if before[one] != before[other]:
                sound, ill = (other, one) if before[one] else (one, other)
                if rng.random() < 0.5 * (1 - condom) * _risk(role[sound], role[ill]):
                    infected[sound] = True

        # Each person is passed with a chance of `_DEATH`, and dies if infected.
        person = rng.geometric(_DEATH) - 1
        while person < PEOPLE:
            if infected[person]:
                activity[person] = 0
            person += rng.geometric(_DEATH)
        total = _tickets(activity, tickets)
        out[step, 0], out[step, 1] = infected.sum() / PEOPLE, count


class HIVNetwork(CaseStudy):
    name = "hiv-network"
    title = "HIV network (stand-in)"
    summary = (
        "2,605 people form and end sexual ties, along which HIV spreads in steps of three weeks. "
        f"{STAND_IN}"
    )
    caveat = "All three parameters mainly set one slope, so many settings fit alike."
    caveat_for = caveats.of_the_network
    equations = (
        r"P(\text{a tie ends}) = \tfrac{1}{17}, \qquad"
        r"\text{pairs proposed} = 0.069 \textstyle\sum_i \text{activity}_i",
        r"P(\text{transmission}) = \tfrac{1}{2} (1 - c) \times"
        r"\begin{cases} 0.0143 & \text{receptive} \\ 0.0062 & \text{insertive} \end{cases}",
    )
    parameters = (
        Parameter("condom", 0, 1, 0.429, "c", "use of condoms"),
        Parameter("versatile", 0, 1, 0.3, "v", "share who take either role"),
        Parameter("workers", 0, 0.3, 0.1, "w", "share of sex workers"),
    )
    probabilities = ("condom", "versatile", "workers")
    outputs = (Output("infected", "share ever infected"), Output("ties", "sexual ties"))
    fitted = ("infected",)
    showcase = ("condom", "workers")
    usual_length = 52

    def run(self, point: Floats, rng: np.random.Generator, out: Floats) -> None:
        _epidemic(point, rng, out)
