"""A search for regions in words and tables, for its page and its report."""

import pandas as pd

from calibration.problem import Problem
from calibration.regions import wording
from calibration.regions.evidence import LEARNERS, RegionEvidence
from calibration.regions.plots import (
    importance_figure,
    probability_grid,
    region_figure,
    scores_figure,
)
from calibration.regions.surrogate import TreeSurrogate
from calibration.study.card import Card, Picture

MAP = "Blue is the trees' prediction, and each dot is a simulation."
IMPORTANCE = "The trees split most on what shapes the region; read the order, not the sizes."


def scores_caption(evidence: RegionEvidence) -> str:
    """What the three scores mean."""
    tests = f"{len(evidence.truth):,} fresh" if len(evidence.truth) else "fresh"
    return (
        f"On {tests} random points: precision is the share of predicted positives that are "
        "real, recall the share of real ones found, and F1 blends the two."
    )


def scores_table(evidence: RegionEvidence) -> pd.DataFrame:
    """A row for each learner that has been scored."""
    scores = [(title, *evidence.scores(name)) for name, title in LEARNERS.items()]
    table = pd.DataFrame(scores, columns=["Learner", "Precision", "Recall", "F1"])
    return table.dropna(thresh=2).round(2)


def region_cards(
    problem: Problem, evidence: RegionEvidence, surrogate: TreeSurrogate, budget: int
) -> dict[str, Card]:
    """The region over its two most important parameters, and how well it is known."""
    columns = sorted((-evidence.importance).argsort(kind="stable")[:2].tolist())
    grid = probability_grid(problem, surrogate, columns, averaged=problem.dimension > 2)
    others = " It is averaged over the other free parameters." * (problem.dimension > 2)
    pictures = (
        Picture(
            region_figure(problem, evidence, columns, grid, dots=True, height=400), MAP + others
        ),
        Picture(scores_figure(evidence.curves, budget, 380), scores_caption(evidence)),
        Picture(importance_figure(problem, evidence.importance), IMPORTANCE),
    )
    doubt, question = wording.doubt(evidence), "Which settings give the behaviour?"
    verdict = f"{wording.tally(evidence)} {doubt}".strip()
    table = scores_table(evidence)
    card = Card(
        "The region", question, "caution" if doubt else "note", verdict, "", pictures, table
    )
    return {"region": card}
