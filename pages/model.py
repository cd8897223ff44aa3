"""Model: what does the model do?"""

from functools import partial

import streamlit as st

from calibration import Problem
from calibration.links import read_values, write_pairs
from calibration.plots.series import series_figure, shape_figure
from pages.components import link, widgets
from pages.components.chart import chart
from pages.components.fit import fitted_series, moment_table, ready_at
from pages.components.frame import page
from pages.components.text import caption, heading, message


def draw(problem: Problem) -> None:
    model = problem.model
    heading(model.title, "What does the model do?")
    caption(f"{model.summary} {model.credit}")
    charts, sliders = st.columns([3, 1], gap="medium")
    with sliders:
        values = trial_values(problem)
    whole = problem.replace(free=model.names)
    point = model.point(values)
    with charts:
        if not ready_at(whole, point):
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
    for parameter in model.parameters:
        widgets.parameter_slider(
            parameter,
            problem.ranges[parameter.name],
            f"try_{model.name}_{parameter.name}",
            values[parameter.name],
            partial(widgets.set_pair, "try", parameter.name),
        )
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
    return values


page(draw)
