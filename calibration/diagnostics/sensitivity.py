"""Sensitivity: Sobol indices of the fitness over the whole box.

They are of the log of fitness, with the seed as one more factor.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.plots import sobol_figure
from calibration.diagnostics.ridges import listed
from calibration.diagnostics.subject import Progress, Subject
from calibration.emulators.warp import Warp
from calibration.problem import Problem
from calibration.problem.edges import feasible
from calibration.search.designs import Sobol
from calibration.study.card import Card, Picture

_RESAMPLES = 200
_LOOKED_AT, _LEAST_ALLOWED = 256, 0.05
_SLIGHT = 0.01
_ROUGH = 0.2  # the largest error, against the largest index


@dataclass(frozen=True)
class Indices:
    """Shares of the variance: alone, with interactions, and the latter's standard error."""

    first: Floats
    total: Floats
    error: Floats


def saltelli_design(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """(2 + d, count, d): two samples, then the first with each column in turn from the second."""
    first, second = np.hsplit(Sobol().draw(count, 2 * dimension, rng), 2)
    return np.array([first, second, *(np.where(row, second, first) for row in np.eye(dimension))])


def sobol_indices(values: Floats, rng: np.random.Generator) -> Indices:
    """From values on that design, by the formulas of Saltelli et al. (2010) and Jansen (1999).

    Unlike SciPy's, these leave out each pair in which a simulation failed.
    """

    def mean(terms: Floats) -> Floats:
        return np.nansum(terms, axis=-1) / np.maximum(np.isfinite(terms).sum(axis=-1), 1)

    def estimate(sample: Floats) -> tuple[Floats, Floats]:
        centred = sample - mean(sample[:2].ravel())
        variance = max(float(mean(np.square(centred[:2]).ravel())), 1e-300)
        change = sample[2:] - sample[0]
        return mean(centred[1] * change) / variance, mean(np.square(change)) / 2 / variance

    resamples = rng.integers(values.shape[1], size=(_RESAMPLES, values.shape[1]))
    totals = [estimate(values[:, rows])[1] for rows in resamples]
    return Indices(*estimate(values), np.std(totals, axis=0))


def _values(problem: Problem, points: Floats, known: dict[bytes, float]) -> Floats:
    """Evaluate only what is not yet known, as whole numbers and choices often repeat a point."""
    if fresh := {point.tobytes(): point for point in points if point.tobytes() not in known}:
        values = problem.evaluate(np.array(list(fresh.values()))).values
        known.update(zip(fresh, values.tolist(), strict=True))
    return np.array([known[point.tobytes()] for point in points])


def check_sensitivity(subject: Subject) -> Progress:
    """Rank the parameters by their influence."""
    problem, rng = subject.reseeded(subject.problem.seed), subject.rng(2)
    # What the constraint rules out costs nothing, so the design grows to make up for it.
    allowed = feasible(problem, Sobol().draw(_LOOKED_AT, problem.dimension, subject.rng(8))).mean()
    affordable = subject.effort.points / (problem.dimension + 3) / max(allowed, _LEAST_ALLOWED)
    count = 2 ** int(np.clip(math.log2(affordable), 5, 12))
    design = saltelli_design(count, problem.dimension, rng)
    # Noise is one more factor: the first sample again, under another seed.
    blocks = [(problem, units) for units in design]
    blocks.append((subject.reseeded(int(rng.integers(2**31))), design[0]))
    values = np.empty((len(blocks), count))
    known: dict[Problem, dict[bytes, float]] = defaultdict(dict)
    for row, (on, units) in enumerate(blocks):
        for start in range(0, count, part := max(4, count // 8)):
            chunk = slice(start, start + part)
            values[row, chunk] = _values(on, on.from_unit(units[chunk]), known[on])
            yield (row + start / count) / len(blocks)
    question, worked = "Which parameters matter most?", np.isfinite(values)
    simulated = np.array([feasible(problem, units) for _, units in blocks])
    failing = int((simulated & ~worked).sum()) / max(1, int(simulated.sum()))
    if failing > 0.75 or simulated[:2].mean() < _LEAST_ALLOWED:
        fate = "fails to simulate" if simulated.all() else "is ruled out or fails to simulate"
        verdict = f"{1 - worked.mean():.0%} of the box {fate}, so it cannot be ranked."
        yield Card("Sensitivity", question, "caution", verdict, "Narrow the bounds.")
        return
    indices = sobol_indices(Warp.suited_to(values[worked]).forward(values), rng)
    first, total, error = indices.first[:-1], indices.total[:-1], indices.error[:-1]
    ranked = [problem.free[place] for place in np.argsort(-total, kind="stable")]
    idle = [name for name, share in zip(problem.free, total, strict=True) if share == 0]
    slight = [name for name, share in zip(problem.free, total, strict=True) if 0 < share < _SLIGHT]
    leaders = [name for name in ranked[:3] if name not in (*idle, *slight)]
    sentences = [f"Most influential, in order: {listed(leaders)}."] if leaders else []
    sentences += [f"Under {_SLIGHT:.0%} of the variation: {listed(slight)}."] if slight else []
    sentences += [f"No influence at any of {count:,} settings: {listed(idle)}."] if idle else []
    if noise := indices.total[-1]:
        sentences.append(f"A change of seed alone accounts for {min(1, noise):.1%}.")
    if error.max() > _ROUGH * total.max():
        sentences.append("The ranking is rough: more effort would sharpen it.")
    if failing:
        sentences.append(f"{failing:.0%} of the simulations failed, and are left out.")
    if not simulated.all():
        sentences.append(
            f"The constraint rules out {1 - simulated.mean():.0%} of the box, which ties the "
            "parameters together, so the shares are approximate."
        )
    advice = "Spend your care on the parameters at the top."
    if idle or slight:
        advice = "Fix those with little or no influence, and calibrate the rest."
    caption = (
        "Each bar is a share of the variation in log fitness over the whole box (its Sobol index). "
        "In a chaotic model any change reshuffles the noise, so a bar near the dotted line may be "
        "noise alone."
    )
    picture = Picture(sobol_figure(problem, first, total, error, noise), caption)
    shares = {"first": first, "total": total, "total_error": error}
    facts = {
        "sobol": {k: dict(zip(problem.free, v.tolist(), strict=True)) for k, v in shares.items()},
        "ranking": ranked,
        "no_influence": idle,
        "slight_influence": slight,
    }
    verdict = " ".join(sentences)
    yield Card(
        "Sensitivity",
        question,
        "caution" if idle else "note",
        verdict,
        advice,
        (picture,),
        None,
        facts,
    )
