"""Model: what does the model do?"""

from functools import partial

import streamlit as st

from abm_core import Parameter
from abm_core.capabilities import HasBalanceSheets
from abm_core.parameters import Value
from calibration import Problem
from calibration.problem.links import read_values, write_pairs
from calibration.problem.path_fit import path_scorer
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, literal, message
from pages.components.model.agent_map import draw_agent_map
from pages.components.model.agents_view import draw_agents
from pages.components.model.books_view import draw_books
from pages.components.model.economy_view import draw_departures, draw_economy
from pages.components.model.fit import RULED_OUT, fit_at, moment_table
from pages.components.model.path_fit import draw_gaps
from pages.components.session import link
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour

VIEWS = {"economy": "As an economy", "books": "Balance sheets", "target": "Against the target"}


def draw(problem: Problem) -> None:
    model = problem.model
    draw_tour("model")
    heading(model.title, "What does the model do?")
    caption(f"{model.summary} {model.credit}")
    charts, sliders = st.columns([3, 1], gap="medium")
    with sliders:
        values = trial_values(problem)
    with charts:
        if not model.feasible(model.point(values)[None])[0]:
            message(f"{RULED_OUT} Move a slider.", "warning")
            return
        if model.accounts is not None:
            with st.container(horizontal=True, vertical_alignment="center"):
                has_books = isinstance(model, HasBalanceSheets)
                views = {
                    name: label for name, label in VIEWS.items() if has_books or name != "books"
                }
                view = widgets.segments("View", "model_view", views, known=VIEWS)
                overlay = view == "economy" and widgets.switch(
                    "Overlay the baseline",
                    "overlay",
                    True,
                    help="The baseline has the sidebar's values, and the experiment the sliders'.",
                )
                draw_departures(model)
            if view == "books":
                draw_books(problem.replace(fixed=values))
                return
            if view == "economy":
                draw_economy(problem, model.accounts, values, overlay)
                draw_agents(problem, model.point(values))
                return
        draw_fit(problem, values)


def draw_fit(problem: Problem, values: dict[str, Value]) -> None:
    """The simulation against the target."""
    row = problem.model.point(values)
    if (fit := fit_at(problem, row)) is None:
        return
    if agents_first := problem.shape == "numbers":  # there is no series for them to stand under
        draw_agents(problem, row)
    for picture in fit.pictures[:1]:
        chart(picture.figure, "model_series", view=problem)
        if problem.noise == "shared" and values == problem.fixed:
            caption("The two are identical, as they share values and shocks. Move a slider.")
        elif not fit.failure:
            caption(f"Fitness {fit.fitness:.4g} (lower is better). {picture.caption}")
    if fit.failure:
        message(fit.failure, "warning")
    if not agents_first:
        draw_agents(problem, row)
    draw_agent_map(problem, row)
    for key, picture in zip(("model_shape", "model_more"), fit.pictures[1:], strict=False):
        chart(picture.figure, key, view=problem)
        caption(picture.caption)
    if fit.moments is not None:
        moment_table(fit.moments)
    elif not fit.failure:
        st.subheader("The gaps", anchor=False)
        draw_gaps(problem, path_scorer(problem).fit_at(row))


def trial_values(problem: Problem) -> dict[str, Value]:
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
            log=problem.scales[parameter.name] == "log",
        )

    groups = model.groups
    for parameter in groups.pop("", []):
        slider(parameter)
    if groups and model.accounts is not None:
        slider(model.parameter(model.accounts.policy), "policy")
    usual = model.named(model.point())
    changed = {name: value for name, value in values.items() if value != usual[name]}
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
