import numpy as np
import pytest

from calibration import Problem, surface
from calibration.plots import style
from calibration.plots.scales import FitnessScale
from calibration.plots.series import contributions_figure, series_figure
from calibration.plots.surfaces import surface_figure

PROBLEM = Problem("franke-westerhoff", ["alpha_0", "sigma_c"], length=200)


def named(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def test_a_map_puts_each_value_at_its_own_point():
    cells = surface_figure(surface(PROBLEM, 9)).data[0]
    value = PROBLEM.evaluate([[cells.x[2], cells.y[7]]]).values[0]
    assert cells.customdata[7][2] == value
    assert cells.z[7][2] == pytest.approx(np.log10(value))


def test_a_curve_shows_the_range_of_its_repetitions():
    curve = surface(Problem("ar1", noise="independent", bounds={"alpha": (0.1, 0.8)}), 9)
    outline = named(surface_figure(curve), "Range of repetitions").y
    np.testing.assert_allclose(outline[:9], curve.repetitions.min(axis=1))
    np.testing.assert_allclose(outline[9:18], curve.repetitions.max(axis=1)[::-1])


def test_the_bars_of_a_point_add_up_to_its_fitness():
    bars = contributions_figure(PROBLEM.moments([0.1, 3.0])).data[0]
    assert sum(bars.x) == pytest.approx(PROBLEM.evaluate([[0.1, 3.0]]).values[0])


def test_a_long_series_is_thinned_without_losing_its_extremes():
    series = np.random.default_rng(0).standard_normal(100_000)
    drawn = series_figure(series, series, "x").data[0].y
    assert len(drawn) <= 6000
    assert (drawn.min(), drawn.max()) == (series.min(), series.max())


@pytest.mark.parametrize(
    "values", [[], [np.nan], [0.0], [5.0, 5.0], [0, 1e-30, 1, 1e308], [-3, 4], [1, 1 + 1e-12]]
)
@pytest.mark.parametrize("log", [True, False])
def test_any_values_get_a_scale_with_room_and_ticks(values, log):
    scale = FitnessScale.of(values, log=log)
    assert np.isfinite(scale.axis()["range"]).all()
    assert scale.low < scale.high
    assert scale.ticks()["tickvals"]


def test_names_stay_text_in_a_figure():
    assert style.text('<a href="x">%{y}') == '&lt;a href="x"&gt;&#37;{y}'


def test_a_new_figure_shares_nothing_with_the_last_of_its_layout():
    def panels():
        return style.new_figure(300, 1, 2, subplot_titles=["a <b>", "c"], shared_yaxes=True)

    before = panels().to_json()
    used = panels().add_scatter(y=[1], row=1, col=2).update_annotations(text="other")
    used.update_xaxes(title_text="changed")
    assert used.data[0].xaxis == "x2"
    assert panels().to_json() == before
    assert [each.text for each in panels().layout.annotations] == ["a <b>", "c"]
