"""A posterior in words and tables, for its page and its report."""

import numpy as np
import pandas as pd

from abm_core.parameters import Value
from calibration.inference.draws import Draws, summary_table
from calibration.inference.estimate import estimate_of
from calibration.inference.observed import observed_target
from calibration.inference.plots.marginals import MOST_IN_CORNER, corner_figure, marginals_figure
from calibration.inference.plots.particles import choice_figure
from calibration.inference.plots.predictive import (
    predicted_paths_figure,
    predicted_quantiles_figure,
    predictive_figure,
)
from calibration.inference.predictive import Predicted
from calibration.inference.priors import Prior
from calibration.plots.series import series_figure
from calibration.problem import Problem
from calibration.study.card import Card, Picture, Status

MARGINALS = "The narrower a peak against its prior, the more the data have said."
_SETTLED = 0.15
_HEADINGS = {"mean": "Mean", "sd": "SD", "low": "95% from", "high": "95% to", "r_hat": "R-hat"}


def readable_table(problem: Problem, draws: Draws) -> pd.DataFrame:
    """A row a parameter, under plain headings."""
    table = summary_table(problem.free, draws).dropna(axis="columns", how="all")
    if "probabilities" in table:
        table["Probabilities"] = [_in_words(each or {}) for each in table.pop("probabilities")]
    table["Effective draws"] = table.pop("effective_size").round().astype(int)
    table.insert(0, "Parameter", problem.free)
    table.insert(1, "Meaning", [parameter.meaning for parameter in problem.parameters])
    if problem.truth is not None:
        table.insert(2, "Truth", _truth(problem))
    ends = {"low": "2.5% of draws", "high": "97.5% of draws"} if draws.caveat else {}
    return table.rename(columns=_HEADINGS | ends)


def table_in_words(problem: Problem, draws: Draws) -> list[str]:
    """The same for a terminal: a table of the numbers, and a line for each choice."""
    table = summary_table(problem.free, draws).drop(columns="probabilities", errors="ignore")
    if problem.truth is not None:
        table["truth"] = problem.truth
    table = table[~problem.space.unordered].dropna(axis="columns", how="all").rename_axis(None)
    for column in {"low", "high", "truth"} & set(table):  # whole numbers keep every digit
        table[column] = [problem.model.parameter(n).text(v) for n, v in table[column].items()]
    lines = [table.to_string(float_format="{:.4g}".format, na_rep="-")] if len(table) else []
    for name, chances in draws.probabilities.items():
        truth = "" if problem.truth is None else f" (the truth is {problem.fixed[name]})"
        lines.append(f"Probabilities of {name}: {_in_words(chances)}{truth}")
    return lines


def priors_in_words(prior: Prior) -> str:
    """Say what the priors are."""
    problem, texts = prior.problem, prior.texts
    others = "; ".join(f"{name} {law}" for name, law in texts.items())
    words = f"Priors are uniform on the bounds{f', but for {others}' if others else ''}."
    if logs := [p.name for p in problem.parameters if p.scale == "log" and p.name not in texts]:
        words += f" For {', '.join(logs)} that is on the log scale."
    if any(law.family == "lognormal" for law in prior.laws):
        words += " A lognormal's mean and deviation are those of the natural logarithm."
    return words + " They are 0 where the constraint rules a point out." * problem.model.constrained


def choice_card(chances: pd.DataFrame, far: float) -> Card:
    """Word `Posterior.model_probabilities`. A tolerance above `far` is a poor fit."""
    last = chances.iloc[-1].sort_values(ascending=False)
    verdict = "; ".join(f"{name} {chance:.0%}" for name, chance in last.items())
    verdict, advice = f"Probabilities: {verdict}.", ""
    if chances.index[-1] > far:
        verdict += " But no model has come near the target yet, so they rank poor fits."
        advice = "Raise the budget. If the tolerance stops falling, no model here matches."
    elif len(chances) < 2 or chances.diff().iloc[-1].abs().max() > _SETTLED:
        verdict += " They were still moving in the last generation."
        advice = "Raise the budget until they settle."
    caption = (
        "The models start level, and are judged on the chosen moments alone. Wide bounds count "
        "against a model."
    )
    picture = Picture(choice_figure(chances), caption)
    question = "Which model explains this target?"
    return Card(
        "Model choice", question, "caution" if advice else "note", verdict, advice, (picture,)
    )


