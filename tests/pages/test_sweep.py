import numpy as np
import pytest

from tests.pages.driver import Page
from tests.pages.expected import assert_cells

SMALL = {"length": "60", "repetitions": "1"}


def test_the_link_names_the_slice_and_the_target_stays():
    page = Page("surface", sweep="chi", sweep_at="4.5", **SMALL)
    problem = page.problem
    wide = problem.replace(free=[*problem.free, "chi"])
    assert_cells(page.trace("sweep"), wide.part(problem.free, np.append(problem.held, 4.5)))
    player = page.motion("sweep")["player"]
    assert player["texts"][player["place"]].startswith("χ = 4.5 · lowest fitness")


@pytest.mark.slow  # a user's model, in workers
@pytest.mark.parametrize(("swept", "last"), [("land", "land = hills"), ("delay", "delay = 8")])
def test_a_choice_or_a_whole_number_is_swept_through_its_own_values(served, swept, last):
    page = Page("surface", model="herds", free="share", sweep=swept, **SMALL)
    assert page.errors == []
    assert page.motion("sweep")["player"]["texts"][-1].startswith(last)
    assert not any("level" in each for each in page.widget("selectbox", "Sweep").options)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"sweep": "chy"}, "did you mean 'chi'"), ({"sweep": "chi", "sweep_at": "nan"}, "finite")],
)
def test_a_bad_sweep_gets_one_sentence(fields, words):
    (error,) = Page("surface", view="curve", **SMALL, **fields).errors
    assert words in error
