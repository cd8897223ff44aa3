"""The pictures and controls of the lessons on Gaussian processes."""

from dataclasses import replace

import numpy as np
import streamlit as st

from calibration.emulators.choices import TEACHING_KERNELS
from calibration.lessons.cliffs import cliffs_figure
from calibration.lessons.landscapes import BLANK, ordered, spread_points
from calibration.lessons.plots import gp as gp_lessons
from calibration.lessons.plots.sketches import SAMPLE_COLOURS, sketch_figure, value_scale
from calibration.lessons.real_fitness import emulate, steepest
from calibration.lessons.sketch import (
    SIGNALS,
    TRIED_LENGTHSCALES,
    TRIED_NOISES,
    Assumptions,
    Sketch,
)
from pages.components.elements import widgets
from pages.components.elements.chart import Click
from pages.components.elements.text import held_in_words
from pages.components.learn.board import Board, round_stops
from pages.components.learn.motion import sketch_scene

_A = 0.3
_JOINS = {"none": "Nothing", "plus": "Plus", "times": "Times"}
_SCATTER = (0.03, 0.1, 0.14, 0.22, 0.31, 0.36, 0.44, 0.5, 0.58, 0.63, 0.71, 0.77, 0.85, 0.9, 0.97)
_TRUE_NOISE = 0.2


def two_values(board: Board) -> None:
    gap = board.slider("From A to B", "gap", 0.1, np.arange(2, 61) / 100)
    seen = board.slider("Value at A", "seen", 1.5, np.arange(-50, 51) / 20)
    sketch = Sketch(BLANK, Assumptions(lengthscales=(0.18,)), np.array([[_A]]), np.array([seen]))
    correlation = _prior(sketch.assumptions).gp.joint(np.array([[_A], [_A + gap]]))[1][0, 1]
    samples = (len(SAMPLE_COLOURS), 0)
    board.show(
        gp_lessons.two_values_figure(sketch, _A + gap, correlation, board.height),
        "Each coloured curve on the right is one possible function, and the dot of the same colour "
        "on the left is its pair of values. The blue bell is the same in both.",
        scene=sketch_scene(sketch, kind="two values", samples=samples, gap=gap, seen=seen),
    )


def kernels(board: Board) -> None:
    prior, seed = _prior(_kernel_controls(board, 1)), _draw_again(board)
    board.show(
        gp_lessons.kernel_figure(prior, seed, board.height),
        "Dark in the matrix means that two places move together; the curve on the left is its "
        "marked row.",
        scene=sketch_scene(prior, kind="kernel", samples=(4, seed)),
    )


def conditioning(board: Board) -> None:
    _clickable(board, playground=False)


def playground(board: Board) -> None:
    _clickable(board, playground=True)


def hyperparameters(board: Board) -> None:
    landscape = board.landscape("hills")
    assumptions = Assumptions(lengthscales=(board.lengthscale(0.02),), noise=board.noise(0.05))
    truth = board.switch("Show truth", "truth")
    points = board.rows(1, _SCATTER)
    sketch = Sketch.observing(landscape, assumptions, points, _TRUE_NOISE)
    with st.container(horizontal=True, width="content"):
        board.button("Too short", lengthscale=0.01, noise=0.05)
        board.button("Too long", lengthscale=0.5, noise=0.05)
        board.button("Too noisy", lengthscale=0.1, noise=1.5)
        st.button("Fit", type="primary", on_click=lambda: board.adopt(sketch.fitted(signal=False)))

    def clicked(click: Click) -> None:
        if click.panel == 0:
            board.measuring(landscape, points)(click)
        else:
            lengthscale = float(np.clip(click.x, *TRIED_LENGTHSCALES[[0, -1]]))
            board.write(lengthscale=lengthscale, noise=float(np.clip(click.y, 0, TRIED_NOISES[-1])))

    tried = [TRIED_LENGTHSCALES.tolist(), TRIED_NOISES.tolist()]
    board.show(
        gp_lessons.likelihood_figure(sketch, truth, board.height),
        "Brighter explains the points better. Drag the ring or click the map to choose; drag a "
        "point, or click the curve to add one.",
        clicked,
        sketch_scene(sketch, kind="likelihood", error=_TRUE_NOISE, tried=tried),
    )


def real_fitness(board: Board) -> None:
    topics = {"noise": "Uneven noise", "log": "The log", "two": "Two dimensions"}
    topic = widgets.segments("Topic", board.field("topic"), topics, resets=(board.field("points"),))
    if topic == "two":
        _two_dimensions(board)
        return
    assert board.problem is not None
    options = {each.name: each.label for each in ordered(board.problem)}
    along = board.choice(
        "Along", "along", options, steepest(board.problem), known=board.problem.fixed
    )
    problem, count = (
        board.problem.replace(free=[along]),
        int(board.slider("Points", "count", 10, range(4, 21))),
    )
    if topic == "noise":
        titles = ["One noise level everywhere", "Noise from each point's repetitions"]
        pair = [emulate(problem, count, noise=n, warp=False) for n in ("fitted", "repetitions")]
        reading = "Where the repetitions scatter, the band on the right stays wide."
    else:
        titles = ["A GP of the fitness", "A GP of its log"]
        pair = [emulate(problem, count, noise="fitted", warp=warp) for warp in (False, True)]
        reading = (
            "On the left, large values dwarf the valley that we care about. The log opens it up."
        )
    board.show(
        gp_lessons.emulations_figure(pair, titles, board.height),
        f"{reading} {held_in_words(problem, problem.free[:1])}",
    )


