"""The pictures of the course on calibration.

Each function gives a figure with its moving parts empty, and the frames that fill them. The
frames are the same for every visitor, so they are worked out once.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import plotly.graph_objects as go
from scipy.optimize import minimize_scalar

from abm_core.arrays import Floats
from calibration.lessons import market
from calibration.plots import maps, style
from calibration.plots.frames import Frames, FrameTable, Grip
from calibration.plots.scales import FitnessScale

Scene = tuple[go.Figure, Frames]

_REPETITIONS = 10
_PULLS = np.arange(4, 97, 2) / 100
_TRUE_SHARE = 0.5
_WIDEST_GAP = 12.0  # standard errors: a longer bar is cut short


def _panels(titles: Sequence[str], widths: Sequence[float] = (0.5, 0.5)) -> go.Figure:
    return style.new_figure(
        400, 1, 2, subplot_titles=titles, column_widths=widths, horizontal_spacing=0.11
    )


def _beside_two_series(titles: Sequence[str], days: int, reach: float, label: str) -> go.Figure:
    """The data above the model on the left, and an empty panel on the right."""
    figure = style.new_figure(
        400,
        2,
        2,
        specs=[[{}, {"rowspan": 2}], [{}, None]],
        subplot_titles=titles,
        shared_xaxes=True,
        horizontal_spacing=0.13,
        vertical_spacing=0.14,
    )
    for row, (role, colour) in enumerate((("data", style.TARGET), ("model", style.SIMULATED)), 1):
        line = style.line(np.arange(days), [], "", colour, line_width=1.2, meta=role)
        figure.add_trace(line, row, 1)
    figure.update_yaxes(range=[-reach, reach], title_text=label, col=1)
    return figure.update_xaxes(range=[0, days], col=1).update_xaxes(title_text="Day", row=2, col=1)


def _ring(name: str = "Your setting") -> go.Scatter:
    return style.markers("selected", [], [], name=name, meta="ring")


def _add_gap_bars(figure: go.Figure, count: int, column: int) -> None:
    """A bar for each of the first moments. A pale one is not fitted."""
    ends = [-0.5, count - 0.5]
    traces = [style.band([-2, 2], ends[:1] * 2, ends[1:] * 2, "± 2 errors", style.TARGET)]
    for row in range(count):
        fitted = row < market.FITTED
        name, colour = ("Fitted", style.SIMULATED) if fitted else ("Not fitted", style.BEST)
        bar = style.line([], [row, row], name, colour, line_width=5, meta=f"gap{row}")
        tip = {"symbol": "circle" if fitted else "diamond", "size": [0, 13], "opacity": 1}
        traces.append(bar.update(mode="lines+markers", marker=tip, cliponaxis=False))
    figure.add_traces(traces, rows=1, cols=column)
    reach, place = [-_WIDEST_GAP - 1, _WIDEST_GAP + 1], {"row": 1, "col": column}
    figure.update_xaxes(title_text="Model less data, in standard errors", range=reach, **place)
    names = market.MOMENTS[:count]
    figure.update_yaxes(tickvals=np.arange(count), ticktext=names, range=ends[::-1], **place)


def _gap_tables(by: tuple[str, ...], gaps: Floats) -> list[FrameTable]:
    bars = np.moveaxis(gaps.clip(-_WIDEST_GAP, _WIDEST_GAP), -1, 0)[..., None] * [0, 1]
    return [FrameTable(f"gap{row}", "x", by, bar) for row, bar in enumerate(bars)]


def _fitness_map(axes: Sequence[Floats], values: Floats) -> go.Contour:
    scale = FitnessScale(0.5, float(values.max()), log=True)
    return maps.coloured(axes, values, scale, maps.colour_bar(scale, style.FITNESS), look="contour")


def _titles(number: int, by: tuple[str, ...], template: str, *columns: Floats) -> FrameTable:
    return FrameTable(f"title{number}", "text", by, np.vectorize(template.format)(*columns))


@cache
def moment_scene() -> Scene:
    """One simulated series at each pull, and its persistence against the data's."""
    days, by, data = 200, ("pull",), market.observed()
    series = np.array([market.mispricing(pull, market.model_shocks(1)[0]) for pull in _PULLS])
    own, target = market.fitted_moments(series)[:, 1], market.fitted_moments(data)[1]
    titles = [f"The data: persistence {target:.2f}", "One number for each series", " "]
    figure = _beside_two_series(titles, days, 6, "Mispricing")
    figure.update_traces(y=data[:days], selector={"meta": "data"})
    low, high = target + market.standard_errors()[1] * np.array([[-2, -2], [2, 2]])
    traces = [
        style.band([0, 1], low, high, "± 2 errors", style.TARGET),
        style.line([0, 1], [target] * 2, "Data", style.TARGET),
        style.line(_PULLS, own, "Model", style.SIMULATED),
        _ring(),
    ]
    figure.add_traces(traces, rows=1, cols=2)
    figure.update_xaxes(title_text="Pull", range=[0, 1], col=2)
    figure.update_yaxes(title_text="Persistence", range=[-0.1, 1.05], col=2)
    tables = [
        FrameTable("model", "y", by, series[:, :days]),
        FrameTable("ring", "x", by, _PULLS),
        FrameTable("ring", "y", by, own),
        _titles(2, by, "The model: persistence {:.2f}", own),
    ]
    return figure, Frames({"pull": _PULLS}, tables, [Grip("ring", "The pull", ("pull", ""))])


