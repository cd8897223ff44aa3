"""What it would cost to estimate an economy on the data that is built in for it."""

import streamlit as st

from abm_core.datasets import DATASETS
from calibration import Problem
from calibration.inference.begrs import Begrs
from pages.components.elements.text import caption, duration_in_words
from pages.components.session import link


def offer_estimate(problem: Problem) -> None:
    """Say how long BEGRS would take here, and lead to it."""
    model, sampler = problem.model, Begrs()
    name = next((name for name, each in DATASETS.items() if each.model == model.name), None)
    if name is None:
        return
    full = Problem.quietly(model, data=name)
    if sampler.unsuitable(full):
        return
    budget = sampler.default_budget
    seconds = sampler.seconds(full, budget, timed=problem)
    with st.container(horizontal=True, vertical_alignment="center", key="status_row"):
        pressed = st.button("Estimate it", icon=":material/arrow_forward:")
        caption(
            f"Estimating all {full.dimension} parameters on “{DATASETS[name].title}” by BEGRS "
            f"takes {budget:,} simulations: about {duration_in_words(seconds)} on this computer. "
            "You can stop it, and resume."
        )
    if pressed:
        fields = {"model": model.name, "data": name, "free": "all", "sampler": sampler.name}
        link.write({"*": None, **fields})
        st.switch_page("pages/posterior.py")
