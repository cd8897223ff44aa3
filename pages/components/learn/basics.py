"""The controls of the course on calibration. Its pictures are frames, which the browser plays."""

import threading
from collections.abc import Callable

import plotly.graph_objects as go

from calibration.lessons.plots import basics
from calibration.plots import style
from pages.components.elements.chart import FRAMES_SCENE
from pages.components.learn.board import Board

_FIRST_VISITOR = threading.Lock()  # works a scene out, while the rest of a class waits for it


def moment(board: Board) -> None:
    reading = "The two series never agree day by day. Their persistence can."
    _play(board, basics.moment_scene, reading, pull=("Pull", 0.8))


def surface(board: Board) -> None:
    reading = "Paler is a better fit. Along each orange line, one moment is matched exactly."
    _play(board, basics.surface_scene, reading, pull=("Pull", 0.5), news=("News", 1.5))


def noise(board: Board) -> None:
    reading = "The same model and the same data on both sides. Each title gives its minimum."
    _play(board, basics.noise_scene, reading, repetitions=("Repetitions", 1), seed=("Seed", 1))


def ridge(board: Board) -> None:
    reading = "Paler is a better fit. The slice on the right runs along the line on the left."
    _play(board, basics.ridge_scene, reading, share=("Share held at", 0.8))


def wrong_fit(board: Board) -> None:
    reading = (
        "The model is fitted anew to each market. Even a right model's bar leaves the band one "
        "time in twenty, by a little. Bars are cut short at 12."
    )
    _play(board, basics.wrong_fit_scene, reading, herding=("Herding in the data", 0))


def _play(
    board: Board, scene: Callable[[], basics.Scene], reading: str, **sliders: tuple[str, float]
) -> None:
    """Draw a slider for each name, from its label and its first value, and then the picture."""
    with _FIRST_VISITOR:
        empty, frames = scene()
    values = {
        name: board.slider(label, name, first, frames.stops[name], between=False)
        for name, (label, first) in sliders.items()
    }
    figure = frames.fill(go.Figure(empty), values)  # a copy, as every visitor shares the scene
    style.one_legend(figure).update_layout(height=board.height, hovermode=False)
    board.show(figure, reading, scene=frames.to_plain(values), scripts=FRAMES_SCENE)
