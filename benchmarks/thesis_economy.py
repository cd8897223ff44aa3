"""The thesis's experiment on the Keynes-meets-Schumpeter economy, with all 33 parameters free.

Each finished run is kept under `.bench-results/`, so it can be stopped and resumed. Delete the
folder after changing a method.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from abm_core.arrays import Floats
from benchmarks.table import Table
from benchmarks.timing import timed
from calibration import Problem, calibrate
from calibration.comparison.contest import Comparison
from calibration.comparison.thesis import ECONOMY_KDE, ECONOMY_MSM
from calibration.problem.links import read_problem
from calibration.search import Method

FOLDER = Path(".bench-results/thesis-economy")
THESIS = {"msm bo": 1.976, "msm alebo": 2.018, "kde bo": 2.037, "kde alebo": 2.141}
OURS, THEIRS = ("moment-bo", "moment-bo+pull", "turbo"), ("bo", "alebo", "random")
_NUDGE = 0.01
Results = dict[str, Floats]  # each field of `_result`, with a row a run


def run() -> list[Table]:
    results = {}
    pooled = ECONOMY_KDE | {"objective_options": "aggregate=pooled"}
    for comparison in map(_planned, (ECONOMY_MSM, pooled)):
        methods = {each.name: each for each in comparison.methods if isinstance(each, Method)}
        if "moment-bo" in methods:
            methods["moment-bo+pull"] = methods["moment-bo"].with_settings({"pull": True})
        for name, method in methods.items():
            label = f"{comparison.problem.objective.name} {name}"
            seeds = tqdm(range(comparison.runs), label, leave=False, disable=None)
            runs = [_result(comparison, method, seed) for seed in seeds]
            results[label] = {field: np.array([run[field] for run in runs]) for field in runs[0]}
    problem = read_problem(ECONOMY_MSM)
    nearest = min(OURS, key=lambda name: _losses(results[f"msm {name}"]["errors"]).mean())
    return [
        _standings(problem, results),
        _ratios(results),
        _recovery(problem, nearest, results[f"msm {nearest}"]["errors"]),
    ]


def _planned(fields: Mapping[str, str]) -> Comparison:
    runs, budget, initial = (int(fields[name]) for name in ("runs", "budget", "initial"))
    return Comparison.plan(
        read_problem(fields),
        fields["methods"],
        runs,
        budget,
        initial,
        design=fields["design"],
        embedding=fields["embedding"],
    )


def _result(comparison: Comparison, method: Method, seed: int) -> dict[str, Any]:
    problem, sizes = comparison.problem.replace(seed=seed), (comparison.budget, comparison.initial)
    setup = repr((problem.to_json(), method, sizes)).encode()
    digest = hashlib.sha256(setup + problem.experiment.target.tobytes()).hexdigest()[:12]
    path = FOLDER / f"{problem.objective.name}-{method.name}-{seed}-{digest}.json"
    if not path.exists():
        problem.prepare()
        method.warm_up()
        found, seconds = timed(lambda: calibrate(problem, method, *sizes, seed))
        errors = problem.to_unit(found.best_point) - problem.to_unit(problem.held)
        result = {"fitness": found.best_value, "errors": errors.tolist(), "seconds": seconds}
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps(result))
        path.with_suffix(".part").replace(path)
    return json.loads(path.read_text())


def _losses(errors: Floats) -> Floats:
    return np.linalg.norm(errors, axis=1)


def _standings(problem: Problem, results: Mapping[str, Results]) -> Table:
    rows = []
    for label, result in results.items():
        losses = _losses(result["errors"])
        rows.append(
            [
                *(f"`{name}`" for name in label.split()),
                f"{np.median(result['fitness']):.4g}",
                f"{losses.mean():.3f} ± {losses.std(ddof=1) / np.sqrt(len(losses)):.3f}",
                str(THESIS.get(label, "")),
                f"{np.median(result['seconds']):.0f}",
            ]
        )
    rows.append(_beside_the_truth(problem))
    guesses = np.random.default_rng(0).random((100_000, problem.dimension))
    blind = _losses(guesses - problem.to_unit(problem.held)).mean()
    rows.append(["", "a random guess", "", f"{blind:.3f}", "", ""])
    rows.append(["", "the middle of the box", "", f"{problem.middle_loss:.3f}", "", ""])
    return Table(
        "33 parameters, 75 evaluations of which 25 are random, 10 repetitions of 100 periods, "
        "shared noise; seeds 0 to 9.",
        ["Objective", "Method", "Median fitness", "Mean loss ± s.e.", "Thesis", "Seconds a run"],
        rows,
    )


def _beside_the_truth(problem: Problem) -> list[str]:
    """What chaos alone costs: the fitness of points that are all but right."""
    nudges = _NUDGE * np.random.default_rng(0).standard_normal((10, 5, problem.dimension))
    points = problem.from_unit(problem.to_unit(problem.held) + nudges)
    values = [problem.replace(seed=seed).evaluate(p).values for seed, p in enumerate(points)]
    loss = np.linalg.norm(nudges, axis=-1).mean()
    name = f"the truth, off by {_NUDGE:.0%} of each range"
    return ["`msm`", name, f"{np.median(values):.4g}", f"{loss:.3f}", "", ""]


def _ratios(results: Mapping[str, Results]) -> Table:
    def against(ours: str, name: str) -> str:
        mine, theirs = (results[f"msm {each}"]["fitness"] for each in (ours, name))
        ratio = float(np.median(mine) / np.median(theirs))
        return f"{ratio:.2f} (lower on {np.sum(mine < theirs)} seeds)"

    rows = [[f"`{name}`", *(against(ours, name) for ours in OURS)] for name in THEIRS]
    header = ["Over that of", *(f"`{ours}`" for ours in OURS)]
    return Table("Ratios of median fitness under `msm`.", header, rows)


def _recovery(problem: Problem, best: str, errors: Floats) -> Table:
    ours, middle = np.sqrt(np.mean(errors**2, axis=0)), np.abs(problem.to_unit(problem.held) - 0.5)
    blind = np.sqrt(1 / 12 + middle**2)
    return Table(
        f"Root mean square error of `{best}`, as a share of the bounds: the eight parameters "
        f"that it finds best. It beats the middle of the box on {np.sum(ours < middle)} of 33.",
        ["Parameter", f"`{best}`", "A random guess", "The middle"],
        [
            [f"`{problem.free[i]}`", *(f"{each[i]:.2f}" for each in (ours, blind, middle))]
            for i in np.argsort(ours / blind)[:8]
        ],
    )
