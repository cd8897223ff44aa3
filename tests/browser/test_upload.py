from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow  # in a browser

PRICES = Path(__file__).parents[2] / "examples" / "prices.csv"


def test_an_upload_is_previewed_and_survives_a_reload(visit):
    tab = visit("model?model=franke-westerhoff")
    page, dialog = tab.page, tab.page.get_by_role("dialog")
    page.get_by_role("button", name="Upload your data").click()
    dialog.locator("input[type=file]").set_input_files(PRICES)
    tab.chart("upload_preview")
    expect(dialog).to_contain_text("Dropped 4 row")
    expect(dialog).to_contain_text("trends like a level")
    tab.choose("Transform", "Log returns")
    expect(dialog).to_contain_text("Log returns: 395 values")
    expect(dialog).not_to_contain_text("trends like a level")
    dialog.get_by_role("button", name="Use this data").click()
    page.wait_for_url("**data_transform=log-returns*")
    tab.go("Surface")
    page.wait_for_url("**/surface?*data_transform=log-returns*")
    page.reload()
    page.get_by_role("button", name="Change how it is read").click()
    expect(dialog).to_contain_text("Log returns: 395 values")
    page.goto(page.url.split("?")[0] + "?data=file-" + "0" * 20)
    tab.sees("no longer here")