def cliffs(board: Board) -> None:
    landscape = board.landscape("cliff")
    points = board.rows(1, np.linspace(0.02, 0.98, 26).round(3))
    board.button("Start again", points=None)
    board.show(
        cliffs_figure(landscape, points, board.height),
        "Both have seen the same points. Click to add one, or click one to remove it.",
        board.measuring(landscape, points),
    )


def _two_dimensions(board: Board) -> None:
    landscape = board.landscape("fitness-2d", dimensions=(2,))
    lengthscales = _lengthscales(board, 2, 0.2)
    points = board.rows(2, spread_points(2, 24))
    assumptions = Assumptions("matern52", lengthscales, noise=board.number("noise", 0.05, (0, 2)))
    sketch = Sketch.observing(landscape, assumptions, points)
    st.button("Fit", type="primary", on_click=lambda: board.adopt(sketch.fitted(signal=False)))
    board.show(
        sketch_figure(sketch, truth=True, height=board.height - 50),
        "Each point clears a patch of doubt, shaped by the two lengthscales. Drag one, or click "
        "to add or remove one.",
        board.measuring(landscape, points),
        sketch_scene(sketch),
    )


def _clickable(board: Board, *, playground: bool) -> None:
    landscape = board.landscape("blank", (1, 2) if playground else (1,), {"blank": BLANK})
    if playground:
        assumptions = _kernel_controls(board, landscape.dimension)
        signal = board.slider("Signal", "signal", 1, [*round_stops(*SIGNALS), SIGNALS[1]])
    else:
        assumptions, signal = Assumptions(lengthscales=(board.lengthscale(0.1),)), 1.0
    assumptions = replace(assumptions, signal=signal, noise=board.noise(0.0))
    freehand = None
    if landscape is BLANK:
        # A free-hand point is stored as shares of both axes.
        bottom, top = value_scale(BLANK).edges
        rows = board.rows(2, [(0.2, 0.7), (0.45, 0.35)])
        sketch = Sketch(BLANK, assumptions, rows[:, :1], bottom + rows[:, 1] * (top - bottom))
        truth, freehand = False, rows

        def clicked(click: Click) -> None:
            board.toggle(rows, np.clip([click.x, (click.y - bottom) / (top - bottom)], 0, 1))

    else:
        points = board.rows(
            landscape.dimension, spread_points(landscape.dimension, 3 * landscape.dimension)
        )
        sketch = Sketch.observing(landscape, assumptions, points)
        truth = board.switch("Show truth", "truth", True)

        def clicked(click: Click) -> None:
            board.measuring(landscape, points)(click)

    samples, sampling = None, None
    if landscape.dimension == 1:
        count = int(board.slider("Samples", "samples", 4, range(7))) if playground else 4
        sampling = (count, _draw_again(board))
        samples = sketch.samples(*sampling)
    board.button("Clear", points="")
    if playground:
        st.button("Fit", type="primary", on_click=lambda: board.adopt(sketch.fitted()))
    reading = "The GP is 95% sure that the function lies in the band; thin lines are samples."
    if samples is None:
        reading = "Pale is low in the mean, and dark is doubt in the uncertainty."
    board.show(
        sketch_figure(sketch, truth=truth, samples=samples, height=board.height),
        f"{reading} Click to add a point, drag it, or click it again to remove it.",
        clicked,
        sketch_scene(sketch, freehand=freehand, samples=sampling),
    )


def _kernel_controls(board: Board, dimension: int) -> Assumptions:
    names = [board.choice("Kernel", "kernel", TEACHING_KERNELS, "rbf")]
    join = board.choice("Combined with", "join", _JOINS, "none")
    if join != "none":
        names.append(board.choice("Second kernel", "second", TEACHING_KERNELS, "periodic"))
    assumptions = Assumptions(("+" if join == "plus" else "*").join(names))
    if set(names) - {"linear", "periodic"}:
        assumptions = replace(
            assumptions, lengthscales=_lengthscales(board, dimension, 0.1 * dimension)
        )
    if "periodic" in names:
        stops = np.arange(5, 101) / 100
        assumptions = replace(assumptions, period=board.slider("Period", "period", 0.25, stops))
    return assumptions


def _lengthscales(board: Board, dimension: int, default: float) -> tuple[float, ...]:
    if dimension == 1:
        return (board.lengthscale(default),)
    across = board.lengthscale(default, label="Length across")
    return across, board.lengthscale(default, "lengthscale2", "Length up")


def _draw_again(board: Board) -> int:
    seed = int(board.number("draw", 0, (0, 999)))
    board.button("Draw again", draw=(seed + 1) % 1000)
    return seed


def _prior(assumptions: Assumptions) -> Sketch:
    return Sketch(BLANK, assumptions, np.empty((0, 1)), np.empty(0))
