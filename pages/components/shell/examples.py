"""One-click examples: each is a page and a link."""

from typing import NamedTuple

from abm_core.models.caiani.parameters import BARDE_MEAN
from calibration.problem.links import write_pairs
from pages.components.shell.tour import TOURS, opening


class Example(NamedTuple):
    """A button on Start."""

    label: str
    page: str
    fields: dict[str, str]


class Audience(NamedTuple):
    """A kind of user, and where they might begin."""

    title: str
    promise: str
    examples: tuple[Example, ...]
    shown: int = 2  # the rest are under "More"


_MARKET = TOURS["on"].fields
_STOCK_FLOW = {
    "model": "caiani",
    "data": "us-macro",
    "repetitions": "3",
    "try": write_pairs(BARDE_MEAN),
}
_NATURE = {
    "model": "buckets",
    "data": "five-buckets",
    "objective": "thin-profile",
    "free": "D1,D3",
    "set": "D2=0.15",
    "bounds": "D1=0.05:0.3,D3=0.1:0.6",
}

AUDIENCES = (
    Audience(
        "Teaching or learning",
        "See why a search goes where it goes.",
        (
            Example(
                "Learn Gaussian processes by clicking",
                "gaussian_processes",
                {"gp_lesson": "conditioning"},
            ),
            Example("Play against the optimiser", "bayesian_optimisation", {"bo_lesson": "duel"}),
            Example("Learn what calibration is", "calibration_basics", {"basics_lesson": "moment"}),
            Example(
                "Watch a GP find one parameter",
                "calibrate",
                {"model": "ar1", "method": "bo", "budget": "15", "initial": "3"},
            ),
            Example(
                "See what ABC accepts",
                "posterior",
                {
                    "model": "ar1",
                    "noise": "independent",
                    "sampler": "abc-rejection",
                    "posterior_view": "tolerance",
                },
            ),
        ),
    ),
    Audience(
        "Checking a model",
        "What is flat, and what blows up?",
        (
            Example(
                "Find where a market explodes",
                "surface",
                {"model": "brock-hommes", "free": "g2,g4", "view": "heatmap"},
            ),
            Example(
                "Find every setting that gives growth",
                "regions",
                {"model": "islands", "free": "all", "repetitions": "1"},
            ),
            Example("Tune a simulator that is wrong", "surface", _NATURE),
            Example(
                "Find where a simulator is wrong",
                "posterior",
                _NATURE | {"sampler": "basis-emulator"},
            ),
            Example(
                "See which parameters matter",
                "surface",
                {
                    "model": "franke-westerhoff",
                    "free": "phi,chi,alpha_n,alpha_0,alpha_p,sigma_c",
                    "noise": "independent",
                    "view": "all",
                },
            ),
            Example(
                "Find what the data cannot tell apart",
                "checks",
                {"model": "franke-westerhoff", "free": "all", "noise": "independent"},
            ),
        ),
    ),
    Audience(
        "Judging a result",
        "Fit a model to real data, and test the fit.",
        (
            Example("Reproduce a published estimate", *opening("published")),
            Example("See the data reject a model", *opening("on")),
            Example("Try an economy against US cycles", *opening("economy")),
            Example("What if benefits were higher?", "what_if", {"model": "keynes-schumpeter"}),
            Example("Try Barde's estimate of a whole economy", "model", _STOCK_FLOW),
            Example("Calibrate to the S&P 500", "calibrate", _MARKET),
            Example(
                "See how sure that estimate is", "posterior", _MARKET | {"sampler_budget": "8000"}
            ),
            Example(
                "Train once, then estimate on any data",
                "posterior",
                {"model": "var1", "free": "b11,b12,b21,b22", "sampler": "begrs"},
            ),
            Example(
                "See which method needs fewest simulations",
                "compare",
                {"model": "franke-westerhoff", "free": "alpha_0,sigma_f,sigma_c"},
            ),
        ),
        shown=3,
    ),
)
