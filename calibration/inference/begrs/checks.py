"""Whether to trust a surrogate, and the posterior on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from abm_core.arrays import Floats
from calibration.inference.begrs.peaks import peak_in_words
from calibration.inference.begrs.surrogate import OneStepSurrogate, SurrogateLikelihood
from calibration.inference.draws import Draws
from calibration.inference.plots.one_step import one_step_figure
from calibration.inference.priors import Prior
from calibration.problem import Problem
from calibration.study.card import Card, Picture, Status
from calibration.validation.errors import emulator_card, fresh_errors

_EDGE = 0.05  # of the range, at each end
_PILED = 0.5  # of the draws there
_UNMOVED = 0.8  # of the prior's standard deviation
_MOST_SURPRISE = 1.5  # times the model's own one-step errors
_MOST_CALM = 2.0  # the same factor downwards, where a model's calm spells need more room
_MOST_DRAWN = 4
_QUANTILES = 1000


def edge_shares(problem: Problem, draws: Draws) -> Floats:
    """(d, 2) the share of the draws next to each parameter's lower and upper bound."""
    units = problem.to_unit(draws.points)
    return np.column_stack([draws.weights @ (units < _EDGE), draws.weights @ (units > 1 - _EDGE)])


def piled(problem: Problem, draws: Draws) -> dict[str, str]:
    """The parameters whose mass piles on a bound, and which: "lower" or "upper"."""
    rows, ends = np.nonzero(edge_shares(problem, draws) > _PILED)
    return {problem.free[row]: ("lower", "upper")[end] for row, end in zip(rows, ends, strict=True)}


def piled_in_words(bounds: dict[str, str]) -> str:
    """Say where the mass piles."""
    places = ", ".join(f"the {end} bound of {name}" for name, end in bounds.items())
    return f"The posterior piles on {places}"


def lags_in_words(surrogate: OneStepSurrogate) -> str:
    """Say how many last values it sees."""
    return "one lag" if surrogate.lags == 1 else f"{surrogate.lags} lags"


def surprising(
    problem: Problem, surrogate: OneStepSurrogate, mode: Floats
) -> tuple[dict[str, float], dict[str, float]]:
    """The outputs whose one-step errors are far above the model's at a mode, and those far below.

    Each comes with the ratio of the two.
    """
    likelihood = SurrogateLikelihood(surrogate, problem.experiment.target[0])
    chance = 4 / likelihood.steps**0.5  # by which a short series' errors vary
    sizes = likelihood.surprise(mode)
    shares = sizes / np.clip(surrogate.usual_surprise(), 1e-300, 1)
    rows = list(zip(problem.outputs, sizes.tolist(), shares.tolist(), strict=True))
    above = {name: size for name, size, _ in rows if size > _MOST_SURPRISE + chance}
    return above, {name: share for name, _, share in rows if share < 1 / (_MOST_CALM + chance)}


def bounds_card(prior: Prior, draws: Draws, mode: Floats, missed: Floats | None = None) -> Card:
    """Flag the parameters that the data push against a bound or leave open, and a missed peak."""
    problem, bounds = prior.problem, piled(prior.problem, draws)
    # On the unit cube, so that a log parameter's spread is that of its logarithm.
    evenly = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    before = problem.to_unit(prior.from_scores(np.outer(evenly, np.ones(problem.dimension))))
    after = Draws(problem.to_unit(draws.points), draws.weights)
    widths = dict(zip(problem.free, after.sd / before.std(axis=0), strict=True))
    unmoved = [name for name, width in widths.items() if width > _UNMOVED and name not in bounds]
    flags = {name: f"Piles on the {end} bound" for name, end in bounds.items()}
    flags |= dict.fromkeys(unmoved, "As wide as its prior")
    table = {
        "Parameter": [parameter.label for parameter in problem.parameters],
        "Mode": mode,
        f"Draws in the outer {_EDGE:.0%}": [f"{s:.0%}" for s in edge_shares(problem, draws).max(1)],
        "Spread, against the prior's": [f"{width:.0%}" for width in widths.values()],
        "Flag": [flags.get(name, "") for name in problem.free],
    }
    status: Status = "fail" if bounds else "caution" if unmoved or missed is not None else "pass"
    found, advice = [], []
    if bounds:
        found.append(f"{piled_in_words(bounds)}.")
        advice.append("Widen such a bound. If the pile follows it, the parameter is unidentified.")
    if unmoved:
        found.append(f"One step of the data says little about {', '.join(unmoved)}.")
        advice.append("Fix what the data leave open, or raise the lags.")
    if missed is not None:
        found.append(f"{peak_in_words(problem, missed)}.")
        advice.append("Narrow the bounds to one peak, or use abc-smc.")
    verdict = " ".join(found) or "No mass piles on a bound, and the data narrow every parameter."
    question, facts = "Do the data pin each parameter down?", {"piled": bounds, "unmoved": unmoved}
    return Card(
        "The bounds", question, status, verdict, " ".join(advice), (), pd.DataFrame(table), facts
    )


def one_step_card(problem: Problem, surrogate: OneStepSurrogate) -> Card:
    """Set the predictions of the next value against series that were kept out of training."""
    means, variances = surrogate.predict(surrogate.fresh_inputs)
    errors = surrogate.fresh_outputs @ surrogate.unmixing - means
    card = emulator_card(fresh_errors(errors.ravel(), variances.ravel()), "One step ahead")
    mixing = np.linalg.inv(surrogate.unmixing) * surrogate.spread
    figure = one_step_figure(
        problem.experiment.output_names[:_MOST_DRAWN],
        surrogate.centre + means @ mixing,
        np.sqrt(variances @ np.square(mixing)),
        surrogate.centre + surrogate.fresh_outputs * surrogate.spread,
    )
    caption = (
        f"Each dot is a step of one of {surrogate.counts[1]:,.0f} fresh simulations, at parameters "
        "that the surrogate never saw: 19 in 20 should lie in the band."
    )
    advice = {"fail": "Raise the budget or the inducing points, or narrow the bounds."}
    pictures = (Picture(figure, caption), *card.pictures)
    return replace(card, pictures=pictures, advice=advice.get(card.status, ""))


def origin_card(surrogate: OneStepSurrogate, *, reused: bool) -> Card:
    """Say what the surrogate learnt from, and that it serves again."""
    trained, _, failed, exploded = surrogate.counts.astype(int)
    words = [
        "A saved surrogate served, so training needed no new simulation." * reused,
        f"It learnt from {trained:,} series, with {lags_in_words(surrogate)} and "
        f"{len(surrogate.inducing):,} inducing points.",
        f"{failed:,} simulations failed." * bool(failed),
        f"{exploded:,} exploded, and counted only until they did." * bool(exploded),
        "It is saved: other data or other priors need no new simulation." * (not reused),
    ]
    verdict = " ".join(filter(None, words))
    return Card("The surrogate", "What did it cost?", "note", verdict, facts={"reused": reused})
