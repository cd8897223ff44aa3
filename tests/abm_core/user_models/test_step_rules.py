"""A rule for one step gives, compiled, what it gives in Python; or else it runs as Python."""

import math
import random
import time
from collections import namedtuple
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numba import njit

from abm_core import InputError, get_model
from abm_core.moments import MomentSet
from abm_core.served import serve, served_models, was_edited
from calibration import MSM, Problem, calibrate

RANGES = {"a": (0.1, 0.9, 0.5), "b": (-1, 1, 0.2)}
SLOW = "runs as plain Python"


def model_of(step, parameters=RANGES, start=(0.0,), shocks=1, **more):
    holder = SimpleNamespace(PARAMETERS=parameters, step=step, START=start, SHOCKS=shocks, **more)
    return get_model(holder)


def by_hand(step, theta, seed, length, start=(0.0,), shocks=1):
    state, rows = start, []
    for draws in np.random.default_rng(seed).standard_normal((length, shocks)).tolist():
        state, outputs = step(theta, state, tuple(draws))
        rows.append(outputs)
    return np.array(rows, dtype=float).reshape(length, -1)


def points_of(count):
    return np.random.default_rng(0).uniform([0.1, -1], [0.9, 1], (count, 2))


def assert_as_by_hand(model, step, points, length=60, thetas=None, **sizes):
    simulation = model.simulate(points, [3, 4], length)
    assert not simulation.failures
    thetas = thetas or [tuple(row) for row in points.tolist()]
    expected = [[by_hand(step, each, seed, length, **sizes) for seed in (3, 4)] for each in thetas]
    np.testing.assert_allclose(simulation.series, expected, rtol=1e-11, atol=1e-13)


def autoregression(theta, state, shocks):
    x = theta[0] * state[0] + theta[1] + shocks[0]
    return (x,), x


