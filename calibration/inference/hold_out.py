"""A hold-out check: fitted to the first steps of a path, does a posterior foresee the rest?

The band has errors of observation and no discrepancy. One path can stay outside it for long, so
the check fails only if the squared miss is among the worst 2.5% of the model's own paths'. Under
80% of the observations inside is a caution.
"""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.clock import Clock
from abm_core.datasets import Dataset, Panel
from abm_core.errors import whole_number
from calibration.inference.observed import observed_target
from calibration.inference.posterior import Posterior
from calibration.inference.predictive import predictive_series
from calibration.objectives.observations import Observations
from calibration.plots import style
from calibration.plots.outputs import output_panels
from calibration.plots.paths import observations
from calibration.problem import Problem
from calibration.problem.path_fit import path_scorer
from calibration.study.card import Card, Picture, Status

_TITLE, _QUESTION = "Hold-out", "Does it foresee steps that it has not seen?"
_FEWEST_FITTED = 5
_PATHS = (100, 400)  # the least and most that are simulated from the posterior
_FEWEST_PATHS = 80  # that work: with fewer, no p-value could be as low as `_RARE`
_RARE = 0.025
_LEAST_INSIDE = 0.8
_MOST_OUTPUTS = 6


def hold_out(posterior: Posterior, steps: int | str | None = None) -> Card:
    """Draw a posterior again from the first steps of its path, and test it on the rest.

    Args:
        posterior: gives the problem, method, budget and priors. It need not have been drawn.
        steps: how many to fit; by default those that hold half of the observations.

    Returns:
        A `Card`. Its `facts` have the share of later observations `inside` the 95% band.
    """
    *_, card = holding_out(posterior, steps)
    assert isinstance(card, Card)
    return card


def holding_out(posterior: Posterior, steps: int | str | None = None) -> Iterator[float | Card]:
    """Yield shares done, and last the card of `hold_out`."""
    problem, split = posterior.problem, steps_to_fit(posterior.problem, steps)
    observed = path_scorer(problem).observed
    refit = posterior.repeated(_shortened(problem, observed, split), posterior.seed)
    for _ in refit.advance():
        yield 0.9 * min(refit.progress, 1)
    if refit.draws is None:
        raise InputError(f"The first {split} steps gave no draws: raise the budget.")
    count = int(np.clip(refit.simulations, *_PATHS))
    paths = predictive_series(problem, refit.draws, count, posterior.seed)
    if len(paths) < _FEWEST_PATHS:
        verdict = f"Only {len(paths)} of {count} simulations from that posterior ran to the end."
        yield Card(_TITLE, _QUESTION, "caution", verdict, "Move the bounds to where they work.")
        return
    setup, values = problem.experiment, observed_target(problem).values
    assert values is not None
    within = setup.steps < setup.length
    yield _card(refit, split, setup.steps[within], values[within], paths[:, within])


def steps_to_fit(problem: Problem, steps: int | str | None = None) -> int:
    """Check that a path can be cut after so many steps, by default at its middle observation."""
    if problem.shape != "path":
        raise InputError("A hold-out band needs a path: for a series, Checks has its own test.")
    times = np.unique(path_scorer(problem).observed.steps)
    if len(times) <= _FEWEST_FITTED:
        raise InputError(f"A path needs over {_FEWEST_FITTED} observed steps to hold some out.")
    if steps is None:
        return int(times[max(len(times) // 2, _FEWEST_FITTED)])
    return whole_number("the steps to fit", steps, int(times[_FEWEST_FITTED - 1]) + 1, times[-1])


def _shortened(problem: Problem, observed: Observations, split: int) -> Problem:
    """The same problem, with the observations before a step as its only data."""
    early = observed.steps < split
    units, sizes = np.unique(observed.units[early], return_counts=True)
    data = Dataset(
        "the first steps",
        problem.outputs,
        observed.values[early],
        Clock(observed.steps[early].astype(float), (0.0,) * len(units)),
        None if observed.estimated else observed.errors[early],
        Panel(tuple(map(str, units)), tuple(sizes.tolist())) if len(units) > 1 else None,
    )
    kept = {name: getattr(problem, name) for name in ("shape", "outputs", "objective")}
    return problem.replace(data=data, time_step=1, **kept)


def _card(refit: Posterior, split: int, steps: np.ndarray, values: Floats, paths: Floats) -> Card:
    # One path can stay outside for long, so the size of its miss is ranked among other paths'.
    for_band, for_rank = np.array_split(paths, 2)
    low, high = np.quantile(for_band, [0.025, 0.975], axis=0, method="weibull")
    each = np.concatenate([values[None], for_rank])
    inside, later = (low <= each) & (each <= high), steps >= split
    shares = inside[:, later].mean(axis=(1, 2))
    reach = np.maximum(high - low, 1e-3 * np.ptp(values, axis=0) + 1e-100)
    misses = np.square((each - (low + high) / 2) / reach)[:, later].mean(axis=(1, 2))
    chance, held = float(np.mean(misses >= misses[0])), inside[0, later]
    found = (
        f"Fitted to the first {split:,} steps, its 95% band holds {held.sum():,} of the "
        f"{held.size:,} later observations ({shares[0]:.0%})."
    )
    status: Status = "pass"
    verdict, advice = f"{found} That is usual for the model's own paths (p = {chance:.2g}).", ""
    if chance <= _RARE:
        status = "fail"
        verdict = f"{found} The model's own paths hardly ever do so badly (p = {chance:.2g})."
        advice = "Do not forecast with it: the model lacks something that the later steps show."
    elif shares[0] < _LEAST_INSIDE:
        status = "caution"
        verdict = f"{found} That is few, though one path can stray for long (p = {chance:.2g})."
        advice = "Fit more of the steps, and see whether the miss stays."
    elif refit.warnings:
        status, verdict = "caution", f"{found} But that posterior is in doubt. {refit.warnings[0]}"
    figure = _figure(steps, values, (low, high), later, list(refit.problem.outputs))
    caption = (
        "The band holds 95% of the paths that the first steps allow, with any errors of "
        "observation and no discrepancy. A wide band is easy to stay in."
    )
    facts = {"fitted_steps": split, "inside": float(shares[0]), "p_value": chance}
    pictures = (Picture(figure, caption),)
    return Card(_TITLE, _QUESTION, status, verdict, advice, pictures, None, facts)


def _figure(
    steps: np.ndarray, values: Floats, band: tuple[Floats, Floats], later: Flags, names: list[str]
) -> go.Figure:
    figure, places = output_panels(names[:_MOST_OUTPUTS], 320)
    times, first = np.unique(steps, return_index=True)  # a panel's units have one band
    for output, place in enumerate(places):
        low, high = (end[first, output] for end in band)
        fitted = observations(steps[~later], values[~later, output])
        traces = [
            style.band(times, low, high, "95% band", style.POSTERIOR),
            fitted.update(name="Fitted", marker_color=style.NEUTRAL),
            observations(steps[later], values[later, output]).update(name="Held out"),
        ]
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    return style.one_legend(figure.update_xaxes(title_text="Step"))
