import contextlib
from urllib.parse import parse_qsl, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm_core import MODELS
from abm_core.moments import USUAL_MOMENTS
from calibration import MSM, InputError, Problem
from calibration.objectives import OBJECTIVES
from calibration.problem.links import (
    PROBLEM_FIELDS,
    problem_fields,
    read_bounds,
    read_pairs,
    read_problem,
    write_bounds,
    write_pairs,
)
from calibration.search import METHODS
from calibration.settings import as_text
from tests.helpers import refused

repeatable = settings(derandomize=True, database=None, deadline=None)
numbers = st.floats(allow_nan=False, allow_infinity=False)
LINK = {
    "model": "brock-hommes",
    "free": "g2, b3",
    "set": "beta=10,r=1e-3",
    "bounds": "b3=-0.5:0",
    "objective_options": "moments=mean,acf_7,weights=identity,rolling=on",
    "noise": "independent",
    "length": "200",
    "repetitions": "2",
    "seed": "7",
    "burn_in": "10",
}


def test_a_link_states_the_same_problem_as_python():
    assert read_problem(LINK) == Problem(
        "brock-hommes",
        ["g2", "b3"],
        fixed={"beta": 10, "r": 0.001},
        bounds={"b3": (-0.5, 0)},
        objective=MSM(moments=["mean", "acf_7"], weights="identity", rolling=True),
        noise="independent",
        length=200,
        repetitions=2,
        seed=7,
        burn_in=10,
    )


@repeatable
@given(numbers, numbers)
def test_bounds_survive_a_link_exactly(low, high):
    bounds = {"a": (low, high), "b": (high, low)}
    assert read_bounds(write_bounds(bounds)) == bounds


@pytest.mark.parametrize("name", [*OBJECTIVES, *METHODS])
def test_settings_survive_a_link(name):
    default = (OBJECTIVES | METHODS)[name]
    assert default.with_settings(read_pairs(write_pairs(default.settings))) == default


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": None}, "model"),
        ({"free": ""}, "No parameter is free"),
        ({"set": "beta"}, "name=value"),
        ({"set": "beta=1,5"}, "finite number, not '1,5'"),
        ({"bounds": "b3=0"}, "name=low:high"),
        ({"bounds": "b3=0:x"}, "finite number"),
        ({"length": "2O0"}, "whole number"),
        ({"seed": "9" * 5000}, "whole number"),
        ({"objective_options": "weight=identity"}, "did you mean 'weights'"),
        ({"objective_options": "weights=neweywest"}, "did you mean 'newey-west'"),
        ({"objective_options": "rolling=maybe"}, "rolling"),
        ({"objective_options": "moments="}, "No moment"),
    ],
)
def test_mangled_links_are_refused(changes, message):
    with refused(message):
        read_problem(LINK | changes)


@repeatable
@given(st.sampled_from(PROBLEM_FIELDS), st.integers(0, 20), st.text("=:,-.e019 \nπ%", max_size=4))
def test_any_damage_gives_a_sound_problem_or_a_refusal(field, place, junk):
    text = LINK.get(field, "")
    with contextlib.suppress(InputError):
        problem = read_problem(LINK | {field: text[:place] + junk + text[place + 1 :]})
        assert Problem.from_json(problem.to_json()) == problem


@st.composite
def problems(draw):
    model = MODELS[draw(st.sampled_from(["ar1", "franke-westerhoff", "brock-hommes"]))]
    names, modest = st.sampled_from(model.names), st.floats(-1e100, 1e100)
    moments = st.lists(st.sampled_from(USUAL_MOMENTS), min_size=1, unique=True)
    return Problem(
        model,
        draw(st.lists(names, min_size=1, unique=True)),
        fixed=draw(st.dictionaries(names, numbers)),
        bounds=draw(st.dictionaries(names, st.sets(modest, min_size=2, max_size=2).map(sorted))),
        objective=draw(st.just("kde") | st.builds(MSM, moments=moments, rolling=st.booleans())),
        noise=draw(st.sampled_from(["shared", "independent"])),
        length=draw(st.integers(102, 10**5)),
        repetitions=draw(st.integers(1, 50)),
        seed=draw(st.integers(0, 2**32 - 1)),
        burn_in=draw(st.integers(0, 1000)),
    )


@repeatable
@given(problems())
def test_any_problem_survives_a_url(problem):
    query = urlencode({name: as_text(value) for name, value in problem_fields(problem).items()})
    read = read_problem(dict(parse_qsl(query)))
    assert (read.free, read.fixed, read.ranges) == (problem.free, problem.fixed, problem.ranges)
    assert (read.objective, read.experiment) == (problem.objective, problem.experiment)
