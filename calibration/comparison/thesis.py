"""The experiments of Ahmed-Chowdhury (2021), as links, with the losses that it reports.

Rougier's (2021) closing race is here too.
"""

from collections.abc import Mapping
from typing import NamedTuple

from calibration.comparison.contenders import Contender
from calibration.comparison.contest import Comparison
from calibration.inference.base import Sampler
from calibration.problem import Problem
from calibration.problem.links import read_problem


class Preset(NamedTuple):
    """An experiment. `fields` are those of a link to the Compare page."""

    title: str
    fields: Mapping[str, str]


class Reported(NamedTuple):
    """A mean loss over ten runs, from the thesis's Tables 5 to 7."""

    mean: float
    standard_error: float


class ThesisResult(NamedTuple):
    """One row of those tables, and the series that each of our runs on its terms may simulate."""

    title: str
    result: Reported
    simulations: int


_PROTOCOL = {"length": "100", "repetitions": "3", "budget": "100", "initial": "25", "runs": "10"}
_PROTOCOL |= {"design": "random", "methods": "moment-bo,bo,random"}
_ONE_BY_ONE = {"mode": "one-by-one", "runs": "5", "methods": "moment-bo,random"}
_FW_FREE = "beta,phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c"
_FW = _PROTOCOL | {"model": "franke-westerhoff", "free": _FW_FREE}
_BH = _PROTOCOL | {"model": "brock-hommes", "free": "g1,g2,g3,g4,b1,b2,b3,b4,beta,r,sigma"}
_MEDIAN = {"objective_options": "aggregate=median"}  # from Figure 27 on
_DENSITY = {"objective": "kde", "repetitions": "10", "methods": "bo,random"}
_KS = _PROTOCOL | _MEDIAN | {"model": "keynes-schumpeter", "free": "all", "repetitions": "10"}
_KS |= {"budget": "75", "embedding": "15"}
ECONOMY_MSM = _KS | {"methods": "moment-bo,turbo,bo,alebo,random"}
ECONOMY_KDE = _KS | {"objective": "kde", "methods": "turbo,bo,alebo,random"}
_STEPS = 5000
_MCMC = {"methods": "mcmc", "posterior_budget": str(_STEPS)}
_AR1 = {"model": "ar1", "budget": "12", "initial": "2"}

PRESET_GROUPS = {
    "By moments": (
        Preset(
            "Franke-Westerhoff, herding alone (Figure 25)",
            _FW | {"free": "alpha_n", "budget": "13", "initial": "3"},
        ),
        Preset("Franke-Westerhoff, 8 free (Figure 26)", _FW),
        Preset("Brock-Hommes, 11 free (Figure 27)", _BH | _MEDIAN),
        Preset(
            "Franke-Westerhoff, freed one by one (Figure 6)",
            _FW | _ONE_BY_ONE | {"free": f"{_FW_FREE},mu", "scale": "mu=linear"},
        ),
        Preset("Brock-Hommes, freed one by one (Figure 10)", _BH | _ONE_BY_ONE),
    ),
    "The economy, with ALEBO (Table 7)": (
        Preset("The economy, 33 free, by moments (Figure 33)", ECONOMY_MSM),
        Preset("The economy, 33 free, by density (Figure 34)", ECONOMY_KDE),
    ),
    "By density": (
        Preset("AR(1) by density (Figure 28)", _PROTOCOL | _DENSITY | _AR1),
        Preset("Franke-Westerhoff by density (Figure 29)", _FW | _DENSITY),
        Preset("Brock-Hommes by density (Figure 30)", _BH | _DENSITY | _MEDIAN),
    ),
    "100 evaluations against 5,000 steps of MCMC": (
        Preset("Franke-Westerhoff, MCMC alone (Table 5)", _FW | _MCMC),
        Preset("Brock-Hommes, MCMC alone (Table 5)", _BH | _MCMC),
        Preset(
            "Franke-Westerhoff, all three (Table 6)",
            _FW | _MCMC | {"methods": "bo,mcmc,bo:kde:repetitions=10"},
        ),
        Preset(
            "Brock-Hommes, all three (Table 6)",
            _BH | _MEDIAN | _MCMC | {"methods": "bo,mcmc,bo:kde:aggregate=median:repetitions=10"},
        ),
    ),
    "Rougier (2021)": (
        Preset(
            "Buckets: the simplex on sse, BO on thin-profile",
            {"model": "buckets", "free": "all", "data": "five-buckets", "objective": "sse"}
            | {"methods": "nelder-mead,simplex-bo:thin-profile", "budget": "100", "runs": "10"},
        ),
    ),
}
PRESETS = tuple(preset for group in PRESET_GROUPS.values() for preset in group)

_CHAINS = {"objective": "kde", "budget": str(_STEPS)}  # the problem that `mcmc` scores
_LABELS = {"bo": "BO", "alebo": "ALEBO", "mcmc": "MCMC"}
_REPORTED = (
    (_FW, "bo", Reported(0.771, 0.178)),
    (_FW | _CHAINS, "mcmc", Reported(0.908, 0.089)),
    (_FW | _DENSITY, "bo", Reported(1.301, 0.186)),
    (_BH | _MEDIAN, "bo", Reported(1.419, 0.251)),
    (_BH | _CHAINS, "mcmc", Reported(1.318, 0.312)),
    (_BH | _DENSITY | _MEDIAN, "bo", Reported(1.481, 0.170)),
    (ECONOMY_MSM, "bo", Reported(1.976, 0.188)),
    (ECONOMY_MSM, "alebo", Reported(2.018, 0.243)),
    (ECONOMY_KDE, "bo", Reported(2.037, 0.241)),
    (ECONOMY_KDE, "alebo", Reported(2.141, 0.349)),
)


def reported(problem: Problem, budget: int, method: str = "bo") -> Reported | None:
    """Return the thesis's result if it ran this problem, at any seed, with this budget."""
    for fields, name, result in _REPORTED:
        theirs = fields["model"], fields.get("objective", "msm"), name, int(fields["budget"])
        if theirs != (problem.model.name, problem.objective.name, method, budget):
            continue
        same = read_problem({**fields, "seed": problem.seed})
        same_free = set(same.free) == set(problem.free) and same.model == problem.model
        if same_free and same.replace(free=problem.free) == problem:
            return result
    return None


def reported_in(comparison: Comparison, dimension: int | None = None) -> list[ThesisResult]:
    """The thesis's results on the terms of any contender. Its BO stands beside every search."""
    whole = comparison.narrowed(dimension) if dimension else comparison.problem
    found: dict[Reported, ThesisResult] = {}
    for contender in map(Contender.of, comparison.methods):
        problem, method = contender.posed(whole), contender.method
        budget, names = comparison.budget_of(contender), ["bo", method.name]
        if isinstance(method, Sampler):
            if method.name not in _LABELS:
                continue
            problem, names = method.scored(problem) or problem, [method.name]
        for name in names:
            if result := reported(problem, budget, name):
                other = problem.objective.name != whole.objective.name and name != "mcmc"
                title = f"The thesis's {_LABELS[name]}" + f" on {problem.objective.name}" * other
                found[result] = ThesisResult(title, result, budget * problem.repetitions)
    return list(found.values())
