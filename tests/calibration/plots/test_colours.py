"""The palettes under colour blindness. tests/pages/driver.py checks each page's charts."""

from itertools import combinations

import numpy as np
import pytest

from calibration.lessons.plots.sketches import SAMPLE_COLOURS
from calibration.plots import layers, style
from tests.colour_vision import APART, VISIONS, confusions_in, least_distance, seen

PALETTES = {
    "rivals": [style.POSTERIOR, *(colour for colour, _ in style.RIVALS)],
    "moments": [*layers._PALE, style.FAILED],
    "samples": SAMPLE_COLOURS,
}


@pytest.mark.parametrize("name", PALETTES)
def test_any_two_colours_of_a_palette_differ_for_every_eye(name):
    assert [p for p in combinations(PALETTES[name], 2) if least_distance(*p) < APART] == []


@pytest.mark.parametrize("vision", VISIONS)
@pytest.mark.parametrize("target", [style.TARGET, "#e6ebf1"], ids=["light", "dark"])
def test_target_and_simulation_differ_in_lightness_alone(target, vision):
    assert abs(seen(target, vision)[0] - seen(style.SIMULATED, vision)[0]) > 25


@pytest.mark.parametrize("vision", VISIONS)
def test_a_maps_colours_run_one_way_in_lightness(vision):
    for scale in (style.FITNESS_COLOURS, style.UNCERTAINTY_COLOURS, style.GAIN_COLOURS[::-1]):
        assert (np.diff([seen(colour, vision)[0] for colour in scale]) < -5).all()


def test_the_check_finds_red_against_green_unless_the_forms_differ():
    def chart(dash):
        lines = [style.line([], [], "A", "#d62728"), style.line([], [], "B", "#2ca02c", dash)]
        return {"chart": {"data": [line.to_plotly_json() for line in lines]}}

    assert confusions_in(chart("solid")) == ["chart: A (#d62728) and B (#2ca02c)"]
    assert confusions_in(chart("dot")) == []
