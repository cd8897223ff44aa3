"""The emulator behind a run, or the one that `bo` would build, against fresh simulations."""

from dataclasses import replace

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.subject import Progress, Subject
from calibration.emulators.belief import BAND, Belief, FittedEmulator
from calibration.emulators.warp import Warp
from calibration.problem import Problem
from calibration.problem.edges import feasible
from calibration.search.run import Run
from calibration.study.card import Card
from calibration.validation.errors import Errors, emulator_card, fresh_errors

_FRESH, _FEWEST, _TRIES = 40, 5, 10
_NEAR = 0.05  # of the box: how far fresh points stray from the run's own


def check_emulator(subject: Subject) -> Progress:
    """Simulate points that the emulator has not seen, where the search has been looking."""
    problem, rng = subject.problem, subject.rng(3)
    title, question = "The emulator", "Can its bands be trusted?"
    little = "Nearly every setting has been simulated, so an emulator has little to guess."
    needless = Card(title, question, "note", little, "Nothing: the result does not rest on it.")
    emulator = own = subject.run.emulator() if subject.run else None
    whose = "The search was steered by an emulator: a statistical guess at the surface."
    if own is None:
        count = int(np.clip(10 * problem.dimension, 15, 60))
        run = Run(problem, "bo", count, count, problem.seed)
        for step in run.advance():
            yield step.number / count / 2
        emulator = run.emulator()
        if emulator is None and problem.space.discrete.all() and run.failed < len(run.steps):
            yield needless
            return
        whose = f"An emulator guesses the surface; this is the one that bo fits to {count} points."
    yield 0.6
    units = None if emulator is None else _fresh_points(problem, emulator, rng)
    if units is not None and len(units) < _FEWEST and problem.space.discrete.all():
        yield needless
        return
    errors = None if emulator is None or units is None else _errors(problem, emulator, units)
    if errors is None:
        verdict = "Too many simulations fail to test an emulator."
        yield Card(title, question, "caution", verdict, "Narrow the bounds.")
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


def _fresh_points(problem: Problem, emulator: FittedEmulator, rng: np.random.Generator) -> Floats:
    """Feasible points of the unit cube near those that it has seen, and none of them."""
    low, high, space, seen = emulator.low, emulator.high, problem.space, emulator.points
    taken = {point.tobytes() for point in problem.from_unit(seen)}
    fresh: dict[bytes, Floats] = {}
    for _ in range(_TRIES):
        centres = np.clip(seen[rng.integers(len(seen), size=_FRESH)], low, high)
        # A uniform of this half width has `_NEAR` as its deviation. A whole number moves further.
        cells = 1.5 * space.discrete / space.widths(problem.from_unit(centres))
        reach = np.maximum(_NEAR * np.sqrt(12) / 2, np.where(space.unordered, 1, cells))
        units = rng.uniform(np.maximum(centres - reach, low), np.minimum(centres + reach, high))
        units = space.snapped(units[feasible(problem, units)])
        keys = (point.tobytes() for point in problem.from_unit(units))
        fresh |= {key: unit for key, unit in zip(keys, units, strict=True) if key not in taken}
        if len(fresh) >= _FRESH:
            break
    return np.reshape(list(fresh.values())[:_FRESH], (-1, problem.dimension))


def _errors(problem: Problem, emulator: FittedEmulator, units: Floats) -> Errors | None:
    """Its errors at some new points; None if too few of them work."""
    values = problem.evaluate(problem.from_unit(units)).values
    units, values = units[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < _FEWEST:
        return None
    belief = emulator.believe(units)
    if emulator.errors is None:
        errors = _from_bands(belief, values)
    else:
        errors = fresh_errors(*emulator.errors(units, values))
    return errors.at(problem, units, Warp.suited_to(belief.centre).forward(belief.centre))


def _from_bands(belief: Belief, values: Floats) -> Errors:
    """Errors in units of the band's own half on that side, as it need not be symmetric."""
    warp = Warp.suited_to(np.concatenate([values, belief.low]))
    seen, centre, low, high = map(warp.forward, (values, belief.centre, belief.low, belief.high))
    half = np.where(seen > centre, high - centre, centre - low)
    return fresh_errors(seen - centre, np.square(np.maximum(half, 1e-9) / BAND))
