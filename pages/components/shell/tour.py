"""Guided ways through the pages: one line on each, while the link has `tour`."""

from typing import NamedTuple

import streamlit as st

from pages.components.elements.text import message
from pages.components.session import link
from pages.components.shell.menu import PLACES


class Tour(NamedTuple):
    """A link's fields, words for each page, and the label and name of any tour that follows."""

    fields: dict[str, str]
    stops: dict[str, str]
    then: tuple[str, str] | None = None


# Their moments, their weights, and their ten simulated days for each observed one.
_THEIR_DESIGN = {
    "model": "franke-westerhoff",
    "data": "franke-westerhoff-2012",
    "objective_options": "weights=franke-westerhoff",
    "repetitions": "10",
    "effort": "usual",  # or a busy computer would choose less, and give another verdict
}
_CYCLE_FACTS = (
    "gdp:sd",
    "gdp:acf_1",
    *(
        f"{output}:gdp:{statistic}"
        for statistic in ("sd_ratio", "correlation")
        for output in ("consumption", "investment", "unemployment")
    ),
)

TOURS = {
    "published": Tour(
        _THEIR_DESIGN | {"free": "alpha_0,sigma_c"},
        {
            "model": "Franke and Westerhoff (2012) fitted this market to nine statistics of the "
            "S&P 500. Here it is at their estimate.",
            "surface": "We estimate two of their seven parameters, and hold the rest at their "
            "values. The paler a setting, the closer it comes to their nine statistics.",
            "calibrate": "Press Start. The search is not told their estimate, and its result is "
            "set beside it below. Then press Check and report.",
            "checks": "Fit asks whether the data reject the model. Precision sets their estimate "
            "against our intervals.",
            "what_if": "Would less herding calm the market? A band that spans 0 means that the "
            "data cannot say. Try another change, and download the report.",
        },
        ("Free all seven", "all-seven"),
    ),
    "all-seven": Tour(
        _THEIR_DESIGN
        | {"free": "phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c", "budget": "100"}
        | {"pace": "fast"},
        {
            "calibrate": "Now nothing is borrowed: all seven are free, as in the paper. Press "
            "Start, compare the two estimates below, and then press Check and report.",
            "checks": "Nine statistics cannot pin down seven parameters: very different settings "
            "fit. Precision shows whether theirs is among them.",
        },
    ),
    "on": Tour(
        {"model": "franke-westerhoff", "data": "sp500", "free": "alpha_0,sigma_c"},
        {
            "surface": "This is an example of a rejection: the same market, held to later years "
            "and other statistics. The paler a setting, the closer it comes to the data.",
            "calibrate": "Press Start. A search always ends on a best point, even where no point "
            "is good. Then press Check and report.",
            "checks": "This is what a rejection looks like. Fit names the statistics that the "
            "model gets, and those that it misses.",
        },
    ),
    "economy": Tour(
        {
            "model": "keynes-schumpeter",
            "data": "us-accounts",
            "free": "x5,beta2,mu20,chi",
            "burn_in": "50",
            "repetitions": "3",
            "objective_options": f"moments={','.join(_CYCLE_FACTS)},filter=log-band-pass",
            "budget": "80",
            "effort": "quick",
            "pace": "fast",
        },
        {
            "calibrate": "Can this economy make US business cycles? Press Start to fit eight "
            "facts with the four parameters that move them most. Expect it to get only some. Then "
            "press Check and report.",
            "checks": "Fit shows which facts it gets, and which it misses.",
            "what_if": "Unemployment benefit, in the fitted economy. As the data reject that "
            "economy, this is a result about the model, and not about the United States.",
        },
    ),
}


def opening(name: str) -> tuple[str, dict[str, str]]:
    """A tour's first page, and its link."""
    return next(iter(TOURS[name].stops)), TOURS[name].fields | {"tour": name}


def draw_tour(page: str) -> None:
    """Say what to do on this page. Calibrate has its own way on, once it has an estimate."""
    tour = TOURS.get(link.fields().get("tour", ""))
    if tour is None or page not in tour.stops:
        return
    pages = list(tour.stops)
    place = pages.index(page) + 1
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if _has_left(tour):
            message("The sidebar now holds another problem than the tour's.", "note")
            _begin_button("Begin again", link.fields()["tour"])
        else:
            message(f"{place} of {len(pages)}. {tour.stops[page]}", "note")
            if place == len(pages) and tour.then:
                _begin_button(*tour.then)
            elif place < len(pages) and page != "calibrate":
                following = next(each for each in PLACES if each.name == pages[place])
                if st.button(f"Next: {following.title}"):
                    st.switch_page(following.script)
        st.button("End tour", type="tertiary", on_click=link.write, args=[{"tour": None}])


def _begin_button(label: str, name: str) -> None:
    if st.button(label):
        first, fields = opening(name)
        link.replace(fields)
        st.switch_page(f"pages/{first}.py")


def _has_left(tour: Tour) -> bool:
    """Whether the sidebar now holds another problem, of which the words would be untrue."""

    def parts(fields: dict[str, str]) -> list[set[str]]:
        return [set(fields.get(name, "").split(",")) for name in ("model", "data", "free")]

    return parts(link.fields()) != parts(tour.fields)
