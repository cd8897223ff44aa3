"""A guided way from a surface to a report: one line on each page, while the link has `tour`."""

import streamlit as st

from pages.components.elements.text import message
from pages.components.session import link

STOPS = {
    "surface": "Each place is a setting of two parameters. The paler it is, the more the model's "
    "series resembles the data.",
    "calibrate": "Press Start. A Gaussian process (GP) guesses the surface from the points tried, "
    "and picks the next. Then press Check and report.",
    "checks": "Each card tests the estimate in one way. When all are done, download the report.",
}


def draw_tour(page: str) -> None:
    """Say what to do on this page. Calibrate has its own way on, once it has an estimate."""
    if "tour" not in link.fields():
        return
    pages = list(STOPS)
    place = pages.index(page) + 1
    with st.container(horizontal=True, vertical_alignment="center"):
        message(f"{place} of {len(pages)}. {STOPS[page]}", "note")
        if place == 1 and st.button(f"Next: {pages[1].title()}"):
            st.switch_page(f"pages/{pages[1]}.py")
        st.button("End tour", type="tertiary", on_click=link.write, args=[{"tour": None}])
