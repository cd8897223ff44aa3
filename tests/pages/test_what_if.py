import pytest

from calibration import calibrate, infer
from calibration.runs.store import save_run
from pages.components.studies.run_links import link_to
from tests.pages.driver import Page, problem_of
from tests.pages.expected import draws_rightly

SMALL = {"model": "ar1", "length": "100", "noise": "independent", "effort": "quick"}


def test_a_saved_run_brings_its_confidence_region():
    save_run(run := calibrate(problem_of(SMALL), "nelder-mead", 15))
    page = draws_rightly("what_if", **SMALL | link_to(run), to="0.1", outcomes="sd")
    assert "40 points of the 95% confidence region" in page.text
    assert "the model gives a fall in the standard deviation of x." in page.text
    assert not page.app.get("download_button")[0].proto.disabled


def test_a_posterior_brings_its_draws():
    save_run(posterior := infer(problem_of(SMALL), "abc-rejection", 300))
    assert "40 draws from the posterior" in Page("what_if", **SMALL | link_to(posterior)).text


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"change": "tax"}, "'change' is not valid"),
        ({"to": "1:2:3:4"}, "write low:high"),
        ({"outcomes": "wages:mean"}, "wages"),
    ],
)
def test_a_mistake_is_named(fields, words):
    (error,) = Page("what_if", **SMALL, **fields).errors
    assert words in error
