import subprocess
import sys

from pages.components.shell.menu import PLACES, place_after
from tests.pages.driver import NAMES, PAGES


def test_the_menu_lists_every_page_once():
    assert sorted(each.name for each in PLACES) == NAMES
    assert {each.then for each in PLACES} <= {"", *NAMES}


def test_the_next_steps_lead_from_every_page_to_the_last():
    for place in PLACES:
        way = [place]
        while following := place_after(way[-1]):
            assert following not in way
            way.append(following)
        assert way[-1] == PLACES[-1]


def test_the_menu_loads_nothing_of_the_models():
    code = "import sys, pages.components.shell.menu; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=PAGES.parent, text=True)
    assert not {"abm_core", "calibration", "numba", "torch"} & set(loaded.split())
