"""A link that cannot be followed gets one sentence, and no traceback."""

import pytest

from tests.pages.driver import Page


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"model": "frank-westerhof"}, "did you mean 'franke-westerhoff'"),
        ({"free": "alhpa"}, "did you mean 'alpha'"),
        ({"free": ""}, "No parameter is free"),
        ({"bounds": "alpha=1:0"}, "reversed"),
        ({"bounds": "alpha=1:1"}, "equal"),
        ({"bounds": "alpha"}, "name=value"),
        ({"bounds": "alpha=50:60"}, "Every simulation in this region failed"),
        ({"set": "alpha=nan"}, "finite number"),
        ({"set": "alpha=1e300"}, "cannot be simulated"),
        ({"length": "5"}, "too short"),
        ({"length": "99999999999"}, "1,000,000"),
        ({"length": "1000000", "repetitions": "999"}, "past the limit"),
        ({"data": "/etc/passwd"}, "Unknown target"),
        ({"objective_options": "wieghts=identity"}, "did you mean 'weights'"),
        ({"objective_options": "moments="}, "No moment"),
        ({"zoom": "alpha=1:0"}, "zoom"),
        ({"model": "franke-westerhoff", "set": "mu=0"}, "target is constant"),
    ],
)
def test_bad_input_gets_one_sentence(fields, words):
    errors = Page("surface", **{"model": "ar1", **fields}).errors
    assert len(errors) == 1
    assert words in errors[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"run": "../../secret"}, "not a run's id"),
        ({"run": "0123456789ab"}, "no saved run"),
        ({"method": "bo", "budget": "5000"}, "1,000"),
        ({"method": "bo", "method_options": "kernel=matern"}, "did you mean"),
    ],
)
def test_a_bad_run_gets_one_sentence(fields, words):
    errors = Page("calibrate", model="ar1", **fields).errors
    assert len(errors) == 1
    assert words in errors[0]


@pytest.mark.parametrize("points", ["0.5", "a:b", "0.5:2", ",".join(["0.5:0.5"] * 61)])
def test_mangled_points_get_one_sentence(points):
    errors = Page("gaussian_processes", gp_lesson="conditioning", gp_points=points).errors
    assert len(errors) == 1
    assert "gp_points" in errors[0]
