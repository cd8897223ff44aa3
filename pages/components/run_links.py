"""The link that opens a saved run on its own page."""

from calibration import Problem
from calibration.links import write_bounds, write_pairs
from calibration.runs.record import Saved
from calibration.runs.study import Study
from calibration.settings import as_text
from pages.components.study_views import STUDY_VIEWS
from pages.components.upload import fields_for


def link_to(run: Saved) -> dict[str, str]:
    """Return the fields that restore a run's problem and method, and name the run."""
    if isinstance(run, Study):
        own = {**STUDY_VIEWS[run.kind].fields(run), run.kind: run.id}
    else:
        own = {
            "method": run.method.name,
            "method_options": write_pairs(run.method.changes),
            "budget": run.budget,
            "initial": run.search.plan.initial,
            "run": run.id,
        }
    texts = {name: as_text(value) for name, value in (_stating(run.problem) | own).items()}
    return {name: text for name, text in texts.items() if text}


def _stating(problem: Problem) -> dict[str, object]:
    parameters = problem.model.parameters
    values = {
        p.name: problem.fixed[p.name] for p in parameters if problem.fixed[p.name] != p.default
    }
    bounds = {
        p.name: ends for p in parameters if (ends := problem.ranges[p.name]) != (p.low, p.high)
    }
    return {
        "model": problem.model.name,
        "free": problem.free,
        "set": write_pairs(values),
        "bounds": write_bounds(bounds),
        "objective": problem.objective.name,
        "objective_options": write_pairs(problem.objective.changes),
        **(fields_for(problem.data) if problem.data else {"noise": problem.noise}),
        **{name: getattr(problem, name) for name in ("length", "repetitions", "seed", "burn_in")},
    }