def posterior_card(prior: Prior, draws: Draws, simulations: int) -> Card:
    """The draws, as a table and as pictures."""
    problem, named = prior.problem, [("Posterior", draws)]
    pictures = [Picture(marginals_figure(prior, named, 260, 4), MARGINALS)]
    if problem.dimension > 1:
        shown = range(min(problem.dimension, MOST_IN_CORNER))
        pictures.append(Picture(corner_figure(prior, named, shown), corner_caption(problem)))
    centre = "Checks are at its mean."
    if problem.space.log.any() or problem.space.discrete.any() or problem.model.constrained:
        pairs = zip(problem.parameters, estimate_of(problem, draws).tolist(), strict=True)
        centre = f"Checks are at {', '.join(f'{p.name} = {p.text(v)}' for p, v in pairs)}."
    words = [f"From {simulations:,} simulations.", priors_in_words(prior), centre, *draws.warnings]
    status: Status = "caution" if draws.warnings else "note"
    table = readable_table(problem, draws)
    question = "How sure can we be?"
    return Card("The posterior", question, status, " ".join(words), "", tuple(pictures), table)


def corner_caption(problem: Problem) -> str:
    """How to read the corner plot."""
    cells = " A whole number or a choice has dots alone, spread a little so that they show."
    words = "The rings hold half and nine tenths of the draws. A slant is a trade-off."
    return words + cells * bool(problem.space.discrete.any())


def predictive_pictures(problem: Problem, predicted: Predicted) -> list[Picture]:
    """Data simulated from the posterior against the target, in the way that suits its shape."""
    target, count = observed_target(problem), len(predicted.moments)
    noisy = target.errors is not None or target.moment_errors is not None
    errors = " The errors of observation are added." * noisy
    gaps = predictive_figure(target, predicted.moments)
    if predicted.values is None or target.values is None:
        caption = f"Over {count} simulations, a bar that misses the line is a number unmatched."
        return [Picture(gaps, caption + errors)]
    setup, names = problem.experiment, problem.experiment.output_names
    if problem.shape == "path":
        steps = setup.steps.astype(np.float64)
        figure = predicted_paths_figure(steps, target.values, predicted.values, names)
        caption = (
            f"Paths from the posterior: nine observations in ten should lie in the band.{errors}"
        )
    elif problem.shape == "sample":
        figure = predicted_quantiles_figure(target.values, predicted.values, names)
        caption = "Samples from the posterior: the target's quantiles should keep to their band."
    else:
        rows = slice(setup.sizes[0])
        figure = series_figure(target.values[rows, 0], predicted.values[0, rows, 0], names[0], 290)
        caption = "One series simulated from the posterior: it should share the target's character."
        caption += " This is the panel's first unit." * (len(setup.sizes) > 1)
    what = {"path": "paths", "sample": "samples"}.get(problem.shape, "series")
    what = "panels" if len(setup.sizes) > 1 else what
    missed = f"Over {count} such {what}, a bar that misses the line is a moment unmatched."
    return [Picture(figure, caption), Picture(gaps, missed)]


def _truth(problem: Problem) -> list[float] | list[str]:
    """A column holds one type, so beside a choice the numbers are text too."""
    if not problem.space.unordered.any():
        return problem.held.tolist()
    return [p.text(v) for p, v in zip(problem.parameters, problem.held.tolist(), strict=True)]


def _in_words(chances: dict[Value, float]) -> str:
    ranked = sorted(chances.items(), key=lambda pair: -pair[1])
    return ", ".join(f"{value} {chance:.1%}" for value, chance in ranked)
