"""What a `basis-emulator` posterior rests on: the basis, the emulator and the discrepancy."""

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.emulators.belief import BAND
from calibration.emulators.exclusive import exclusive
from calibration.inference.base import Task
from calibration.inference.basis_fit import BasisFit
from calibration.inference.draws import Draws
from calibration.inference.plots.basis import (
    basis_figure,
    discrepancy_figure,
    emulated_paths_figure,
    tolerance_bound_figure,
)
from calibration.study.card import Card, Picture, Status
from calibration.validation.errors import emulator_card

_DRAWS = 150
_NOTICEABLE = 0.5  # of the observations' errors
_LARGEST_MISFIT = 1.3  # errors
_LEAST_COVERAGE = 0.85


def basis_cards(task: Task, fit: BasisFit, draws: Draws) -> list[Card]:
    """The discrepancy, the basis, and the checks on the simulations that were held back."""
    names = task.problem.experiment.output_names
    rng = generator(task.seed, Stream.PREDICTIVE)
    units = task.problem.to_unit(draws.resampled(_DRAWS, rng))
    with exclusive():
        paths, discrepancies = fit.likelihood.parts(units, rng)
    cards = [
        _discrepancy_card(fit, paths, discrepancies, names),
        _tolerance_card(fit, paths + discrepancies, names),
        _basis_card(fit, names),
    ]
    if (errors := fit.fresh_errors()) is None:
        verdict = "Every simulation that was held back failed, so the emulator is unchecked."
        advice = "Move the bounds to where the model works, or raise the budget."
        return [*cards, Card("The emulator", "Can it be trusted?", "caution", verdict, advice)]
    return [*cards, _paths_card(fit, names), emulator_card(errors, "The weights' emulator")]


