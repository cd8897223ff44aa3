import pandas as pd
import pytest

from calibration import Problem
from calibration.regions.study import find_regions

pytestmark = pytest.mark.slow  # in a browser


def test_a_region_is_learnt_verified_and_exported(visit):
    tab = visit("regions?model=ar1&length=100&region_budget=24&region_verify=10")
    tab.until("region", "plot._fullData.some(t => t.name === 'Predicted')")
    tab.press("Start")
    tab.sees("New run")
    expected = find_regions(Problem("ar1", length=100), budget=24).verify(10)
    tab.settle()
    tab.press("Verify by simulation")
    tab.sees(expected.in_words())
    with tab.page.expect_download() as download:
        tab.press("Export CSV")
    exported = pd.read_csv(download.value.path())
    pd.testing.assert_series_equal(
        exported["fitness"], expected.table["fitness"], check_index=False
    )
