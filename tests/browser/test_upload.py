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


def test_a_question_is_answered_and_a_column_pointed_at(visit, tmp_path):
    first = [f"{step},{step * 7 % 11}.5" for step in range(9)]
    second = [f"{step},{step * 5 % 13}.25,{step * step % 17}" for step in range(30)]
    lines = ["<b>Exports</b>", "t,a", *first, "", "Imports", "t,b,c", *second]
    (path := tmp_path / "trade.csv").write_text("\n".join(lines), encoding="utf-8")
    tab = visit("model?model=ar1")
    page, dialog = tab.page, tab.page.get_by_role("dialog")
    page.get_by_role("button", name="Upload your data").click()
    dialog.locator("input[type=file]").set_input_files(path)
    expect(dialog.locator('tr[data-line="1"] td').first).to_have_text("<b>Exports</b>")
    dialog.get_by_role("button", name="Lines 15 to 44").click()
    expect(dialog).to_contain_text("30 values, 0 to 29. Using column 'b'")
    dialog.locator('tr[data-line="16"] td').nth(2).click()
    expect(dialog.locator('tr[data-line="17"] td.value')).to_have_text("4")
    dialog.get_by_text("Last row", exact=True).click()
    tab.settle()
    dialog.locator('tr[data-line="39"] td').first.click()
    expect(dialog).to_contain_text("25 values, 0 to 24. Using column 'c'")
    dialog.get_by_role("button", name="Use this data").click()
    page.wait_for_url("**data_rows=15-39*")
    page.reload()
    page.get_by_role("button", name="Change how it is read").click()
    expect(dialog).to_contain_text("25 values, 0 to 24. Using column 'c'")
    tab.choose("Block", "1: lines 3 to 11")
    expect(dialog).to_contain_text("9 values, 0 to 8. Using column 'a'")