def every_function(theta, state, shocks):
    x, size, unit = 3 * shocks[0], abs(shocks[1]) + 1e-3, math.tanh(shocks[1]) * 0.99
    plain = (math.exp, math.expm1, math.tanh, math.sin, math.cos, math.tan, math.sinh, math.cosh)
    plain += (math.atan, math.asinh, math.erf, math.erfc, math.floor, math.ceil, math.trunc)
    plain += (math.fabs, np.exp, np.tanh, np.sign, np.abs, np.square, np.arctan, int, round)
    positive = (math.log, math.log1p, math.log2, math.log10, math.sqrt, math.gamma, math.lgamma)
    return state, (
        *(function(x) for function in plain),
        *(function(size) for function in (*positive, np.log, np.sqrt)),
        *(function(unit) for function in (math.asin, math.acos, math.atanh)),
        *(size ** theta[1], x**3, x**-2, 2**x, size**0.5, math.pow(size, x), math.log(size, 3)),
        *(x % 0.7, x % -0.7, x // 0.7, math.atan2(x, unit), math.hypot(x, unit)),
        *(min(x, unit, 1), max([x, 0]), np.clip(x, -1, 2), np.where(x > 0, x, 2 * x)),
        *(math.copysign(size, x), float(x > 1), (x > 0) & (unit < 0), np.maximum(x, unit)),
    )


def test_the_usual_functions_are_those_of_math_and_numpy():
    model = model_of(every_function, shocks=2)
    assert not model.cautions
    assert_as_by_hand(model, every_function, points_of(9), 200, shocks=2)


def test_exponentials_and_logarithms_are_right_to_the_last_places_over_their_whole_range():
    def step(theta, state, shocks):
        x, y = theta
        return state, (np.exp(x), np.expm1(x), np.tanh(x), np.log(y), np.log1p(y))

    rng = np.random.default_rng(1)
    x = np.concatenate(
        [rng.uniform(-708, 708, 2000), rng.normal(size=2000) * np.logspace(-20, 1, 2000)]
    )
    y = np.concatenate([np.logspace(-320, 308, 2000), 1 + rng.uniform(-0.5, 0.5, 2000) ** 3])
    found = model_of(step).simulate(np.column_stack([x, y]), [0], 1).series[:, 0, 0].T
    for ours, theirs in zip(found, step((x, y), (), ())[1], strict=True):
        np.testing.assert_array_max_ulp(ours, theirs, 4)


def _halved(x):
    return x / 2


WEIGHTS = np.array([0.2, 0.3, 0.5])
Market = namedtuple("Market", "price trend")


def regimes(theta, state, shocks):
    a, b = theta
    x, streak = state
    if shocks[0] > 1 or (x < 0 and not b > 0):
        return (_halved(x), 0), (x, streak)
    if -0.5 < x < 0.5:
        x += b
    elif streak >= 3:
        x = -x
    else:
        streak += 1
    for lag in range(3):
        x += 0.1 * lag * (a if shocks[1] > lag - 1 else -a)
    return (x, streak), (x, streak)


def with_arrays(theta, state, shocks):
    scores = np.exp(theta[0] * np.tanh(np.array([state[0], state[1], shocks[0]])))
    shares = scores / scores.sum()
    x = shares @ WEIGHTS + np.dot(shares, [shocks[1], theta[1], 0]) + np.mean(shares**2)
    return (x, state[0]), (x, max(shares))


@pytest.mark.parametrize("step", [regimes, with_arrays])
def test_branches_loops_helpers_and_small_arrays_are_compiled(step):
    model = model_of(step, start=(0.0, 0.0), shocks=2)
    assert not model.cautions
    assert_as_by_hand(model, step, points_of(27), start=(0.0, 0.0), shocks=2)


def test_every_kind_of_parameter_reaches_the_rule_in_its_own_type():
    parameters = {
        "rate": {"low": 0.01, "high": 1, "scale": "log"},
        "lags": {"low": 1, "high": 3, "integer": True},
        "link": {"choices": ["line", "curve"]},
        "damped": {"choices": [True, False]},
        "size": 10,
        "label": "north",
    }

    def step(theta, state, shocks):
        rate, lags, link, damped, size, label = theta
        mean = sum(state[:lags]) / lags
        x = {"line": rate * mean, "curve": math.tanh(mean)}[link] + shocks[0] / size
        x *= 0.5 if damped and label == "north" else 1
        return (x, *state[:2]), x + 2**lags

    model = model_of(step, parameters, (0.0,) * 3)
    assert not model.cautions
    changes = [
        {"rate": 0.1 * lags, "lags": lags, "link": link, "damped": damped}
        for lags in (1, 2, 3)
        for link in ("line", "curve")
        for damped in (True, False)
    ]
    thetas = [(*each.values(), 10, "north") for each in changes]
    points = np.array([model.point(each) for each in changes])
    assert_as_by_hand(model, step, points, thetas=thetas, start=(0.0,) * 3)


def test_names_for_the_parameters_the_state_and_the_outputs_and_a_start_that_depends():
    def step(theta, state, shocks):
        price = state.price * theta.a
        return Market(price, state.trend + 1), {
            "t": state.trend,
            "price": price,
            "twice": 2 * price,
        }

    model = model_of(step, start=lambda theta: Market(8 * theta.b, 0), shocks=0)
    assert [each.name for each in model.outputs] == ["price", "twice"]
    assert not model.cautions
    assert model.deterministic
    series = model.simulate(np.array([[0.5, 1], [0.5, 0.5]]), [0], 2, burn_in=1).series
    assert series[:, 0].tolist() == [[[2, 4], [1, 2]], [[1, 2], [0.5, 1]]]


def test_it_can_stand_for_numbers():
    def step(theta, state, shocks):
        return (state[0] + theta[0],), {"total": state[0] + theta[0], "double": 2 * state[0]}

    model = model_of(step, SHAPE="numbers", STEPS=40)
    assert not model.cautions
    problem = Problem(model, ["a"], targets={"total": (10, 0.1), "double": (19.5, 0.1)})
    assert problem.evaluate([[0.25]]).values == pytest.approx(0)
    assert problem.simulate([0.5]).series[0, 0, -1].tolist() == [20, 39]


def test_a_result_depends_on_neither_the_batch_nor_the_threads_nor_on_being_streamed(monkeypatch):
    model, points = model_of(regimes, start=(0.0, 0.0), shocks=2), points_of(203)
    moments = MomentSet(["variance", "kurtosis", "acf_abs_5"])
    whole = model.measure(points, [1, 2], 77, 9, moments, [1, 0]).moments
    series = model.simulate(points, [1, 2], 77, 9).series
    np.testing.assert_array_equal(whole, moments.of(np.moveaxis(series[..., ::-1], -1, -2)))
    monkeypatch.setenv("FITSCAPE_THREADS", "1")
    for part in (slice(0, 1), slice(5, 8), slice(100, 203)):
        found = model.measure(points[part], [2], 77, 9, moments, [0]).moments
        np.testing.assert_array_equal(found, whole[part, 1:, 1:])


def _refusing(x):
    if x < 0:
        raise ValueError("the stock ran out")
    return x


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: math.log(x) > 0, "the logarithm of a number at or below 0"),
        (lambda x: max(0, math.sqrt(x)), "the root of a negative number"),
        (lambda x: min(1, 1 / (x + 1)), "a division by zero"),
        (lambda x: x**1.5, "a negative number to a fractional power"),
        (lambda x: np.exp(-1000 * x), "'x2' is not finite"),
        (_refusing, "the stock ran out"),
    ],
)
def test_a_fault_fails_its_own_point_even_where_nan_would_be_lost(function, reason):
    def step(theta, state, shocks):
        return state, (shocks[0], function(theta[1]))

    model = model_of(step, {"a": (0, 1), "b": (-1, 1, 0.5)})
    points = np.array([[0.5, 0.5], [0.5, -1], [0.5, 1]])
    simulation = model.simulate(points, [7], 5)
    measurement = model.measure(points, [7], 5, 0, MomentSet(["variance"]), [0])
    assert not model.cautions
    assert list(simulation.failures) == [1]
    assert simulation.failures == measurement.failures
    assert reason in simulation.failures[1]
    assert simulation.failures[1].endswith("at a=0.5, b=-1.0 with seed 7")
    for values in (simulation.series, measurement.moments):
        assert np.isnan(values).all(axis=(1, 2, 3)).tolist() == [False, True, False]


