import pytest

pytestmark = pytest.mark.slow  # in a browser


def test_a_surrogate_is_trained_and_then_serves_another_data_set(visit):
    link = "posterior?model=ar1&length=100&sampler=begrs&sampler_budget=20"
    link += "&sampler_options=length=40,inducing=8,chain_length=4"
    for seed, words in ((0, "It is saved"), (1, "training needed no new simulation")):
        tab = visit(f"{link}&seed={seed}")
        tab.chart("swarm")
        tab.press("Start")
        tab.sees(words)
        tab.until("swarm", "plot._fullData[0].line.dash === 'dash'")
        assert len(tab.trace("posterior_card_1_0", "Simulated", "y")) == 2 * 39
