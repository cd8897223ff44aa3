"""How Runs shows each kind of study, and the link that opens one on its own page."""

from collections.abc import Callable
from typing import Any, NamedTuple

from calibration import Posterior
from calibration.links import write_pairs
from calibration.regions.study import Regions
from pages.components.live_study import LiveStudy
from pages.components.posterior_view import draw_posterior
from pages.components.regions_view import draw_regions


class StudyView(NamedTuple):
    """`fields` gives the link's fields beyond the problem's."""

    draw: Callable[[LiveStudy], None]
    fields: Callable[[Any], dict[str, object]]


def _posterior_fields(posterior: Posterior) -> dict[str, object]:
    return {
        "sampler": posterior.method.name,
        "sampler_options": write_pairs(posterior.method.changes),
        "sampler_budget": posterior.budget,
        "prior": write_pairs(posterior.prior.texts),
        "rivals": [rival.problem.model.name for rival in posterior.rivals],
    }


def _regions_fields(regions: Regions) -> dict[str, object]:
    return {
        "criterion": regions.criterion.name,
        "criterion_options": write_pairs(regions.criterion.changes),
        "region_options": write_pairs(regions.method.changes),
        "region_budget": regions.budget,
    }


STUDY_VIEWS = {
    Posterior.kind: StudyView(draw_posterior, _posterior_fields),
    Regions.kind: StudyView(draw_regions, _regions_fields),
}
