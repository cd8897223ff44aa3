"""The link that opens a saved run on Calibrate."""

from calibration import Run
from calibration.links import write_bounds, write_pairs
from calibration.settings import as_text
from pages.components.upload import fields_for


def link_to(run: Run) -> dict[str, str]:
    """Return the fields that restore a run's problem and method, and name the run."""
    problem, parameters = run.problem, run.problem.model.parameters
    values = {
        p.name: problem.fixed[p.name] for p in parameters if problem.fixed[p.name] != p.default
    }
    bounds = {
        p.name: ends for p in parameters if (ends := problem.ranges[p.name]) != (p.low, p.high)
    }
    fields = {
        "model": problem.model.name,
        "free": problem.free,
        "set": write_pairs(values),
        "bounds": write_bounds(bounds),
        "objective": problem.objective.name,
        "objective_options": write_pairs(problem.objective.changes),
        **(fields_for(problem.data) if problem.data else {"noise": problem.noise}),
        **{name: getattr(problem, name) for name in ("length", "repetitions", "seed", "burn_in")},
        "method": run.method.name,
        "method_options": write_pairs(run.method.changes),
        "budget": run.budget,
        "initial": run.search.plan.initial,
        "run": run.id,
    }
    return {name: as_text(value) for name, value in fields.items() if value != ""}
