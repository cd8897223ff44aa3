"""A model's caveat is given only where it bears on the parameters that are free."""

import pytest

from calibration import Problem, check

ALPHAS = "alpha_n,alpha_0,alpha_p"


@pytest.mark.parametrize(
    ("model", "free", "fixed", "words"),
    [
        ("franke-westerhoff", "alpha_0,sigma_c", {}, ""),
        ("franke-westerhoff", "beta,alpha_n,alpha_p", {}, ""),
        ("franke-westerhoff", "beta,alpha_n,alpha_p", {"alpha_0": 0}, "One direction"),
        ("franke-westerhoff", f"beta,{ALPHAS}", {}, "One direction is exactly flat: β"),
        ("franke-westerhoff", "all", {}, "Two directions"),
        ("brock-hommes", "g2,b2", {}, ""),
        ("brock-hommes", "g2,g3", {}, ""),
        ("brock-hommes", "b2,b3", {}, "Rules 2 and 3"),  # their trends are held alike
        ("brock-hommes", "all", {}, "The rules can swap"),
        ("brock-hommes-2", "beta,nu", {}, ""),
        ("brock-hommes-2", "beta,nu,cost", {}, "act only through"),
        ("buckets", "D1,D3", {}, ""),
        ("buckets", "D1,D2", {}, "swap drains"),
        ("keynes-schumpeter", "phi,chi", {}, ""),
        ("keynes-schumpeter", "all", {}, "One series"),
        ("caiani", "gamma1,upsilon", {}, ""),
        ("caiani", "all", {}, "only five"),
        ("hiv-network", "all", {}, "one slope"),
    ],
)
def test_a_caveat_needs_its_parameters_free(model, free, fixed, words):
    caveat = Problem.quietly(model, free=free, fixed=fixed).caveat
    assert words in caveat
    assert bool(caveat) == bool(words)


@pytest.mark.parametrize("fixed", [{}, {"alpha_0": 0}])
def test_it_agrees_with_the_flat_directions_that_the_checks_find(fixed):
    problem = Problem("franke-westerhoff", "beta,alpha_n,alpha_p", fixed=fixed, length=300)
    flat = check(problem, "identification", effort="quick").facts["flat_directions"]
    assert len(flat) == bool(problem.caveat)