def leans_on_discrepancy(task: Task, fit: BasisFit, draws: Draws) -> bool:
    """Whether the emulated paths reach the observations only with a noticeable discrepancy."""
    rng = generator(task.seed, Stream.PREDICTIVE)
    units = task.problem.to_unit(draws.resampled(_DRAWS // 5, rng))
    with exclusive():
        return _relative_size(fit, fit.likelihood.parts(units, rng)[1]) > _NOTICEABLE


def _relative_size(fit: BasisFit, discrepancies: Floats) -> float:
    return _typical(discrepancies.mean(axis=0)) / _typical(np.sqrt(fit.layout.variances))


def _discrepancy_card(
    fit: BasisFit, paths: Floats, discrepancies: Floats, names: list[str]
) -> Card:
    layout, allowed = fit.layout, bool(discrepancies.any())
    size = _relative_size(fit, discrepancies)
    misfit = _typical((layout.values - (paths + discrepancies).mean(0)) / np.sqrt(layout.variances))
    verdict = (
        f"The discrepancy is {size:.2g} times the size of the observations' errors, and what is "
        f"left after it {misfit:.2g} times."
        if allowed
        else f"With no discrepancy allowed, the path misses by {misfit:.2g} times the errors."
    )
    status: Status = "pass"
    lead, advice = "The simulator alone explains the observations.", ""
    if misfit > _LARGEST_MISFIT + 2 / np.sqrt(len(layout.values)):
        status, lead = "fail", "The observations are not explained, so the posterior is too narrow."
        advice = "State larger errors, or look for outliers." if allowed else "Allow a discrepancy."
    elif size > _NOTICEABLE:
        status, lead = "caution", "The simulator is wrong in ways that no parameter mends."
        if fit.noisy:
            lead = "The simulator is wrong, or the emulator has not seen it where it is right."
        advice = (
            "Read the posterior as the best inputs to this simulator, not as Nature's values. "
            "Where the discrepancy leaves 0 shows what the model lacks."
        )
    observed, alone, added = map(layout.paths, (layout.values, paths, discrepancies))
    figure = discrepancy_figure(layout.steps, observed, alone, added, names)
    caption = "Dashes are posterior medians, with 95% bands." + allowed * (
        " In the middle, the dots are the observations less the simulator."
    )
    question = "Where is the simulator wrong?"
    facts = {"discrepancy": size, "misfit": misfit}
    pictures = (Picture(figure, caption),)
    return Card(
        "The discrepancy", question, status, f"{lead} {verdict}", advice, pictures, None, facts
    )


def tolerance_bound(predictions: Floats) -> Floats:
    """How far from their mean 95% of some draws (n, ...) lie (Bayarri et al. 2007)."""
    return np.asarray(np.quantile(np.abs(predictions - predictions.mean(axis=0)), 0.95, axis=0))


def _tolerance_card(fit: BasisFit, predictions: Floats, names: list[str]) -> Card:
    layout = fit.layout
    bounds = tolerance_bound(layout.paths(predictions))
    widest = dict(zip(names, bounds.max(axis=1).tolist(), strict=True))
    sizes = ", ".join(f"{bound:.3g} for {name}" for name, bound in widest.items())
    verdict = (
        "At any one step that was observed, there is a 95% chance that the prediction is within "
        f"the bound of the real path. The bound is at most {sizes}."
    )
    advice = "Use the prediction only if errors of that size are harmless for your purpose."
    caption = "The prediction is the simulator plus any discrepancy. The bound is in its units."
    return Card(
        "The tolerance bound",
        "How far off may its prediction be?",
        "note",
        verdict,
        advice,
        (Picture(tolerance_bound_figure(layout.steps, bounds, names), caption),),
        facts={"tolerance_bound": widest},
    )


def _basis_card(fit: BasisFit, names: list[str]) -> Card:
    emulator, layout = fit.emulator, fit.layout
    count, share = len(emulator.shares), float(emulator.shares.sum())
    left = np.sqrt(np.square(emulator.leftover).sum() / layout.variances.sum())
    verdict = (
        f"{count} component{'s hold' if count > 1 else ' holds'} {share:.2%} of the variance of "
        f"{len(fit.units):,} simulated paths. What is left out "
    )
    verdict += (
        "counts as noise, and is added to the observations' errors."
        if fit.noisy
        else f"is {left:.2g} times the size of the observations' errors, and is added to them."
    )
    advice = "Keep more of the variance, under Settings, to sharpen the posterior." * bool(left > 1)
    figure = basis_figure(
        layout.steps,
        layout.paths(fit.paths),
        layout.paths(emulator.vectors.T),
        emulator.shares,
        names,
    )
    caption = "Each path on the left is nearly their mean plus a mix of the shapes on the right."
    facts = {"components": count, "variance": share}
    pictures = (Picture(figure, caption),)
    return Card(
        "The basis", "What shapes can a path take?", "note", verdict, advice, pictures, None, facts
    )


def _paths_card(fit: BasisFit, names: list[str]) -> Card:
    layout, simulated = fit.layout, fit.fresh_paths
    emulated, deviations = fit.emulator.predict(fit.fresh_units)
    gaps = simulated - emulated
    # Where every path agrees, as at the start, the band has no width and only rounding is left.
    coverage = float(np.mean(np.abs(gaps) <= BAND * deviations + 1e-9 * (1 + np.abs(simulated))))
    explained = 1 - np.square(gaps).sum() / np.square(simulated - fit.emulator.mean).sum()
    ranked = np.argsort(np.square(gaps).sum(axis=1))
    places = {0: "The best", len(ranked) // 2: "A typical one", len(ranked) - 1: "The worst"}
    shown = layout.paths(np.array([simulated, emulated, deviations])[:, ranked[list(places)]])
    figure = emulated_paths_figure(layout.steps, shown, list(places.values()), names)
    verdict = (
        f"On {len(simulated):,} fresh simulations it explains {max(explained, 0):.1%} of the "
        f"paths' variance, and its 95% bands hold {coverage:.0%} of their values."
    )
    caption = "The solid line should stay in the band; the lower row magnifies their difference."
    # No emulator can explain a random model's own noise.
    sound = coverage >= _LEAST_COVERAGE and (explained >= 0.9 or fit.noisy)
    verdict += " The bands include the model's own noise." * fit.noisy
    return Card(
        "Emulated against simulated",
        "Does it predict paths that it has not seen?",
        "pass" if sound else "caution",
        verdict,
        "" if sound else "Raise the budget, narrow the bounds, or try another emulator of weights.",
        (Picture(figure, caption),),
        facts={"coverage": coverage, "explained": float(explained)},
    )


def _typical(values: Floats) -> float:
    return float(np.sqrt(np.square(values).mean()))
