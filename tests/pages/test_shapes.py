"""The charts and captions of each shape of target."""

import numpy as np
import pandas as pd
import pytest

from calibration import Problem
from calibration.study.point_pictures import point_pictures
from pages.components.problem import upload_store
from tests.pages.driver import Page

pytestmark = pytest.mark.slow


def uploaded(table):
    return upload_store.keep_file("data.csv", table.to_csv(index=False).encode())


def test_a_path_is_drawn_at_its_own_times_with_every_output(served):
    days = np.array([0, 3, 6, 12, 15, 21, 24, 27, 30, 33, 36, 42, 48])
    cases = 3 + 80 * np.exp(-0.5 * ((days - 30) / 4) ** 2)
    table = pd.DataFrame({"day": days, "total": 3 * cases.cumsum(), "cases": cases})
    page = Page("model", model="outbreak", data=uploaded(table))
    assert "Taken as a path" in page.text
    assert "fat tails" not in page.text
    assert "log returns" not in page.text
    assert page.widget("select_slider", "Length").value == 49
    total, seen = page.traces("model_series", "Observed")
    assert list(seen.x) == list(page.trace("point_path", "Observed").x) == list(days)
    np.testing.assert_allclose([seen.y, total.y], [table.cases, table.total])
    mean = page.traces("model_series", "Mean of the runs")[1]
    np.testing.assert_allclose(mean.y, page.stated.simulate([30]).series[0, ..., 0].mean(axis=0))


def test_a_sample_shows_its_quantiles_and_its_tail(served):
    page = Page("model", model="sizes", **{"try": "spread=1"})
    quantiles = page.trace("model_series", "Simulated", mode="markers")
    np.testing.assert_allclose(quantiles.y, quantiles.x**2, rtol=1e-2)  # the same shocks, doubled
    tail, values = page.trace("model_series", "Target", xaxis="x3"), page.stated.experiment.target
    np.testing.assert_allclose(tail.y, [(values[0] >= x).mean() for x in tail.x])
    assert "model_shape" not in page.figures


def test_numbers_show_their_errors_against_the_runs(served):
    page = Page("model", model="sizes", target="mean=1.2:0.1,gini=0.3")
    band = page.trace("model_series", "± 2 errors").y
    np.testing.assert_allclose([np.nanmin(band), np.nanmax(band)], [1.0, 1.4])
    means = page.stated.simulate([0.5]).series[0, ..., 0].mean(axis=1)
    np.testing.assert_allclose(page.trace("model_series", "Single runs").y, means)


def test_a_panel_shows_each_unit_as_a_line():
    values = np.random.default_rng(0).normal(size=100)
    table = pd.DataFrame({"firm": ["a"] * 60 + ["b"] * 40, "x": values})
    page = Page("model", model="ar1", data=uploaded(table), data_by="firm")
    first, second = page.traces("model_series", "Target")
    np.testing.assert_allclose(np.append(first.y, second.y), values)
    assert [len(each.y) for each in page.traces("model_series", "Simulated")] == [60, 40]


def test_a_filtered_series_is_drawn_filtered_and_captioned_by_its_moments():
    options = "moments=variance,acf_1,filter=difference"
    page = Page("model", model="ar1", length="100", objective_options=options)
    target = page.stated.experiment.target[0, :, 0]
    np.testing.assert_allclose(page.trace("model_series", "Target").y, np.diff(target))
    assert "fat tails" not in page.text
    assert "large moves" not in page.text
    usual = Page("model", model="ar1", length="100").text
    assert "fat tails" in usual
    assert "large moves" in usual


def test_outputs_show_which_leads(served):
    page = Page("model", model="herds", output="wolves")
    curve = page.trace("model_more", "Target", mode="lines")
    assert curve.x[np.argmax(curve.y)] == 2


def test_each_kind_of_parameter_has_its_control_and_a_constant_is_never_free(served):
    page = Page("model", model="herds")
    assert "level" not in page.widget("multiselect", "Free parameters").options
    target = page.trace("model_series", "Target").y
    page.set("number_input", "level", 7)
    np.testing.assert_allclose(page.trace("model_series", "Simulated").y, target + 2)
    np.testing.assert_allclose(page.trace("model_series", "Target").y, target)
    page.set("selectbox", "land", 1)
    page.set("select_slider", "variance", 1e-5)
    page.set("slider", "delay", 6)
    assert "ruled out" in page.text
    assert page.figures == {}
    page.set("slider", "delay", 3)
    page.press("Keep")
    kept = {"variance": 1e-5, "delay": 3, "share": 0.8, "land": "hills", "level": 7}
    assert page.stated.fixed == kept


@pytest.mark.parametrize(
    ("fields", "key", "words"),
    [
        ({"model": "sizes"}, "point_series", "Order plays no part"),
        ({"model": "sizes", "target": "gini=0.3"}, "point_series", "each number"),
        ({"model": "outbreak"}, "point_paths", "Every output at once"),
        ({"model": "outbreak", "shape": "path", "objective": "msm"}, "point_series", "Timing"),
    ],
)
def test_a_point_on_the_surface_is_drawn_by_shape(served, fields, key, words):
    page = Page("surface", detail="9", **fields)
    assert page.errors == []
    assert key in page.figures
    assert words in page.text


@pytest.mark.parametrize(
    ("arguments", "words"), [({}, "quantiles"), ({"targets": {"gini": 0.3}}, "each number")]
)
def test_a_report_opens_on_its_shapes_picture(served, arguments, words):
    problem = Problem(served["sizes"], **arguments)
    assert words in point_pictures(problem, problem.held, "the estimate")[0].caption
