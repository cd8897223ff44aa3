"""How Runs shows each kind of run. A kind with no view here is shown by its cards."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from calibration import Posterior, Regions, Run
from calibration.problem.links import write_pairs
from pages.components.calibrate.saved_view import draw_overlay, draw_saved_run
from pages.components.elements.cards import draw_card
from pages.components.studies.controls import study_status
from pages.components.studies.live_study import LiveStudy
from pages.components.studies.posterior_view import draw_posterior
from pages.components.studies.regions_view import draw_regions
from pages.components.work.jobs import live


class StudyView(NamedTuple):
    """What the dashboard knows of one kind of run.

    Attributes:
        draw: shows one under Runs.
        page: the name of its own page, if it has one.
        fields: the link's fields that restore its choices there, beyond the problem's.
        overlay: shows several in one chart, if that can be done under Runs.
    """

    draw: Callable[[LiveStudy], None]
    page: str = ""
    fields: Callable[[Any], dict[str, object]] = lambda study: {}
    overlay: Callable[[Sequence[Any]], None] | None = None


def view_of(kind: str) -> StudyView:
    """Return a kind's own view, or the plain one."""
    return _VIEWS.get(kind, StudyView(_draw_plainly))


def _draw_plainly(current: LiveStudy) -> None:
    live(partial(_draw_cards, current), current.job, every=0.7)


def _draw_cards(current: LiveStudy) -> None:
    study_status(current, "spent")
    if current.study.finished:
        for name, card in current.study.cards().items():
            draw_card(card, f"saved_{name}")


def _calibration_fields(run: Run) -> dict[str, object]:
    return {
        "method": run.method.name,
        "method_options": write_pairs(run.method.changes),
        "budget": run.budget,
        "initial": run.search.plan.initial,
    }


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


_VIEWS = {
    Run.kind: StudyView(draw_saved_run, "calibrate", _calibration_fields, draw_overlay),
    Posterior.kind: StudyView(draw_posterior, "posterior", _posterior_fields),
    Regions.kind: StudyView(draw_regions, "regions", _regions_fields),
}
