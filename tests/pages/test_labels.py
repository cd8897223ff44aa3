"""Streamlit knows an option by its label, so no two may share one."""

from abm_core.served import serve
from tests.pages.driver import Page

MODEL = """
import numpy as np
TITLE = "Herding"
PARAMETERS = {"a": (0, 1)}
simulate = lambda a, length, seed: np.random.default_rng(seed).normal(a, 1, length)
"""


def test_of_two_models_with_one_title_the_chosen_one_stays(tmp_path, request):
    request.addfinalizer(lambda: serve([]))
    for name in ("first", "second"):
        (tmp_path / f"{name}.py").write_text(MODEL)
    serve([tmp_path / "first.py", tmp_path / "second.py"])
    page = Page("model", model="first", length="100")
    assert page.widget("selectbox", "Model").options[1:3] == ["Herding (first)", "Herding (second)"]
    page.app.slider[0].set_value(0.25).run()
    assert page.stated.model.name == "first"
