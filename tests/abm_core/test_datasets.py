import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.datasets import macrodata

from abm_core.datasets import as_dataset
from calibration import Problem
from tests.helpers import refused


def test_us_gdp_is_quarterly_log_growth():
    levels = macrodata.load_pandas().data["realgdp"]
    assert_allclose(as_dataset("us-gdp").values[:, 0], np.log1p(levels.pct_change()[1:]))


def test_the_six_us_series_are_in_the_units_of_caianis_outputs():
    raw, data = macrodata.load_pandas().data, as_dataset("us-macro")
    last, levels = raw.iloc[-1], raw[["realgdp", "realcons", "realinv", "pop", "cpi"]]
    growth = 100 * np.log(levels.iloc[-1] / levels.iloc[-2])
    expected = [growth[name] - growth["pop"] for name in ("realgdp", "realcons", "realinv")]
    expected += [raw["unemp"][-200:].mean() - last["unemp"], last["tbilrate"] / 4, growth["cpi"]]
    assert_allclose(data.values[-1], expected)


@pytest.mark.slow  # it compiles the economy
def test_caiani_fits_them_after_its_own_burn_in():
    problem = Problem("caiani", data="us-macro")
    assert problem.outputs == problem.model.fitted[:6]
    assert (problem.length, problem.burn_in, problem.replace(burn_in=0).burn_in) == (200, 300, 0)


@pytest.mark.parametrize("form", [list, np.array, pd.Series, pd.DataFrame])
def test_every_form_of_data_gives_one_column(form):
    assert_array_equal(as_dataset(form([1, 2, 4])).values, [[1.0], [2.0], [4.0]])


def test_a_dataset_is_a_copy_that_is_equal_by_content():
    values = np.arange(5.0)
    dataset = as_dataset(values)
    values[0] = 9
    assert {dataset} == {as_dataset(np.arange(5.0))}
    assert dataset != as_dataset(values)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("sp50", "did you mean 'sp500'"),
        ([], "0 values"),
        (np.zeros((20, 0)), "column"),
        (np.zeros(1_000_001), "1,000,000"),
        ([1, np.nan, np.inf], r"row 2 \(2 in all\)"),
        (pd.Series([1, None], dtype="Int64"), "row 2"),
        (pd.DataFrame({"date": ["Monday"], "x": [1]}), "'date' .* numbers"),
        ([1j, 2j], "numbers"),
        (np.zeros((2, 2, 2)), "series of numbers"),
        (3.0, "series of numbers"),
    ],
)
def test_bad_data_is_refused(data, message):
    with refused(message):
        as_dataset(data)


def test_the_us_accounts_are_levels_and_a_share():
    data, source = as_dataset("us-accounts"), macrodata.load_pandas().data
    assert data.columns == ("gdp", "consumption", "investment", "unemployment")
    assert_allclose(
        data.values * [1, 1, 1, 100], source[["realgdp", "realcons", "realinv", "unemp"]]
    )
