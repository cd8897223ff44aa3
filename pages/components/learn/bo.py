"""The pictures and controls of the lessons on Bayesian optimisation."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from abm_core.arrays import Floats
from calibration.emulators.choices import ACQUISITIONS, TEACHING_KERNELS
from calibration.lessons import searches
from calibration.lessons.landscapes import mystery, spread_points
from calibration.lessons.plots import bo as bo_lessons
from calibration.lessons.plots.sketches import side_by_side, sketch_figure
from calibration.lessons.searches import Optimiser
from calibration.lessons.sketch import Assumptions, Sketch
from calibration.search.plots.animation import Frame, animation_html
from pages.components.elements import widgets
from pages.components.elements.chart import Click
from pages.components.learn.board import Board
from pages.components.learn.motion import ASSUMED, searches_scene, sketch_scene
from pages.components.work.jobs import following, live

_USUAL = Assumptions("matern52", (0.15,), signal=1.2)
_TURNS = 8
_WIDTHS = np.arange(51) / 10
_START = (0.08, 0.5, 0.92)


def loop(board: Board) -> None:
    optimiser = Optimiser(board.landscape("hills"), _USUAL)
    _stepping(board, optimiser, board.rows(1, (0.12, 0.55)))


def improvement(board: Board) -> None:
    landscape = board.landscape("hills")
    x = board.slider("Your x", "x", 0.24, np.arange(101) / 100, help="As a share of the axis.")
    points = board.rows(1, (0.05, 0.4, 0.52, 0.7, 0.97))
    sketch = Sketch.observing(landscape, _USUAL, points)
    st.button("Measure here", on_click=board.keep, args=[np.vstack([points, [x]])])
    board.button("Start again", points=None)
    gain, chance = sketch.suggest("ei"), sketch.suggest("pi")
    if gain is None or chance is None:
        reading = "There is no best value to improve on yet: measure a point."
        board.show(sketch_figure(sketch, height=board.height), reading)
        return
    expected, likely = (float(each.criterion.at(np.array([[x]]))[0]) for each in (gain, chance))
    reading = "Here there is almost no chance of beating the best, so nothing to expect."
    if likely >= 0.005:
        reading = (
            f"Here there is a {likely:.1%} chance of beating the best, by {expected / likely:.3f} "
            f"on average: expected improvement is their product, {expected:.3f}."
        )

    def clicked(click: Click) -> None:
        if click.panel != 1:
            board.write(x=round(float(landscape.unit(np.array([click.x]))[0]), 3))

    board.show(
        bo_lessons.improvement_figure(sketch, gain, x, board.height, likely),
        "",
        clicked,
        sketch_scene(sketch, kind="improvement", suggestions={"ei": gain}, x=x),
        result=reading,
    )


def rules(board: Board) -> None:
    landscape = board.landscape("trap")
    rule = board.choice("Follow", "rule", ACQUISITIONS, "ei")
    width = _width(board)
    truth = board.switch("Show truth", "truth")
    optimiser = Optimiser(landscape, _USUAL, rule, width)
    start = np.array([[0.05], [0.17], [0.33], [0.55]])
    points = board.rows(1, start)

    def be_greedy() -> None:
        board.write(rule="ucb", width=0, truth="true")
        board.keep(replace(optimiser, rule="ucb", exploration=0).extend(start, 8))

    with st.container(horizontal=True, width="content"):
        st.button(
            "Take 8 steps", type="primary", on_click=lambda: board.keep(optimiser.extend(points, 8))
        )
        st.button("Be greedy", on_click=be_greedy)
        board.button("Start again", points=None, width=None, rule=None)
    sketch = Sketch.observing(landscape, _USUAL, points)
    suggestions = {name: found for name in ACQUISITIONS if (found := sketch.suggest(name, width))}
    board.show(
        bo_lessons.rules_figure(sketch, list(suggestions.values()), truth, board.height + 20),
        "Four rules read the same GP, and each goes to its own peak. Drag a point.",
        board.measuring(landscape, points),
        sketch_scene(sketch, suggestions=suggestions, width=width),
        result=_standing(sketch, truth),
    )


def duel(board: Board) -> None:
    number = int(board.number("round", 1, (1, 999)))
    landscape = board.landscape("hidden", extra={"hidden": mystery(number)})
    points = board.rows(1, ())[:_TURNS]
    board.button("New function", round=number % 999 + 1, points=None, function=None)
    player = Sketch.observing(landscape, _USUAL, points)
    if len(points) < _TURNS:
        board.show(
            bo_lessons.guesses_figure(player, board.height),
            f"Find the lowest value. Measurements left: {_TURNS - len(points)} of {_TURNS}.",
            lambda click: board.keep(np.vstack([points, landscape.unit(np.array([click.x]))])),
        )
        return
    rival = Sketch.observing(landscape, _USUAL, searches.rival_points(landscape, _TURNS))
    yours, theirs = (np.fmin.reduce(each.values, initial=np.inf) for each in (player, rival))
    verdict = "You win." if yours < theirs else "The optimiser wins."
    if abs(yours - theirs) < 0.02 * landscape.spread:
        verdict = "It is a draw."
    board.show(
        bo_lessons.reveal_figure(player, rival, board.height),
        f"{verdict} You reached {yours:.2f} and it reached {theirs:.2f}; the minimum is "
        f"{np.nanmin(landscape.truth):.2f}.",
    )


def failures(board: Board) -> None:
    topics = {"kernel": "Wrong kernel", "noise": "Noise", "dimensions": "Dimensions"}
    resets = (board.field("function"),)
    topic = widgets.segments("Topic", board.field("topic"), topics, resets=resets)
    if topic == "dimensions":
        _dimensions(board)
        return
    if topic == "kernel":
        landscape = board.landscape("needle")
        assumed = board.lengthscale(0.5, label="Assumed length")
        wrong = Optimiser(landscape, Assumptions("rbf", (assumed,), noise=0.05))
        right = Optimiser(landscape, Assumptions("matern52", (0.08,), signal=1.2))
        lead, heeds = "Assumes smooth over", [["lengthscale"], []]
        titles = [f"{lead} {assumed:g}", "Allows for fine detail"]
        reading = "A GP that rules out narrow wells is sure of itself, and never looks for one."
    else:
        landscape = board.landscape("hills")
        noise = board.noise(0.5, label="True noise")
        wrong = Optimiser(landscape, _USUAL, noise=noise)
        right = replace(wrong, assumptions=replace(_USUAL, noise=noise))
        lead, heeds = "", [["error"], ["error", "noise"]]
        titles = ["Believes every measurement", "Expects the noise"]
        reading = (
            "On the left the GP bends through every error. On both, the best point is partly luck."
        )
    pair = [searches.finished_sketch(each, _START, 11) for each in (wrong, right)]
    sides = list(zip((wrong, right), pair, heeds, strict=True))
    board.show(
        side_by_side(pair, titles, board.height),
        f"Two searches of 14 points, some on top of each other. {reading}",
        scene=searches_scene(sides, len(_START), lead),
    )


def playground(board: Board) -> None:
    landscape = board.landscape("branin", (1, 2))
    kernels = {k: v for k, v in TEACHING_KERNELS.items() if k not in ("linear", "periodic")}
    kernel = board.choice("Kernel", "kernel", kernels, "matern52")
    rule = board.choice("Acquisition", "rule", ACQUISITIONS, "ei")
    width = _width(board) if rule == "ucb" else 2.0
    noise = board.noise(0.0)
    refit = board.switch("Fit every step", "refit")
    lengthscale = 0.2 if refit else board.lengthscale(0.15 * landscape.dimension)
    assumptions = Assumptions(kernel, (lengthscale,), _USUAL.signal, noise)
    points = board.rows(
        landscape.dimension, spread_points(landscape.dimension, 3 * landscape.dimension)
    )
    _stepping(board, Optimiser(landscape, assumptions, rule, width, noise, refit), points)


def _stepping(board: Board, optimiser: Optimiser, points: Floats) -> None:
    truth = board.switch("Show truth", "truth")
    with st.container(horizontal=True, width="content"):
        for label, steps in (("Next step", 1), ("Five steps", 5)):
            st.button(
                label,
                type="primary" if steps == 1 else "secondary",
                on_click=lambda steps=steps: board.keep(optimiser.extend(points, steps)),
            )
        board.button("Start again", points=None)
        st.download_button(
            "Save animation",
            partial(_animation, optimiser, points, truth),
            "bayesian-optimisation.html",
            "text/html",
            on_click="ignore",
            disabled=not len(points),
            help="One HTML file that plays these steps offline.",
        )
    sketch, suggestion = optimiser.look(points)
    where = (
        "the pink curve peaks"
        if optimiser.landscape.dimension == 1
        else "the last map is brightest"
    )
    scene = sketch_scene(
        sketch,
        error=optimiser.noise,
        heeds=["error"] if optimiser.refit else ["error", *ASSUMED],  # a fit waits for the release
        suggestions={optimiser.rule: suggestion} if suggestion else None,
        width=optimiser.exploration,
    )
    board.show(
        sketch_figure(sketch, suggestion, truth=truth, height=board.height),
        f"The next point is where {where}. Drag a point, or click to measure elsewhere.",
        board.measuring(optimiser.landscape, points),
        scene,
        result=_standing(sketch, truth),
    )


def _animation(optimiser: Optimiser, points: Floats, truth: bool) -> str:
    def frame(count: int) -> Frame:
        figure = sketch_figure(*optimiser.look(points[:count]), truth=truth, height=480)
        return f"{count} of {len(points)} points", [figure]

    title = f"Bayesian optimisation: {optimiser.landscape.title}"
    return animation_html(title, map(frame, range(1, len(points) + 1)))


def _dimensions(board: Board) -> None:
    job = following("lesson", "dimensions", searches.growing_dimension)

    def draw() -> None:
        job.check()
        replace(board, picture=st.container()).show(
            bo_lessons.dimensions_figure(job.latest or {}, searches.DIMENSION_BUDGET, board.height),
            "The same valley and the same budget in more and more dimensions: the median of three "
            f"runs of Calibrate's own optimiser{'' if job.finished else ', still running'}.",
        )

    with board.picture:
        live(draw, job, every=0.7)


def _width(board: Board) -> float:
    hint = "How many standard deviations below its mean the confidence bound looks. 0 is greedy."
    return board.slider("Bound's width", "width", 2, _WIDTHS, help=hint)


def _standing(sketch: Sketch, truth: bool) -> str:
    if not sketch.worked.any():
        return "Nothing has been measured yet."
    words = f"Best of {len(sketch.values)}: {np.nanmin(sketch.values):.2f}"
    return (
        f"{words}; the minimum is {np.nanmin(sketch.landscape.truth):.2f}."
        if truth
        else f"{words}."
    )
