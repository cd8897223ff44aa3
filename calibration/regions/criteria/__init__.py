"""Criteria that label a point. A new one is a file here and a line in `CRITERIA`."""

from abm_core.capabilities import HasUsualCriterion
from abm_core.errors import known_name
from calibration.problem import Problem
from calibration.regions.criteria.base import Criterion
from calibration.regions.criteria.fitness import BestShare, FitnessBelow
from calibration.regions.criteria.growth import FatTailedGrowth, SustainedGrowth
from calibration.regions.criteria.ks import SameDistribution

CRITERIA: dict[str, Criterion] = {
    criterion.name: criterion
    for criterion in (
        BestShare(),
        FitnessBelow(),
        SameDistribution(),
        FatTailedGrowth(),
        SustainedGrowth(),
    )
}


def criteria_for(problem: Problem) -> dict[str, Criterion]:
    """Return the criteria that suit a problem, the default first."""
    model = problem.model
    names = [model.usual_criterion(problem.free)] if isinstance(model, HasUsualCriterion) else []
    ordered = {name: CRITERIA[name] for name in (*names, *CRITERIA)}
    return {name: each for name, each in ordered.items() if not each.unsuitable(problem)}


def criterion_for(problem: Problem, criterion: str | Criterion | None) -> Criterion:
    """Return the criterion, or the problem's default."""
    if criterion is None:
        return next(iter(criteria_for(problem).values()))
    if isinstance(criterion, Criterion):
        return criterion
    return CRITERIA[known_name("criterion", criterion, CRITERIA)]
