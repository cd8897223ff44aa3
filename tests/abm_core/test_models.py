import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abm_core import MODELS, get_model
from abm_core.lane_model import LaneModel
from abm_core.moment_kernels import LANES
from abm_core.moments import DEFAULT_MOMENTS, MomentSet
from abm_core.paths import is_deterministic
from tests import twins
from tests.helpers import DEAR, EVERY_MODEL, MODELS_BY_COST, refused

every_model = pytest.mark.parametrize("model", EVERY_MODEL, indirect=True)
LANE_MODELS = [name for name, model in MODELS.items() if isinstance(model, LaneModel)]

# The mean and standard error of each default moment over 40 series of 5,000 steps, after 500
# dropped. Franke-Westerhoff was measured on the code of the thesis that Fitscape follows, and
# Brock-Hommes on the black-it library's.
REFERENCE = [
    (
        "franke-westerhoff",
        {},
        [9.5576e-05, 4.72756, 0.00675195, 0.148898, 0.148166, 0.142187, 0.141526],
        [2.85e-06, 0.0583, 0.0028, 0.00546, 0.00453, 0.00541, 0.00427],
    ),
    (
        "franke-westerhoff",
        {"sigma_c": 3.0},
        [0.00012435, 6.82784, 0.00653535, 0.230492, 0.210479, 0.217572, 0.19713],
        [4.57e-06, 0.11, 0.00317, 0.00666, 0.00529, 0.00636, 0.00566],
    ),
    (
        "brock-hommes",
        {},
        [0.385059, 2.21945, 0.917634, 0.792228, 0.801485, -0.367546, -0.294505],
        [0.00138, 0.0048, 0.000183, 0.000486, 0.000459, 0.00224, 0.00242],
    ),
    (
        "brock-hommes",
        {"g2": 0.6, "g3": 0.7, "beta": 10},
        [0.00277322, 2.99404, 0.640723, 0.37465, 0.410646, 0.00229505, 0.00317498],
        [1.18e-05, 0.0144, 0.00127, 0.00211, 0.00255, 0.00199, 0.00187],
    ),
]


@pytest.fixture
def model(request):
    return MODELS[request.param]


def anywhere(model, count):
    low, high = np.array([(each.low, each.high) for each in model.parameters]).T
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


def series_at(model, changes, seeds=(0,), length=200, burn_in=0):
    return model.simulate(model.point(changes)[None], seeds, length, burn_in).series[0, ..., 0]


@pytest.mark.parametrize(("name", "changes", "means", "errors"), REFERENCE)
def test_moments_agree_with_other_implementations(name, changes, means, errors):
    ours = MomentSet().of(series_at(MODELS[name], changes, range(40), 5000, 500))
    combined = np.hypot(errors, ours.std(axis=0, ddof=1) / np.sqrt(40))
    assert np.abs((ours.mean(axis=0) - means) / combined).max() < 4


def test_ar1_has_its_stationary_variance_and_autocorrelation():
    series = series_at(MODELS["ar1"], {"alpha": 0.6}, range(40), 5000, 100)
    ours = MomentSet(("variance", "acf_1", "acf_2")).of(series)
    errors = ours.std(axis=0, ddof=1) / np.sqrt(40)
    assert np.abs((ours.mean(axis=0) - [1 / (1 - 0.36), 0.6, 0.36]) / errors).max() < 4


@pytest.mark.parametrize("name", LANE_MODELS)
def test_kernels_equal_their_numpy_twins(name):
    # Series are short because chaos amplifies rounding.
    model, seeds = MODELS[name], [3, 4]
    points = 0.95 * model.point() + 0.05 * anywhere(model, 11)
    expected = np.array(
        [[twins.MODELS[name](p, 40, np.random.default_rng(s))[5:] for s in seeds] for p in points]
    )
    assert_allclose(model.simulate(points, seeds, 35, 5).series[..., 0], expected, atol=1e-9)
    measured = model.measure(points, seeds, 35, 5, MomentSet(), [0]).moments[:, :, 0]
    assert_allclose(measured, twins.moments(DEFAULT_MOMENTS, expected), atol=1e-8)


@pytest.mark.parametrize(
    ("up", "down"),
    [("beta", ["alpha_n", "alpha_0", "alpha_p"]), ("mu", ["phi", "chi", "sigma_f", "sigma_c"])],
)
def test_franke_westerhoff_has_two_flat_directions(up, down):
    model = MODELS["franke-westerhoff"]
    moved = {name: model.parameter(name).default / 3 for name in down}
    moved[up] = model.parameter(up).default * 3
    assert_allclose(series_at(model, moved), series_at(model, {}), atol=1e-12)


def test_brock_hommes_survives_profits_that_overflow_a_plain_softmax():
    model, changes = MODELS["brock-hommes"], {"beta": 150, "sigma": 5, "g4": 0.5}
    expected = twins.brock_hommes(model.point(changes), 40, np.random.default_rng(0))
    assert_allclose(series_at(model, changes, length=40)[0], expected, atol=1e-9)


@every_model
def test_defaults_and_presets_lie_in_the_bounds_and_simulate(model):
    for changes in [{}, *map(model.preset, model.presets)]:
        point = model.point(changes)
        assert all(p.low <= x <= p.high for p, x in zip(model.parameters, point, strict=True))
        series = model.simulate(point[None], [0, 1], 60).series
        assert series.shape == (1, 2, 60, len(model.outputs))
        assert np.isfinite(series).all()
    assert set(model.showcase) <= set(model.names)


@every_model
def test_noise_depends_on_the_seed_alone(model):
    points = np.vstack([model.point(), anywhere(model, 18)])
    together = model.simulate(points, [5, 6], 60).series
    alone = [model.simulate(point[None], [6], 60).series[0, 0] for point in points]
    assert_array_equal(together[:, 1], alone)
    assert np.array_equal(together[0, 0], together[0, 1]) == is_deterministic(model)


@every_model
def test_burn_in_drops_the_first_steps(model):
    assert_array_equal(
        series_at(model, {}, length=40, burn_in=21), series_at(model, {}, length=61)[:, 21:]
    )


@pytest.mark.parametrize("name", MODELS_BY_COST)
@pytest.mark.parametrize("threads", ["1", "3"])
def test_measuring_gives_the_same_bits_as_storing(name, threads, monkeypatch):
    model = MODELS[name]
    monkeypatch.setenv("FITSCAPE_THREADS", threads)
    count = 4 if name == DEAR else 2 * LANES + 5
    points, moments = anywhere(model, count), MomentSet(("skewness", *DEFAULT_MOMENTS))
    simulation = model.simulate(points, [1, 2], 101, 19)
    stored, failed = moments.of(simulation.series[..., 0]), list(simulation.failures)
    measured = model.measure(points, [1, 2], 101, 19, moments, [0]).moments[:, :, 0]
    assert_array_equal(np.delete(measured, failed, 0), np.delete(stored, failed, 0))
    assert not np.isfinite(measured[failed]).any()


def test_unknown_names_suggest_the_nearest():
    with refused("did you mean 'brock-hommes'"):
        get_model("Brock Hommes")
    with refused("did you mean 'BH1'"):
        get_model("brock-hommes").preset("bh1")
    with refused("choose from alpha"):
        get_model("ar1").point({"zzz" * 1000: 1})
