"""One small model in which every kind of parameter can meet every shape of target."""

import numpy as np
import pandas as pd

from abm_core import Model, Output, Parameter, Simulation
from calibration import Problem

LAWS = ("normal", "laplace")


class Readings(Model):
    """Readings about a level: `window` shocks are added up, and a path climbs as it goes.

    It keeps every point that it is asked to simulate.
    """

    name = title = "readings"
    parameters = (
        Parameter("level", 1, 5, 3),
        Parameter("variance", 1e-4, 1e2, 1e-2, scale="log"),
        Parameter("window", 1, 8, 3, integer=True),
        Parameter("law", 0, 1, 0, choices=LAWS),
    )
    outputs = (Output("x"),)

    def __init__(self, *, rule=None, trend=False, deterministic=False):
        self.rule, self.constrained = rule, rule is not None
        self.trend, self.deterministic, self.asked = trend, deterministic, []

    def feasible(self, points):
        return np.ones(len(points), bool) if self.rule is None else self.rule(*points.T)

    def simulate(self, points, seeds, length, burn_in=0):
        self.asked += points.tolist()
        series = [[self._run(*point, length, seed) for seed in seeds] for point in points]
        return Simulation(np.reshape(series, (len(points), len(seeds), length, 1)))

    def _run(self, level, variance, window, law, length, seed):
        assert window % 1 == law % 1 == 0
        rng = np.random.default_rng(0 if self.deterministic else seed)
        shocks = rng.laplace(0, 0.5**0.5, length) if law else rng.standard_normal(length)
        climb = self.trend * window * np.arange(length) / 10
        return level + climb + np.sqrt(variance * window) * shocks


def below_a_line(level, variance, window, law):
    return level + window / 4 < 4.5


KINDS = {
    "log": ["variance"],
    "whole": ["window"],
    "whole-and-real": ["level", "window"],
    "choice": ["level", "law"],
    "constrained": ["level", "variance"],
}
SHAPES = ("series", "sample", "panel", "numbers", "random-path", "path", "path-panel")


def problem_of(kind, shape):
    """A problem whose target was made at the model's defaults. A path has gaps."""
    rule = below_a_line if kind == "constrained" else None
    model = Readings(rule=rule, trend="path" in shape, deterministic=shape.startswith("path"))
    values = model.simulate(model.point()[None], [11], 60).series.ravel()
    frame = pd.DataFrame({"t": np.arange(60), "x": values, "unit": np.arange(60) // 25})
    if shape == "numbers":
        target = {"targets": {"mean": (3, 0.05), "sd": 0.17}, "length": 60}
    elif shape == "panel":
        target = {"data": frame[["unit", "x"]], "by": "unit", "shape": "series"}
    elif "path" in shape:
        frame = frame[frame["t"] % 3 != 1].assign(unit=lambda rows: rows["t"] % 2, se=0.2)
        frame["x"] += np.random.default_rng(1).normal(0, 0.2, len(frame))
        by = None
        if shape == "path-panel":
            frame, by = pd.concat([frame.assign(unit=0), frame[:20].assign(unit=1)]), "unit"
        columns = ["t", "x", "se", *["unit"] * bool(by)]
        target = {"data": frame[columns], "errors": "se", "by": by, "shape": "path"}
    else:
        target = {"data": values, "shape": shape}
    return Problem.quietly(model, free=KINDS[kind], repetitions=3, **target)
