"""Barde's estimate of Caiani's economy, by BEGRS and by a network, from the same simulations.

It keeps them under FITSCAPE_HOME, so it can be stopped, and a second run is quicker.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from abm_core.arrays import Floats
from abm_core.datasets import as_dataset
from abm_core.models.caiani.parameters import BARDE_MEAN, BARDE_MODE
from benchmarks.table import Table
from calibration import Posterior, Problem
from calibration.inference.begrs.design import TrainingDesign
from calibration.inference.begrs.library import SeriesLibrary
from calibration.inference.log_score import one_step_scores
from calibration.study.home import home_folder

BUDGET, TARGETS = 1000, 50
SHORT_CHAIN = 40  # draws from each, for a synthetic target
SEEN = 160  # quarters to estimate on, before those that are held out
METHODS: dict[str, dict[str, Any]] = {"begrs": {}, "neural": {"design": "begrs"}}
PUBLISHED = {"Original": {}, "Barde's mode": BARDE_MODE, "Barde's mean": BARDE_MEAN}

Settings = Mapping[str, Mapping[str, float]]


def run() -> list[Table]:
    six = Problem("caiani", data="us-macro")
    five = six.replace(outputs=[name for name in six.outputs if name != "rate"])
    runs, costs = {}, []
    for label, problem in (("six", six), ("five", five)):
        for method, settings in METHODS.items():
            started = time.process_time()
            done = Posterior(problem, method, BUDGET, **settings).finish()
            name, seconds = f"{method}, {label} series", time.process_time() - started
            runs[name] = done
            costs.append([name, f"{done.simulations:,}", f"{seconds:.0f}", " ".join(done.warnings)])
    header = ["Run", "New simulations", "Processor seconds", "Warnings"]
    means = {name: _named(each, each.estimate) for name, each in runs.items()}
    early = {f"begrs, {label} series": _early(p) for label, p in (("six", six), ("five", five))}
    return [
        _recovery(six),
        Table(f"On US data, from {BUDGET:,} simulations.", header, costs),
        _estimates(runs),
        _fit(six, PUBLISHED | means, 1, "every quarter, at posterior means from them all"),
        _fit(
            six,
            PUBLISHED | early,
            SEEN,
            f"the quarters after the first {SEEN}, at means from those",
        ),
    ]


def _named(posterior: Posterior, point: Floats) -> dict[str, float]:
    return dict(zip(posterior.problem.free, point.tolist(), strict=True))


def _with_values(problem: Problem, values: Floats) -> Problem:
    data = replace(as_dataset("us-macro"), name="part", columns=problem.outputs, values=values)
    return problem.replace(data=data)


def _early(problem: Problem) -> dict[str, float]:
    seen = _with_values(problem, problem.experiment.target[0, :SEEN])
    posterior = Posterior(seen, "begrs", BUDGET, chain_length=SHORT_CHAIN).finish()
    return _named(posterior, posterior.estimate)


def _recovery(problem: Problem) -> Table:
    fresh = TrainingDesign(problem, TARGETS, problem.length, seed=1)
    series = SeriesLibrary(fresh, home_folder()).batch(range(TARGETS)).series
    truths, columns = problem.from_unit(fresh.units), []
    for method, settings in METHODS.items():
        own = settings or {"chain_length": SHORT_CHAIN}
        tables = [
            Posterior(_with_values(problem, x), method, BUDGET, **own).finish().table
            for x in series
        ]
        means, low, high = (np.array([t[name] for t in tables]) for name in ("mean", "low", "high"))
        errors = np.sqrt(np.square(means - truths).mean(axis=0)) / truths.std(axis=0)
        covered = ((low <= truths) & (truths <= high)).mean(axis=0)
        columns += [[f"{each:.2f}" for each in errors], [f"{each:.0%}" for each in covered]]
    caption = (
        f"{TARGETS} synthetic targets from all over the box. The error is the posterior mean's "
        "root mean square, over that of guessing the middle. Covered is by the 95% interval."
    )
    header = [f"{method}: {what}" for method in METHODS for what in ("error", "covered")]
    return Table(caption, ["Parameter", *header], list(zip(problem.free, *columns, strict=True)))


def _estimates(runs: Mapping[str, Posterior]) -> Table:
    tables, rows = [each.table for each in runs.values()], []
    for parameter in next(iter(runs.values())).problem.parameters:
        name = parameter.name
        known = (parameter.default, BARDE_MODE[name], BARDE_MEAN[name])
        ours = [f"{t.loc[name, 'mean']:.3g} ({_rough(t.loc[name, 'sd'])})" for t in tables]
        bounds = f"{parameter.low:g} to {parameter.high:g}"
        rows.append([name, bounds, *(f"{value:.3g}" for value in known), *ours])
    header = ["Parameter", "Bounds", *PUBLISHED, *runs]
    return Table("Posterior means, and standard deviations in brackets.", header, rows)


def _rough(value: float) -> str:
    return np.format_float_positional(value, precision=1, fractional=False, trim="-")


def _fit(problem: Problem, settings: Settings, start: int, scored: str) -> Table:
    scores = one_step_scores(problem, settings, start=start)
    rows = [[str(name), *(f"{x:.2f}" for x in row)] for name, row in scores.iterrows()]
    caption = f"The one-step log score in bits a quarter, lower being better, of {scored}."
    return Table(caption, ["Setting", *scores.columns], rows)
