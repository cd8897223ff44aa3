"""Every page with every model and kind of objective, and Calibrate with every method."""

import pytest

from abm_core import MODELS
from calibration import calibrate
from calibration.runs.store import save_run
from calibration.search import METHODS
from tests.helpers import DEAR
from tests.pages.driver import NAMES, problem_of
from tests.pages.expected import draws_rightly

pytestmark = pytest.mark.slow  # exhaustive pairings
SMALL = {"length": "60", "repetitions": "1", "budget": "8", "initial": "6", "effort": "quick"}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("page", NAMES)
def test_every_page_draws_every_model(page, model):
    fields = {"model": model, "length": "100"}
    if model == DEAR and page in ("checks", "equivalence"):
        pytest.skip("thousands of simulations; keynes-schumpeter is the economy for these pages")
    if model == DEAR:
        fields |= SMALL | {"length": "30", "burn_in": "0"}
    if model in ("hiv-network", "drug-market"):  # a millisecond or two a run
        fields |= SMALL | {"length": "30", "detail": "17", "sampler_budget": "1000"}
    save_run(calibrate(problem_of(fields), "sobol", 5))
    draws_rightly(page, **fields)


@pytest.mark.parametrize(("model", "objective"), [("ar1", "kde"), ("buckets", "thin-profile")])
@pytest.mark.parametrize("page", NAMES)
def test_every_page_draws_an_objective_without_residuals(page, model, objective):
    fields = {"model": model, "objective": objective, **SMALL}
    save_run(calibrate(problem_of(fields), "sobol", 5))
    draws_rightly(page, **fields)


@pytest.mark.parametrize("free", ["g4", "g2,g4", "all"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_draws_where_simulations_fail(method, free):
    draws_rightly("calibrate", model="brock-hommes", free=free, method=method, repetitions="1")