@cache
def surface_scene() -> Scene:
    """The two gaps at a setting, beside the map of their squared sum."""
    news, by = np.arange(10, 41) / 20, ("pull", "news")
    usual = market.simulated_moments(_PULLS, market.model_shocks(_REPETITIONS))
    moments = usual[:, None] * np.column_stack([news, np.ones(len(news))])  # news only scales it
    gaps, values = market.gaps(moments), market.fitness(moments)
    spread, persistence = market.fitted_moments(market.observed())
    figure = _panels([" ", "The same sum at every setting"], (0.42, 0.58))
    _add_gap_bars(figure, market.FITTED, 1)
    pull = np.interp(-persistence, -usual[:, 1], _PULLS)
    traces = [
        _fitness_map([_PULLS, news], values),
        style.line(_PULLS, spread / usual[:, 0], "Spread matched", style.OUTLINE),
        style.line([pull] * 2, news[[0, -1]], "Persistence matched", style.OUTLINE, "dot"),
        style.markers("truth", market.TRUE_PULL, 1),
        _ring(),
    ]
    figure.add_traces(traces, rows=1, cols=2)
    figure.update_xaxes(title_text="Pull", range=_PULLS[[0, -1]], showgrid=False, col=2)
    figure.update_yaxes(title_text="News", range=news[[0, -1]], showgrid=False, col=2)
    sizes = np.moveaxis(np.abs(gaps), -1, 0)
    tables = [
        *_gap_tables(by, gaps),
        FrameTable("ring", "x", ("pull",), _PULLS),
        FrameTable("ring", "y", ("news",), news),
        _titles(0, by, "{:.1f}² + {:.1f}² ≈ {:.0f}", *sizes, values),
    ]
    return figure, Frames({"pull": _PULLS, "news": news}, tables, [Grip("ring", "The setting", by)])


@cache
def noise_scene() -> Scene:
    """The fitness along the pull, with new shocks at each point and with the same at all."""
    pulls, seeds = np.arange(15, 51) / 100, np.arange(1, 9)
    counts, by = np.array([1, 2, 3, 5, 10, 20]), ("seed", "repetitions")

    def curves(seed: int, shared: bool) -> Floats:
        shocks = (market.model_shocks(20, seed, 0 if shared else i + 1) for i in range(len(pulls)))
        each = market.fitted_moments(np.array(list(map(market.mispricing, pulls, shocks))))
        return np.array([market.fitness(each[:, :count].mean(axis=1)) for count in counts])

    figure, scale, tables = _panels([" ", " "]), FitnessScale(0, 30, log=False), []
    for side, title in enumerate(("New shocks at each point", "The same shocks at all")):
        values = np.array([curves(seed, bool(side)) for seed in seeds.tolist()])
        lowest = pulls[values.argmin(axis=-1)]
        traces = [
            style.line(pulls, [], "Fitness", style.SIMULATED, meta=f"curve{side}"),
            style.rule(market.TRUE_PULL, [scale.high, scale.edges[0]], "truth"),
            style.markers("best", [], [], name="Minimum", meta=f"lowest{side}"),
        ]
        figure.add_traces(traces, rows=1, cols=side + 1)
        tables += [
            FrameTable(f"curve{side}", "y", by, values),
            FrameTable(f"lowest{side}", "x", by, lowest),
            FrameTable(f"lowest{side}", "y", by, values.min(axis=-1)),
            _titles(side, by, title + ": {:.2f}", lowest),
        ]
    figure.update_xaxes(title_text="Pull", range=pulls[[0, -1]])
    figure.update_yaxes(title_text=style.FITNESS, **scale.axis())
    return figure, Frames({"seed": seeds, "repetitions": counts}, tables)


