"""Stating a problem in the sidebar."""

import time

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from abm_core.served import serve
from abm_core.served_moments import serve_moments, served_moments
from calibration.objectives import OBJECTIVES
from pages.components.problem import upload_store
from tests.pages.driver import PAGES, Page

pytestmark = pytest.mark.slow


def offered(page):
    titles = page.widget("selectbox", "Objective").options
    return [name for name, each in OBJECTIVES.items() if each.title in titles]


def test_the_objective_follows_from_the_shape(served):
    page = Page("model", model="outbreak")
    assert (page.stated.objective.name, offered(page)) == ("sse", ["msm", "sse", "path-gap"])
    page.set("selectbox", "Objective", "msm")
    assert (page.stated.shape, page.stated.objective.name) == ("path", "msm")
    page.set("selectbox", "Shape", "series")
    assert offered(page) == ["msm", "kde"]
    assert Page("model", model="ar1", length="60", objective="sse").stated.shape == "path"


def test_a_log_scale_can_be_switched_either_way():
    page = Page("model", model="franke-westerhoff", free="mu,chi", length="60")
    assert (page.stated.scales["mu"], page.stated.ranges["mu"]) == ("log", (0.001, 1))
    assert page.widget("toggle", "χ on a log scale") is None
    page.set("number_input", "χ from", 0.5)
    page.set("toggle", "χ on a log scale", True)
    page.set("toggle", "μ on a log scale", False)
    assert page.stated.space.log.tolist() == [False, True]
    page.set("number_input", "χ from", 0.0)
    assert "has no log scale" in page.errors[0]
    page.set("toggle", "χ on a log scale", False)
    assert page.errors == []


def test_a_half_filled_table_of_numbers_is_no_error(served):
    page = Page("model", model="sizes")
    page.set("selectbox", "Target", "numbers")
    page.set("text_input", "Name", "gini")
    assert page.errors == []
    assert "the target is simulated" in page.text
    page.set("text_input", "Value", "0.3")
    page.set("text_input", "Value 2", "1.1")
    assert "Row 2 is left out until it has a name" in page.text
    assert page.stated.targets == {"gini": (0.3, None)}
    page.set("text_input", "Name 2", "maen")
    assert "did you mean 'mean'" in page.errors[0]
    page.set("text_input", "Name 2", "mean")
    page.set("text_input", "Error 2", "0.05")
    assert page.stated.targets == {"gini": (0.3, None), "mean": (1.1, 0.05)}
    page.set("selectbox", "Target", "simulated")
    assert page.stated.shape == "sample"


def test_moments_are_chosen_output_by_output(served):
    page = Page("model", model="herds")
    usual = page.stated.objective.moments
    of_wolves = [name for name in usual if name.startswith("wolves:")]
    assert page.widget("multiselect", "Between outputs").value == ["prey:wolves:correlation"]
    page.set("multiselect", "Moments of prey", ["median"])
    page.set("multiselect", "Between outputs", ["prey:wolves:correlation_lead_2"])
    chosen = ("prey:median", *of_wolves, "prey:wolves:correlation_lead_2")
    assert page.stated.objective.moments == chosen
    page.set("multiselect", "Outputs to fit", ["wolves"])
    assert (page.errors, page.stated.outputs) == ([], ("wolves",))


def test_settings_show_only_where_they_bear_and_a_bad_one_can_be_mended(served):
    page = Page("model", model="ar1", length="100", objective_options="moments=mean,variance")
    assert page.widget("number_input", "HP smoothing") is None
    page.set("selectbox", "Filter", "hp")
    assert page.widget("number_input", "HP smoothing").value == 1600
    page.set("selectbox", "Weights", "matrix")
    assert page.widget("number_input", "Bootstrap block") is None
    page.set("text_area", "Matrix", "1 0\n0")
    assert "must be square" in page.errors[0]
    page.set("text_area", "Matrix", "1, 0\n0, 4")
    np.testing.assert_array_equal(page.stated.objective.matrix, [[1, 0], [0, 4]])
    assert Page("model", model="sizes").widget("selectbox", "Filter") is None


def test_a_filter_that_cannot_apply_is_blamed():
    page = Page("model", model="ar1", length="60", objective_options="filter=growth")
    assert "takes logarithms" in page.errors[0]


def test_own_moments_are_the_default_and_a_link_cannot_load_any(served, tmp_path):
    assert Page("model", model="counts").stated.moment_scorer().labels == ["zeros"]
    file = tmp_path / "mine.py"
    file.write_text("def moments(series):\n    return {'largest': series.max().max()}\n")
    for name in (str(file), "mine@0123abcd"):
        assert len(Page("model", model="ar1", objective_options=f"moments={name}").errors) == 1
    serve_moments(file)
    assert Page("model", model="ar1").stated.objective.moments == (served_moments(),)
    assert Page("model", model="outbreak").stated.shape == "path"
    numbers = Page("model", model="ar1", target="largest=3").stated
    assert numbers.moment_scorer().statistics.names == (f"{served_moments()}:largest",)


def test_a_new_model_or_target_drops_what_belonged_to_the_last(served):
    rows = "\n".join(f"{day},{day * (60 - day)}" for day in range(0, 60, 2))
    data = upload_store.keep_file("cases.csv", f"day,cases\n{rows}".encode())
    own = {"shape": "path", "outputs": "cases", "time_step": "2"}
    page = Page("model", model="outbreak", data=data, scale="peak=log", **own)
    assert page.stated.length == 30
    page.set("selectbox", "Target", "simulated")
    assert page.errors == []
    assert page.link.keys() & {*own, "scale"} == {"scale"}
    page.set("selectbox", "Model", "ar1")
    assert "scale" not in page.link


@pytest.mark.parametrize("name", ["model", "runs"])
def test_a_warning_is_shown_once_beside_the_summary(name):
    levels = 100 + np.random.default_rng(0).normal(size=200).cumsum()
    data = upload_store.keep_file("prices.csv", "\n".join(["price", *map(str, levels)]).encode())
    page = Page(name, model="franke-westerhoff", data=data)
    assert page.text.count("trends like a level") == 1
    assert "Matched: Column" in page.text


def test_a_slow_model_does_not_hold_up_the_sidebar(served, tmp_path):
    gate, file = tmp_path / "gate", tmp_path / "slow.py"
    gate.touch()
    file.write_text(
        "import os, time\nimport numpy as np\nPARAMETERS = {'a': (0, 1)}\n"
        "def simulate(a, length, seed):\n"
        f"    while not os.path.exists({str(gate)!r}):\n        time.sleep(0.05)\n"
        "    return a + np.random.default_rng(seed).normal(size=length)\n"
    )
    serve([file])
    gate.unlink()
    app = AppTest.from_file(PAGES / "model.py", default_timeout=60)
    try:
        app.run()
        assert "Trying the model" in " ".join(each.proto.body for each in app.get("html"))
        assert "Objective" in [box.label for box in app.sidebar.selectbox]
    finally:
        gate.touch()
    deadline = time.monotonic() + 60
    while not app.run().get("bidi_component"):
        assert time.monotonic() < deadline
