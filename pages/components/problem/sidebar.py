"""The problem, set once for every page."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from abm_core import InputError, Model, limits, served_models
from abm_core.shapes import SHAPES
from calibration import Problem
from calibration.objectives import OBJECTIVES
from calibration.problem import DEFAULT_REPETITIONS
from calibration.settings import as_text
from pages.components.elements import widgets
from pages.components.elements.pickers import model_picker
from pages.components.elements.text import caption
from pages.components.problem import parameters
from pages.components.problem.building import build, latest
from pages.components.problem.edits import follow_edits
from pages.components.problem.matching import draw_matching, read_matching
from pages.components.problem.objective_form import draw_objective
from pages.components.problem.upload import target_picker
from pages.components.session import link

_LENGTHS = (50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
_NOISES = {"shared": "Shared with the target", "independent": "Independent"}


def problem_sidebar(notes: DeltaGenerator) -> Problem | None:
    """Draw the controls and return the problem. All are drawn before any mistake is raised.

    While a slow model is being tried there is no problem yet, and `notes` says so.
    """
    model = model_picker(served_models())
    follow_edits(model)
    if model.unavailable:
        raise InputError(model.unavailable)
    asked = read_matching(model, data := target_picker(model))
    simulated = not (data or asked["targets"])
    below_target = st.container()
    free = parameters.free_parameters(model)
    link.fields().update(model=model.name, free=as_text(free))
    fixed, bounds, scales = parameters.read_parameters(model, free)
    asked |= {"free": free, "fixed": fixed, "bounds": bounds, "scales": scales, **_read_sizes()}
    sizes = st.container()
    with st.expander("True parameter values" if simulated else "Parameter values"):
        parameters.draw_values(model, fixed, bounds, scales)
    with st.expander("Bounds"):
        parameters.draw_bounds(model, free, bounds, scales)
    matching, objective = st.expander("Shape and outputs"), st.expander("Objective")
    with st.expander("Noise"):
        asked |= _noise(model, simulated)
    with notes:
        built = build(model, asked)
    # The rest show what the problem decided, where the link leaves it open.
    known = latest(model, built)
    problem = known.problem
    shape = problem.shape if problem else "numbers" if asked["targets"] else asked["shape"]
    if built and problem:
        with below_target:
            caption(f"Taken as {SHAPES[problem.shape]}.")
    with sizes:
        usual = max(data.sizes) if data else model.usual_length
        length = asked["length"] or (problem.length if problem else usual)
        _draw_sizes(model, length, usual, asked["repetitions"])
    with matching:
        draw_matching(model, asked, problem)
    with objective:
        draw_objective(model, known, shape)
    if known.error:
        raise known.error
    return built.problem if built else None


def _read_sizes() -> dict[str, int | None]:
    length = widgets.read_count("the length", "length", 0, 1, limits.MAX_LENGTH)
    repetitions = widgets.read_count(
        "the number of repetitions", "repetitions", DEFAULT_REPETITIONS, 1, limits.MAX_REPETITIONS
    )
    return {"length": length or None, "repetitions": repetitions}


def _draw_sizes(model: Model, length: int, usual_length: int, repetitions: int) -> None:
    if model.fixed_length is None:
        widgets.bound(
            st.select_slider,
            "Length",
            "length",
            length,
            options=sorted({*_LENGTHS, usual_length, length}),
            format_func="{:,}".format,
            help="Steps in each simulated series. Longer series have steadier moments.",
        )
    widgets.bound(
        st.select_slider,
        "Repetitions",
        "repetitions",
        repetitions,
        options=sorted({1, 2, 3, 5, 10, 20, 50, repetitions}),
        help="Simulations at each point, each with its own shocks.",
    )


def _noise(model: Model, simulated: bool) -> dict[str, int | str | None]:
    seed = widgets.count("Seed", "seed", 0, 0, limits.MAX_SEED, help="Decides every shock.")
    noise = None
    if simulated:
        objective = OBJECTIVES.get(link.fields().get("objective", model.usual_objective))
        noise = widgets.choice(
            "Shocks",
            "noise",
            _NOISES,
            "independent" if objective and objective.fits_path else "shared",
            help="Shared shocks make a perfect fit possible, which flatters every method. "
            "Independent shocks are what real data would give.",
        )
    words = "Steps dropped before each series."
    burn_in = widgets.count(
        "Burn-in", "burn_in", model.usual_burn_in, 0, limits.MAX_LENGTH, help=words
    )
    return {"seed": seed, "noise": noise, "burn_in": burn_in}