def test_a_fault_in_a_branch_that_is_not_taken_is_none():
    def step(theta, state, shocks):
        return state, math.log(shocks[0]) if shocks[0] > 0 else theta[0]

    model = model_of(step)
    assert not model.cautions
    assert_as_by_hand(model, step, points_of(3))


SEEN = []
GENERATOR = np.random.default_rng(0)


def _remembering(x):
    SEEN.append(x)
    return x


def _shrinking(x):
    while abs(x) > 0.1:
        x /= 2
    return x


def _forgiving(x):
    try:
        return math.log(x)
    except ValueError:
        return 0


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: x + 0 * random.random(), "it uses random.random"),
        (lambda x: x + 0 * GENERATOR.normal(), "it uses GENERATOR.normal"),
        (lambda x: x + 0 * time.time(), "it uses time.time"),
        (lambda x: np.interp(x, [0, 1], [1, 2]), "it uses np.interp"),
        (lambda x: [1, 2, 3][int(abs(x)) % 3], "can take many values"),
        (_remembering, "it changes SEEN"),
        (_shrinking, "no fixed end"),
        (_forgiving, "it catches exceptions"),
    ],
)
def test_what_has_no_formula_runs_as_python_and_says_why(function, reason):
    def step(theta, state, shocks):
        return state, function(theta[0] * shocks[0])

    model = model_of(step)
    (caution,) = model.cautions
    assert SLOW in caution
    assert reason in caution
    assert_as_by_hand(model, step, points_of(2))


def test_a_rule_that_numba_compiled_is_read_as_it_was_written():
    model = model_of(njit(autoregression))
    assert not model.cautions
    assert_as_by_hand(model, autoregression, points_of(2))


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"start": 0.0}, r"START = \(0.0,\)"),
        ({"shocks": None}, "SHOCKS = 1"),
        ({"step": lambda theta, state: 0}, r"step\(theta, state, shocks\)"),
        ({"step": lambda theta, state, shocks: shocks[0]}, "return the new state and the output"),
        ({"step": lambda theta, state, shocks: ((1, 2), 3)}, "a state of 2 values"),
        ({"step": lambda theta, state, shocks: (state, shocks[1])}, "IndexError"),
    ],
)
def test_a_mistake_in_the_form_is_named_at_loading(changes, cure):
    with pytest.raises(InputError, match=cure):
        model_of(**({"step": autoregression} | changes))


def test_a_file_with_simulate_may_use_the_name_step_for_its_own_ends():
    model = model_of(autoregression, simulate=lambda theta, length, seed: np.ones(length))
    assert model.simulate(points_of(1), [0], 2).series.ravel().tolist() == [1, 1]


