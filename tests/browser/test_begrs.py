def test_a_surrogate_is_trained_and_checked(visit):
    link = "posterior?model=ar1&length=100&sampler=begrs&sampler_budget=20"
    tab = visit(f"{link}&sampler_options=length=40,inducing=8,chain_length=4")
    tab.chart("swarm")
    tab.press("Start")
    tab.sees("It is saved")
    tab.until("swarm", "plot._fullData[0].line.dash === 'dash'")
    assert len(tab.trace("posterior_card_1_0", "Simulated", "y")) == 2 * 39
