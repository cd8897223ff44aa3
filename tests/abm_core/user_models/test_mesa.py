"""A Mesa class with no wrapper."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from abm_core import InputError, get_model, seed_warning

mesa = pytest.importorskip("mesa")


def example(folder, name, parameters, more=""):
    (path := folder / "mine.py").write_text(
        f"from mesa.examples import {name}\nMODEL = {name}\nPARAMETERS = {parameters}\n{more}"
    )
    return get_model(path)


def series(model, length):
    simulation = model.simulate(model.point()[None], [3], length)
    assert not simulation.failures
    return simulation.series[0, 0]


@pytest.mark.parametrize(
    ("name", "parameters", "output"),
    [
        ("Schelling", {"homophily": (0.1, 0.7), "width": 8, "height": 8}, "pct_happy"),
        ("VirusOnNetwork", {"virus_spread_chance": (0, 1), "num_nodes": 40}, "Infected"),
        ("BoltzmannWealth", {"n": {"low": 10, "high": 30, "integer": True}}, "Gini"),
    ],
)
def test_a_bundled_example_repeats_under_its_seed(tmp_path, name, parameters, output):
    model = example(tmp_path, name, parameters, "LENGTH = 20")
    assert output in model.fitted
    assert series(model, 30).shape == (30, len(model.outputs))
    assert seed_warning(model) == ""


def test_a_ratio_that_can_be_infinite_is_left_out(tmp_path):
    model = example(tmp_path, "VirusOnNetwork", {"virus_spread_chance": (0, 1)})
    assert model.fitted == ("Infected", "Susceptible", "Resistant")
    assert "'R over S'" in model.remarks[0]


def test_scheduled_events_fire(tmp_path):
    parameters = {"sheep_reproduce": (0, 0.1), "width": 6, "height": 6, "grass_regrowth_time": 5}
    parameters |= {"initial_sheep": 1, "initial_wolves": 1}
    model = example(tmp_path, "WolfSheep", parameters, "LENGTH = 20")
    assert series(model, 10)[-1, model.fitted.index("Grass")] > 28  # of 36, from about half
    assert seed_warning(model) == ""


def test_a_sample_is_the_agents_at_the_last_step(tmp_path):
    parameters = {"width": {"low": 3, "high": 5, "integer": True}, "n": 30}
    model = example(tmp_path, "BoltzmannWealth", parameters, "SHAPE = 'sample'\nSTEPS = 20")
    wealth = series(model, 30)
    assert (model.fitted, model.fixed_length, wealth.sum()) == (("Wealth",), 30, 30)
    assert wealth.max() > 1


class Countdown(mesa.Model):
    def __init__(self, start, collects="after", rng=None):
        super().__init__(rng=rng)
        self.left, self.collects, self.mood = start, collects, "calm"
        self.log = mesa.DataCollector({"left": "left", "mood": "mood"})
        self.collect("at first")

    def collect(self, when):
        if when in self.collects:
            self.log.collect(self)

    def step(self):
        self.collect("before")
        self.left -= 1
        self.running = self.left > 0
        self.collect("after")


def countdown(collects, **more):
    parameters = {"start": {"low": 1, "high": 5, "integer": True}, "collects": collects}
    return get_model(SimpleNamespace(MODEL=Countdown, PARAMETERS=parameters, **more))


@pytest.mark.parametrize(
    ("collects", "expected"),
    [
        ("after", [2, 1, 0, 0, 0]),
        ("at first, after", [2, 1, 0, 0, 0]),
        ("never", [2, 1, 0, 0, 0]),
        ("before", [3, 2, 1, 0, 0]),
    ],
)
def test_a_model_that_stops_keeps_the_state_in_which_it_ended(collects, expected):
    state = random.getstate()
    model = countdown(collects)
    assert series(model, 5).ravel().tolist() == expected
    assert all(word in " ".join(model.remarks) for word in ("'mood'", "last row"))
    assert random.getstate() == state
    assert not any(isinstance(each, Countdown) for each in mesa.Agent._ids)


def test_pad_overrides_the_last_row():
    np.testing.assert_array_equal(series(countdown("after", PAD=9), 5).ravel(), [2, 1, 0, 9, 9])
    strict = countdown("after", PAD=False)
    assert "PAD" in strict.simulate(strict.point()[None], [0], 5).failures[0]


@pytest.mark.parametrize(
    ("holder", "said"),
    [
        (Countdown, r"\(start, collects\).*PARAMETERS"),
        (SimpleNamespace(MODEL=Countdown), "PARAMETERS"),
        (SimpleNamespace(MODEL=Countdown, PARAMETERS={"strat": (1, 5)}), "did you mean 'strat'"),
        (SimpleNamespace(MODEL=dict, PARAMETERS={"a": (1, 5)}), "mesa.Model.*define simulate"),
        (SimpleNamespace(MODEL={}, PARAMETERS={"a": (1, 5)}), "not an instance"),
    ],
)
def test_a_class_that_cannot_be_built_says_why(holder, said):
    with pytest.raises(InputError, match=said):
        get_model(holder)
