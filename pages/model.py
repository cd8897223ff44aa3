"""Model: what does the model do?"""

from functools import partial

import streamlit as st

from abm_core import Parameter
from calibration import Problem
from calibration.plots.series import series_figure, shape_figure
from calibration.problem.links import read_values, write_pairs
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, literal, message
from pages.components.model.agent_map import draw_agent_map
from pages.components.model.economy_view import draw_economy
from pages.components.model.fit import fitted_series, inspect_point, moment_table, ready_at
from pages.components.session import link
from pages.components.shell.frame import page

VIEWS = {"economy": "As an economy", "target": "Against the target"}


def draw(problem: Problem) -> None:
    model = problem.model
    heading(model.title, "What does the model do?")
    caption(f"{model.summary} {model.credit}")
    charts, sliders = st.columns([3, 1], gap="medium")
    with sliders:
        values = trial_values(problem)
    with charts:
        if model.accounts is not None:
            with st.container(horizontal=True, vertical_alignment="center"):
                as_economy = widgets.segments("View", "model_view", VIEWS) == "economy"
                overlay = as_economy and widgets.switch(
                    "Overlay the baseline",
                    "overlay",
                    True,
                    help="The baseline has the sidebar's values, and the experiment the sliders'.",
                )
            if as_economy:
                draw_economy(problem, model.accounts, values, overlay)
                return
        draw_fit(problem, values)


def draw_fit(problem: Problem, values: dict[str, float]) -> None:
    """The simulation against the target."""
    whole = problem.replace(free=problem.model.names)
    point = problem.model.point(values)
    if not ready_at(whole, point):
        return
    if problem.objective.fits_path:
        inspect_point(whole, point, "These values")
        return
    target, simulated, label = fitted_series(whole, point)
    chart(series_figure(target[0], simulated[0], label, 280), "model_series", view=problem)
    result = whole.evaluate(point[None])
    if result.failures:
        message(f"This simulation failed: {result.failures[0]}.", "warning")
    elif problem.noise == "shared" and values == problem.fixed:
        caption("The two are identical, as they share values and shocks. Move a slider.")
    else:
        caption(
            f"Fitness {result.values[0]:.4g}. A good fit shares the target's character, "
            "not its every turn."
        )
    draw_agent_map(whole, point)
    chart(shape_figure(target, simulated, label, 250), "model_shape", view=problem)
    caption(
        "Wide flanks on the left are fat tails; a curve that stays above 0 on the right is "
        "a memory of large moves."
    )
    moment_table(whole.moments(point))


def trial_values(problem: Problem) -> dict[str, float]:
    """Sliders that move the simulation and leave the target where it is."""
    model = problem.model
    tried = link.read("try", partial(read_values, model), {})
    values = {**problem.fixed, **tried}
    if model.equations:
        with st.popover("Equations", icon=":material/function:", width="stretch"):
            for equation in model.equations:
                st.latex(equation)

    def slider(parameter: Parameter, place: str = "try") -> None:
        widgets.parameter_slider(
            parameter,
            problem.ranges[parameter.name],
            f"{place}_{model.name}_{parameter.name}",
            values[parameter.name],
            partial(widgets.set_pair, "try", parameter.name),
        )

    groups = model.groups
    for parameter in groups.pop("", []):
        slider(parameter)
    if groups and model.accounts is not None:
        slider(model.parameter(model.accounts.policy), "policy")
    changed = {p.name: values[p.name] for p in model.parameters if values[p.name] != p.default}
    with st.container(horizontal=True):
        st.button("Reset", disabled=not tried, on_click=link.write, args=[{"try": None}])
        st.button(
            "Keep",
            disabled=not tried,
            help="Use these values on every page. They also become a simulated target's truth.",
            on_click=link.write,
            args=[{"try": None, "set": write_pairs(changed) or None}],
        )
    for group, parameters in groups.items():
        with st.expander(literal(group)):
            for parameter in parameters:
                slider(parameter)
    return values


page(draw)
