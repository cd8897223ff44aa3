"""The emulator behind a run, or the one that `bo` would build, against fresh simulations."""

from dataclasses import replace

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.card import Card
from calibration.diagnostics.emulator import Errors, emulator_card, fresh_errors
from calibration.diagnostics.subject import Progress, Subject
from calibration.emulators.warp import Warp
from calibration.runs.run import Run
from calibration.search.explanation import BAND, Belief

_FRESH = 40
_NEAR = 0.05  # of the box: how far fresh points stray from the run's own


def check_emulator(subject: Subject) -> Progress:
    """Simulate points that the emulator has not seen, where the search has been looking."""
    problem, run, rng = subject.problem, subject.run, subject.rng(3)
    explanation, whose = (
        None,
        "The search was steered by an emulator: a statistical guess at the surface.",
    )
    if isinstance(run, Run):
        explanation = run.method.explain(run.search.evidence(), run.search.ask())
    if not isinstance(run, Run) or explanation is None or explanation.believe is None:
        count = int(np.clip(10 * problem.dimension, 15, 60))
        run = Run(problem, "bo", count, count, problem.seed)
        for step in run.advance():
            yield step.number / count / 2
        explanation = run.method.explain(run.search.evidence(), run.search.ask())
        whose = f"An emulator guesses the surface; this is the one that bo fits to {count} points."
    evidence, region = run.search.evidence(), explanation.region
    low, high = (0.0, 1.0) if region is None else (region.low, region.high)
    centres = np.clip(evidence.points[rng.integers(len(evidence), size=_FRESH)], low, high)
    reach = _NEAR * np.sqrt(12)
    units = rng.uniform(np.maximum(centres - reach / 2, low), np.minimum(centres + reach / 2, high))
    yield 0.6
    values = problem.evaluate(problem.from_unit(units)).values
    units, values = units[~np.isnan(values)], values[~np.isnan(values)]
    if explanation.believe is None or len(values) < 5:
        verdict = "Too many simulations fail to test an emulator."
        yield Card(
            "The emulator", "Can its bands be trusted?", "caution", verdict, "Narrow the bounds."
        )
        return
    if explanation.errors is not None:
        errors = fresh_errors(*explanation.errors(units, values))
    else:
        errors = _from_bands(explanation.believe(units), values)
    card = emulator_card(errors)
    card = replace(card, verdict=f"{whose} {card.verdict}")
    if run is not subject.run:
        advice = "Nothing: the result does not rest on it. It says whether bo would suit."
        yield replace(card, status="note", advice=advice)
    elif card.advice:
        yield replace(
            card, advice=f"{card.advice} The estimate itself was simulated, so it stands."
        )
    else:
        yield replace(card, advice="Nothing: its maps are a fair guide.")


def _from_bands(belief: Belief, values: Floats) -> Errors:
    """Errors in units of the band's own half on that side, as it need not be symmetric."""
    warp = Warp.suited_to(np.concatenate([values, belief.low]))
    seen, centre, low, high = map(warp.forward, (values, belief.centre, belief.low, belief.high))
    half = np.where(seen > centre, high - centre, centre - low)
    return fresh_errors(seen - centre, np.square(np.maximum(half, 1e-9) / BAND))
