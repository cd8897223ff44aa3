"""A new kind of run in one file: the fitness at random points, and the share of them that fail.

To add it to Fitscape, put it in a package of `calibration` and list it in `runs/kinds.py`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calibration.settings import Configurable, setting
from calibration.study.base import Study
from calibration.study.card import Card
from calibration.study.rounds import Round


@dataclass(frozen=True, kw_only=True)
class Uniform(Configurable):
    name = "uniform"
    title = "Uniform draws"
    summary = "Draws points evenly from the box."

    at_once: int = setting(10, "Points a round", limits=(1, 1000))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample(Round):
    fitness: np.ndarray


class Screening(Study):
    """Find how much of the box fails to simulate, and save the run."""

    kind = "screening"
    methods = {"uniform": Uniform()}  # noqa: RUF012
    round_types = (Sample,)

    def next_round(self, rng):
        count = min(self.method.at_once, self.budget - self.spent)
        points = self.problem.from_unit(rng.random((count, self.problem.dimension)))
        return Sample(spent=self.spent + count, fitness=self.problem.evaluate(points).values)

    @property
    def history(self):
        return pd.DataFrame({"fitness": [value for each in self.rounds for value in each.fitness]})

    def result(self):
        return {"points": self.spent, "failed": int(self.history["fitness"].isna().sum())}

    def cards(self, points=0):
        verdict = "{failed} of {points} points failed.".format(**self.result())
        return {"screening": Card("Screening", "Where does the model fail?", "note", verdict)}
