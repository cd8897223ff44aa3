"""A slice with one of its held parameters on a slider that can play."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import streamlit as st

from abm_core.errors import finite_number
from calibration import Surface
from calibration.objectives.evaluation import RULED_OUT, all_failed
from calibration.plots.swept import SWEPT, swept_figure
from calibration.problem.timing import seconds_per_point
from calibration.surfaces.swept import SweptSurface, sweeping
from pages.components.elements.chart import FRAMES_SCENE, Motion, chart
from pages.components.elements.text import caption, held_in_words, message, point_in_words
from pages.components.model.fit import inspect_point
from pages.components.session import link, visitor
from pages.components.surface.surface_job import cells_of
from pages.components.surface.surface_view import SurfaceView
from pages.components.work.jobs import Job, following, live, progress_bar

# Points on a map's axis and stops of the sweep, finest first. A curve has four times the points.
_SIZES = ((49, 41), (33, 41), (33, 25), (25, 25), (17, 25), (17, 13), (9, 13), (9, 7))
_USUAL_SECONDS = 10.0


def draw_sweep(view: SurfaceView) -> None:
    """Simulate every slice, once, and then let the browser play them."""
    problem, names, most = view.problem, view.groups[0], visitor.quota().grid_points
    seconds = seconds_per_point(problem)
    for side, count in _SIZES:
        points = side if len(names) == 2 else 4 * side - 3
        cost = cells_of(problem, [names], points) * (count + 1)
        if cost * seconds <= _USUAL_SECONDS and cost <= most:
            break
    visitor.check("points in a sweep", cost, most)
    through = view.cut.point
    job = following(
        "surface",
        (problem, names, view.swept, tuple(view.window.items()), through.tobytes()),
        partial(sweeping, problem, names, view.swept, points, count, through, view.window),
        cost * seconds,
    )
    job.wait(0.3)
    live(partial(_draw, view, job), job, every=0.7)


def _draw(view: SurfaceView, job: Job[SweptSurface]) -> None:
    picture, inspector = st.columns([5, 3], gap="medium")
    finished, sweep = job.finished, job.latest
    job.check()
    with picture:
        shown = _draw_slice(view, sweep, playable=not job.running) if sweep else None
        progress_bar(job, sweep.progress if sweep else 0.0, "Simulating the sweep")
    if shown is None or not (finished or job.stopped):
        return
    with inspector, st.container(key="behind_the_drag"):
        if selected := view.selected([shown]):
            inspect_point(shown.problem, selected[1], "Selected point")
        elif np.isnan(shown.values).all():
            message(str(all_failed(shown.failures or [RULED_OUT])), "note")
        else:
            inspect_point(shown.problem, shown.minimum, "Grid minimum")


def _draw_slice(view: SurfaceView, sweep: SweptSurface, *, playable: bool) -> Surface | None:
    """While the sweep is being simulated, its first slice stands for it. A stopped one can play."""
    whole = {
        float(stop): each
        for place, (stop, each) in enumerate(zip(sweep.stops, sweep.slices, strict=True))
        if each is not None and (playable or place == sweep.home)
    }
    if not whole:
        return None
    stops, slices, swept = np.array(list(whole)), list(whole.values()), sweep.parameter
    asked = link.read("sweep_at", partial(finite_number, swept.name), sweep.stops[sweep.home])
    place = int(np.abs(stops - asked).argmin())
    shown = slices[place]
    selected = view.selected([shown])
    figure, frames = swept_figure(
        slices, place, view.look, log=view.log, selected=selected and selected[1], height=430
    )

    def moved(values: Mapping[str, str]) -> None:
        if SWEPT in values:
            stop = stops[frames.place(SWEPT, finite_number("the stop", values[SWEPT]))]
            link.write({"sweep_at": f"{stop:.8g}"})

    symbol = swept.symbol or swept.name
    texts = [f"{symbol} = {swept.text(stop)} · {_lowest(each)}" for stop, each in whole.items()]
    player = {"name": SWEPT, "label": swept.label, "stops": frames.stops[SWEPT].tolist()}
    data = frames.to_plain({SWEPT: place}) | {"player": player | {"texts": texts, "place": place}}
    chart(
        figure,
        "sweep",
        view=(view.look, view.groups, view.window, view.log, view.problem.parameters),
        on_click=view.select,
        on_zoom=view.zoom,
        motion=Motion(FRAMES_SCENE, data, moved) if len(slices) > 1 else None,
    )
    varied = [*shown.names, swept.name]
    others = point_in_words(shown.problem, shown.through, varied)
    caption(
        f"{'Paler' if len(shown.names) == 2 else 'Lower'} is a better fit, on one scale for every "
        f"value of {symbol}. Each is simulated, against the same target. A valley that slides as "
        f"{symbol} moves is a trade-off between them. "
        + f"Cut through {others}. " * bool(others)
        + held_in_words(view.problem, shown.problem.free)
    )
    return shown


def _lowest(surface: Surface) -> str:
    if np.isnan(surface.values).all():
        return "no point works"
    return f"lowest fitness {np.nanmin(surface.values):.3g}"
