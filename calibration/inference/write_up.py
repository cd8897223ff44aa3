"""A posterior in words and tables, for its page and its report."""

import pandas as pd

from calibration.inference.approximate import far_tolerance
from calibration.inference.draws import Draws, summary_table
from calibration.inference.plots.marginals import MOST_IN_CORNER, corner_figure, marginals_figure
from calibration.inference.plots.particles import choice_figure
from calibration.inference.priors import Prior
from calibration.problem import Problem
from calibration.study.card import Card, Picture, Status

MARGINALS = "The narrower a peak against its prior, the more the data have said."
CORNER = "The rings hold half and nine tenths of the draws. A slant is a trade-off."
_SETTLED = 0.15
_HEADINGS = {"mean": "Mean", "sd": "SD", "low": "95% from", "high": "95% to", "r_hat": "R-hat"}


def readable_table(problem: Problem, draws: Draws) -> pd.DataFrame:
    """A row a parameter, under plain headings."""
    table = summary_table(problem.free, draws).dropna(axis="columns", how="all")
    table["Effective draws"] = table.pop("effective_size").round().astype(int)
    table.insert(0, "Parameter", problem.free)
    table.insert(1, "Meaning", [parameter.meaning for parameter in problem.parameters])
    if problem.truth is not None:
        table.insert(2, "Truth", problem.truth)
    return table.rename(columns=_HEADINGS)


def choice_card(problem: Problem, chances: pd.DataFrame) -> Card:
    """Word `Posterior.model_probabilities`."""
    last = chances.iloc[-1].sort_values(ascending=False)
    verdict = "; ".join(f"{name} {chance:.0%}" for name, chance in last.items())
    verdict, advice = f"Probabilities: {verdict}.", ""
    if chances.index[-1] > far_tolerance(problem):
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
    question = "Which model explains this series?"
    return Card(
        "Model choice", question, "caution" if advice else "note", verdict, advice, (picture,)
    )


def posterior_card(prior: Prior, draws: Draws, simulations: int) -> Card:
    """The draws, as a table and as pictures."""
    problem, named = prior.problem, [("Posterior", draws)]
    pictures = [Picture(marginals_figure(prior, named, 260, 4), MARGINALS)]
    if problem.dimension > 1:
        shown = range(min(problem.dimension, MOST_IN_CORNER))
        pictures.append(Picture(corner_figure(prior, named, shown), CORNER))
    priors = "; ".join(f"{name} {law}" for name, law in prior.texts.items())
    priors = f"Priors are uniform on the bounds{f', but for {priors}' if priors else ''}."
    words = [
        f"From {simulations:,} simulations.",
        priors,
        "Checks are at its mean.",
        *draws.warnings,
    ]
    status: Status = "caution" if draws.warnings else "note"
    table = readable_table(problem, draws)
    question = "How sure can we be?"
    return Card("The posterior", question, status, " ".join(words), "", tuple(pictures), table)
