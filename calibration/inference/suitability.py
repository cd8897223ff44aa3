"""Why a posterior method cannot take a problem. Each reason is a sentence, or empty."""

from abm_core.errors import quoted
from abm_core.paths import is_deterministic, needs_noise
from abm_core.shapes import SHAPES
from calibration.problem import Problem


def needs_shape(method: str, problem: Problem, shapes: tuple[str, ...], what: str) -> str:
    """If the target has another shape. `what` completes "METHOD ..."."""
    if problem.shape in shapes:
        return ""
    other = "abc-smc"
    if (
        problem.shape == "path"
        and is_deterministic(problem.model)
        and not beyond_emulators(problem)
    ):
        other = "basis-emulator"
    return (
        f"{method} {what}, and the target of {quoted(problem.model.name)} is "
        f"{SHAPES[problem.shape]}: use {other}."
    )


def needs_variation(method: str, problem: Problem) -> str:
    """If the model has no noise."""
    if not is_deterministic(problem.model):
        return ""
    if problem.shape in ("series", "path") and not beyond_emulators(problem):
        return needs_noise(method, problem.model)
    mends = {"numbers": "give every target its standard error", "series": "set the shape to path"}
    mend = f"{mends[problem.shape]}, or " if problem.shape in mends else ""
    return (
        f"{method} learns from how simulations vary, and {quoted(problem.model.name)} gives the "
        f"same result under every seed: {mend}draw the model's noise from its seed."
    )


def needs_noise_or_errors(method: str, problem: Problem) -> str:
    """If the model has no noise, and published numbers have no errors to stand in for it."""
    if problem.targets and all(error for _, error in problem.targets.values()):
        return ""
    return needs_variation(method, problem)


def needs_noise_unless_last_resort(method: str, problem: Problem) -> str:
    """As `needs_noise_or_errors`, but not for a path that no emulator can take."""
    if problem.shape == "path" and beyond_emulators(problem):
        return ""
    return needs_noise_or_errors(method, problem)


def needs_order(method: str, problem: Problem) -> str:
    """If a choice is free. Chains that take small steps would keep to the one they began on."""
    for parameter in problem.parameters:
        if parameter.choices:
            return (
                f"{method} moves by small steps, so it cannot weigh the values of the choice "
                f"{quoted(parameter.name)}: use abc-smc, or fix it."
            )
    return ""


def needs_a_real(method: str, problem: Problem, other: str) -> str:
    """If every free parameter is discrete, so that an emulator's points would repeat."""
    if not problem.space.discrete.all():
        return ""
    return (
        f"{method} fills in between simulations, and every free parameter is a whole number: "
        f"use {other}."
    )


def ignored_filter(method: str, problem: Problem) -> tuple[str, ...]:
    """A doubt, if the objective has a filter. A refusal would keep saved runs from opening."""
    if (kind := problem.objective.settings.get("filter", "none")) == "none":
        return ()
    return (
        f"{method} does not apply the filter {quoted(kind)}, so it fitted the series as they are, "
        "trend and all: use abc-smc or neural, which do.",
    )


def beyond_emulators(problem: Problem) -> bool:
    """Whether `needs_order` or `needs_a_real` has a reason."""
    return bool(problem.space.unordered.any() or problem.space.discrete.all())