def test_an_objects_start_and_shocks_are_part_of_what_it_is():
    models = [model_of(autoregression, **each) for each in ({}, {"start": (1.0,)}, {"shocks": 2})]
    assert len({model.fingerprint for model in models}) == 3


def test_an_object_with_a_time_limit_is_traced_in_a_worker():
    model = model_of(autoregression, TIME_LIMIT=60)
    assert not model.cautions
    assert_as_by_hand(model, autoregression, points_of(2))


def test_a_served_file_is_followed_through_an_edit_a_break_and_its_repair(tmp_path):
    text = "PARAMETERS = {'a': (0, 1)}\nSTART, SHOCKS = (), 0\nstep = lambda t, s, z: (s, %s)\n"
    (path := tmp_path / "mine.py").write_text(text % "t.a")
    serve([path])
    try:
        for formula, value in (("2 * t.a", 1), ("t.a +", None), ("3 * t.a", 1.5)):
            assert not was_edited(model := served_models()["mine"])
            path.write_text(text % formula)
            assert was_edited(model)
            model = served_models()["mine"]
            assert bool(model.unavailable) == (value is None)
            assert value is None or model.simulate(np.array([[0.5]]), [0], 1).series.item() == value
    finally:
        serve([])


def test_the_example_recovers_its_parameters():
    path = Path(__file__).parents[3] / "examples" / "step_rule.py"
    problem = Problem(path, ["herding", "news"], length=2000)
    assert not problem.model.cautions
    best = calibrate(problem, "nelder-mead", budget=120).best
    assert best == pytest.approx({"herding": 0.02, "news": 0.5}, rel=0.05)


def sums_by_count(theta, state, shocks):
    return state, sum(theta[0] + shocks[0] for _ in range(theta[1])) + 10 * theta[2]


def sums_by_arithmetic(theta, state, shocks):
    return state, sum(theta[0] + shocks[0] for _ in range(theta[1] + 0)) + 10 * theta[2]


def multiplies(theta, state, shocks):
    return state, (theta[0] + shocks[0]) * theta[1] + 10 * theta[2]


@pytest.mark.parametrize(
    ("step", "count", "slow"),
    [
        (multiplies, 2, False),
        (multiplies, {"low": 1, "high": 4, "integer": True}, False),
        (sums_by_count, 2, True),
        (sums_by_count, {"low": 1, "high": 4, "integer": True}, True),
        (sums_by_arithmetic, 2, True),
    ],
)
def test_a_constant_or_a_count_may_be_given_another_value_than_was_declared(step, count, slow):
    model = model_of(step, {"a": (0, 1), "count": count, "level": 2.0})
    assert not model.cautions
    thetas = [(0.5, 9, 2.0), (0.5, 2, 2.0), (0.5, 0, 2.0), (0.5, 2, 3.5)]
    points = np.array(thetas)
    assert_as_by_hand(model, step, points, thetas=thetas)
    assert any(SLOW in each for each in model.cautions) == slow
    problem = Problem(model, "a", fixed={"count": 9, "level": 3.5}, length=50, repetitions=1)
    expected = by_hand(step, (0.25, 9, 3.5), problem.experiment.seeds[0], 50).mean()
    table = problem.replace(objective=MSM(moments="mean,sd")).moments([0.25])
    assert table["simulated"][0] == pytest.approx(expected)


@pytest.mark.parametrize("frozen", [False, True])
def test_a_constant_switch_may_be_turned_off(frozen):
    def step(theta, state, shocks):
        count = len(range(theta[2] + 0)) if frozen else 2
        return state, count * theta[0] + (shocks[0] if theta[1] else 0)

    model = model_of(step, {"a": (0, 1), "noisy": True, "count": 2})
    assert not model.cautions
    points = np.array([model.point({"noisy": each}) for each in (True, False)])
    assert_as_by_hand(model, step, points, thetas=[(0.5, True, 2), (0.5, False, 2)])
    assert bool(model.cautions) == frozen


def test_a_condition_that_is_compared_by_identity_is_not_frozen():
    def step(theta, state, shocks):
        late = state[0] > 40  # after the steps that are compared
        return (state[0] + 1,), theta[0] + (1 if late is True else 0)

    model = model_of(step)
    assert SLOW in model.cautions[0]
    assert_as_by_hand(model, step, points_of(2))