@cache
def ridge_scene() -> Scene:
    """A pull that is a share of traders times their strength: its map, a slice and the profile."""
    axis, by, shocks = np.arange(10, 51) / 50, ("share",), market.model_shocks(_REPETITIONS)

    def fitness(pulls: Floats) -> Floats:
        return market.fitness(market.simulated_moments(pulls, shocks))

    values = fitness(np.outer(axis, axis))
    best = minimize_scalar(fitness, bounds=(0.04, 1)).x
    profile = fitness(axis * np.clip(best / axis, axis[0], axis[-1]))
    figure, scale = _panels(["Every setting", " "]), FitnessScale(0, 30, log=False)
    left = [
        _fitness_map([axis, axis], values).update(showscale=False),
        style.line(axis[[0, -1]], [], "", style.NEXT, meta="cut"),
        style.markers("truth", market.TRUE_PULL / _TRUE_SHARE, _TRUE_SHARE),
        _ring("The slice's minimum"),
    ]
    right = [
        style.line(axis, [], "Slice: share held", style.NEXT, meta="slice"),
        style.line(axis, profile, "Profile: share refitted", style.SIMULATED, line_width=4.5),
    ]
    figure.add_traces(left, rows=1, cols=1).add_traces(right[::-1], rows=1, cols=2)
    figure.update_xaxes(title_text="Strength of each trader", range=axis[[0, -1]])
    figure.update_yaxes(title_text="Share who trade on value", range=axis[[0, -1]], col=1)
    figure.update_xaxes(showgrid=False, col=1).update_yaxes(showgrid=False, col=1)
    figure.update_yaxes(title_text=style.FITNESS, **scale.axis(), col=2)
    lowest = axis[values.argmin(axis=0)]
    tables = [
        FrameTable("cut", "y", by, np.column_stack([axis, axis])),
        FrameTable("ring", "x", by, lowest),
        FrameTable("ring", "y", by, axis),
        FrameTable("slice", "y", by, values.T),
        _titles(1, by, "The slice says that strength is {:.2f}", lowest),
    ]
    return figure, Frames({"share": axis}, tables, [Grip("ring", "The share held", ("", "share"))])


@cache
def wrong_fit_scene() -> Scene:
    """The model's best fit to markets with ever more herding, on moments fitted and not."""
    herding, by = np.arange(21) / 20, ("herding",)
    markets, fits, gaps = np.array([market.observed(each) for each in herding]), [], []
    for data in markets:
        samples = market.best_fit(data)[2]
        moments = market.all_moments(samples)
        fits.append(samples[0])
        gaps.append((moments.mean(axis=0) - market.all_moments(data)) / moments.std(axis=0))
    titles = ["The data", " ", "The model at its best fit"]
    changes = np.diff(markets)
    figure = _beside_two_series(titles, changes.shape[1], np.abs(changes).max(), "Daily change")
    _add_gap_bars(figure, len(market.MOMENTS), 2)
    fitted, unfitted = np.split(np.abs(gaps), [market.FITTED], axis=1)
    worst = fitted.max(axis=1), unfitted.max(axis=1)
    tables = [
        FrameTable("data", "y", by, changes),
        FrameTable("model", "y", by, np.diff(fits)),
        *_gap_tables(by, np.array(gaps)),
        _titles(1, by, "Worst gap: {:.1f} fitted, {:.1f} not", *worst),
    ]
    return figure, Frames({"herding": herding}, tables)
