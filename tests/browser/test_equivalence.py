import pytest

pytestmark = pytest.mark.slow  # in a browser


def test_a_changed_model_is_told_from_itself_and_the_list_of_models_unfolds(visit):
    tab = visit("equivalence?model=ar1&length=100&pair_points=8&changes=alpha%3D0.9")
    tab.sees("The models differ.")
    tab.chart("equivalence_steps_0")
    tab.press("Change the second")
    tab.page.get_by_role("button", name="Undo all").click()
    tab.sees("the means are within 0.5 standard deviations")
    tab.page.keyboard.press("Escape")

    box = tab.page.get_by_role("combobox", name="Model", exact=True)
    for typed, option in (("more", "from papers"), ("VAR", "VAR(1)")):
        tab.settle()
        box.click()
        box.fill(typed)
        tab.page.get_by_role("option", name=option).click()
    tab.sees("Both vary b11, b12")
