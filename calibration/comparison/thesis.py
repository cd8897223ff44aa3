"""The experiments of Ahmed-Chowdhury (2021), as links, with the losses that it reports."""

from collections.abc import Mapping
from typing import NamedTuple

from calibration.problem import Problem
from calibration.problem.links import read_problem


class Preset(NamedTuple):
    """An experiment. `fields` are those of a link to the Compare page."""

    title: str
    fields: Mapping[str, str]


class Reported(NamedTuple):
    """The thesis's mean loss with Bayesian optimisation, from its Tables 6 and 7."""

    mean: float
    standard_error: float


_PROTOCOL = {"length": "100", "repetitions": "3", "budget": "100", "initial": "25", "runs": "10"}
_PROTOCOL |= {"design": "random", "methods": "moment-bo,bo,random"}
_ONE_BY_ONE = {"mode": "one-by-one", "runs": "5", "methods": "moment-bo,random"}
_FW_FREE = "beta,phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c"
_FW = _PROTOCOL | {"model": "franke-westerhoff", "free": _FW_FREE}
_BH = _PROTOCOL | {"model": "brock-hommes", "free": "g1,g2,g3,g4,b1,b2,b3,b4,beta,r,sigma"}
_KS = _PROTOCOL | {"model": "keynes-schumpeter", "free": "all", "repetitions": "10"}
_KS |= {"budget": "75", "embedding": "15"}
ECONOMY_MSM = _KS | {
    "objective_options": "aggregate=median",
    "methods": "moment-bo,turbo,bo,alebo,random",
}
ECONOMY_KDE = _KS | {"objective": "kde", "methods": "turbo,bo,alebo,random"}

PRESETS = (
    Preset(
        "Franke-Westerhoff, herding alone (Figure 25)",
        _FW | {"free": "alpha_n", "budget": "13", "initial": "3"},
    ),
    Preset("Franke-Westerhoff, 8 free (Figure 26)", _FW),
    Preset("Brock-Hommes, 11 free (Figure 27)", _BH),
    Preset(
        "Franke-Westerhoff, freed one by one (Figure 6)",
        _FW | _ONE_BY_ONE | {"free": f"{_FW_FREE},mu", "scale": "mu=linear"},
    ),
    Preset("Brock-Hommes, freed one by one (Figure 10)", _BH | _ONE_BY_ONE),
    Preset("The economy, 33 free, by moments (Figure 33)", ECONOMY_MSM),
    Preset("The economy, 33 free, by density (Figure 34)", ECONOMY_KDE),
)
_REPORTED = (
    (_FW, Reported(0.771, 0.178)),
    (_BH, Reported(1.419, 0.251)),
    (ECONOMY_MSM, Reported(1.976, 0.188)),
    (ECONOMY_KDE, Reported(2.037, 0.241)),
)


def reported(problem: Problem, budget: int) -> Reported | None:
    """Return the thesis's result if it ran this problem, at any seed, with this budget."""
    for fields, result in _REPORTED:
        if (fields["model"], fields.get("objective", "msm")) != (
            problem.model.name,
            problem.objective.name,
        ):
            continue
        theirs = read_problem({**fields, "seed": problem.seed})
        same_free = set(theirs.free) == set(problem.free) and theirs.model == problem.model
        if (
            same_free
            and budget == int(fields["budget"])
            and theirs.replace(free=problem.free) == problem
        ):
            return result
    return None
