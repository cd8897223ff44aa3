import pytest
from playwright.sync_api import expect

from pages.components.shell.menu import PLACES

pytestmark = pytest.mark.slow  # in a browser


def test_the_menu_shows_every_page_the_place_and_the_next_step(visit):
    tab = visit("model?model=ar1&length=200")
    menu, here = tab.page.locator(".st-key-menu"), tab.page.locator(".st-key-menu_here")
    expect(here).to_have_text("Model")
    expect(menu.get_by_role("link")).to_have_count(len(PLACES) + 1)
    tab.settle()
    assert menu.bounding_box()["height"] < 60  # one row

    tab.page.set_viewport_size({"width": 820, "height": 1100})
    for link in menu.get_by_role("link").all():
        expect(link).to_be_in_viewport(ratio=1)
    menu.get_by_role("link", name="Next: Surface").press("Enter")
    expect(here).to_have_text("Surface")
    expect(tab.page).to_have_title("Surface · Fitscape")
    tab.chart("surface")
    assert "length=200" in tab.page.url
