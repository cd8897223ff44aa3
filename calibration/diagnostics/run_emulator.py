"""The emulator behind a run, or the one that `bo` would build, against fresh simulations."""

from dataclasses import replace

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.subject import Progress, Subject
from calibration.emulators.belief import BAND, Belief, FittedEmulator
from calibration.emulators.warp import Warp
from calibration.problem import Problem
from calibration.search.run import Run
from calibration.study.card import Card
from calibration.validation.errors import Errors, emulator_card, fresh_errors

_FRESH = 40
_NEAR = 0.05  # of the box: how far fresh points stray from the run's own


def check_emulator(subject: Subject) -> Progress:
    """Simulate points that the emulator has not seen, where the search has been looking."""
    problem, rng = subject.problem, subject.rng(3)
    emulator = own = subject.run.emulator() if subject.run else None
    whose = "The search was steered by an emulator: a statistical guess at the surface."
    if own is None:
        count = int(np.clip(10 * problem.dimension, 15, 60))
        run = Run(problem, "bo", count, count, problem.seed)
        for step in run.advance():
            yield step.number / count / 2
        emulator = run.emulator()
        whose = f"An emulator guesses the surface; this is the one that bo fits to {count} points."
    yield 0.6
    errors = None if emulator is None else _fresh_errors(problem, emulator, rng)
    if errors is None:
        verdict = "Too many simulations fail to test an emulator."
        yield Card(
            "The emulator", "Can its bands be trusted?", "caution", verdict, "Narrow the bounds."
        )
        return
    card = emulator_card(errors)
    card = replace(card, verdict=f"{whose} {card.verdict}")
    if own is None:
        advice = "Nothing: the result does not rest on it. It says whether bo would suit."
        yield replace(card, status="note", advice=advice)
    elif card.advice:
        yield replace(
            card, advice=f"{card.advice} The estimate itself was simulated, so it stands."
        )
    else:
        yield replace(card, advice="Nothing: its maps are a fair guide.")


def _fresh_errors(
    problem: Problem, emulator: FittedEmulator, rng: np.random.Generator
) -> Errors | None:
    """Its errors at new points near those that it has seen; None if too few of them work."""
    low, high = emulator.low, emulator.high
    centres = np.clip(emulator.points[rng.integers(len(emulator.points), size=_FRESH)], low, high)
    reach = _NEAR * np.sqrt(12) / 2  # a uniform of this half width has `_NEAR` as its deviation
    units = rng.uniform(np.maximum(centres - reach, low), np.minimum(centres + reach, high))
    values = problem.evaluate(problem.from_unit(units)).values
    units, values = units[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < 5:
        return None
    if emulator.errors is not None:
        return fresh_errors(*emulator.errors(units, values))
    return _from_bands(emulator.believe(units), values)


def _from_bands(belief: Belief, values: Floats) -> Errors:
    """Errors in units of the band's own half on that side, as it need not be symmetric."""
    warp = Warp.suited_to(np.concatenate([values, belief.low]))
    seen, centre, low, high = map(warp.forward, (values, belief.centre, belief.low, belief.high))
    half = np.where(seen > centre, high - centre, centre - low)
    return fresh_errors(seen - centre, np.square(np.maximum(half, 1e-9) / BAND))
