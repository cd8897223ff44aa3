"""When each built-in model's caveat bears on a fit. Each is that model's `caveat_for`.

A ridge or a mirror image is no trouble if a parameter that it needs to move is held.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

from abm_core.model import Model
from abm_core.parameters import Value

Held = Mapping[str, Value]
_FEW = 7  # parameters: as many as the usual moments


def of_franke_westerhoff(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """Each of its two ridges, if it is open."""
    ridges = {
        "β up with the three α down": ("beta", "alpha_n", "alpha_0", "alpha_p"),
        "μ up with φ, χ and both σ down": ("mu", "phi", "chi", "sigma_f", "sigma_c"),
    }
    found = [words for words, names in ridges.items() if _can_scale(held, *names)]
    if len(found) == 1:
        return f"One direction is exactly flat: {found[0]} in proportion."
    return model.caveat if found else ""


def of_brock_hommes(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """Two rules can swap if, in trend and in bias, both are free or both are held alike."""
    pairs = [
        f"{first} and {second}"
        for first, second in combinations(range(1, 5), 2)
        if all(held.get(f"{part}{first}") == held.get(f"{part}{second}") for part in "gb")
        and not {f"g{first}", f"b{first}"} <= held.keys()
    ]
    if not pairs:
        return ""
    who = f"Rules {pairs[0]}" if len(pairs) == 1 else "The rules"
    return f"{who} can swap labels, so distant points give the very same series."


def of_two_rules(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """Its ridge moves beta, nu and the cost together."""
    return model.caveat if "nu" not in held and _can_scale(held, "beta", "nu", "cost") else ""


def of_buckets(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """Both drains must be free to swap."""
    return "" if {"D1", "D2"} & held.keys() else model.caveat


def of_the_economy(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """It is about many parameters, fitted to growth alone."""
    many = len(model.parameters) - len(held) > _FEW
    return model.caveat if many and tuple(outputs) == model.fitted else ""


def of_caiani(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """It is no trouble if only those that the data tell of are free."""
    informed = {"gamma1", "h_goods", "lambda", "sigma_fn", "upsilon"}
    return "" if set(model.variable) - held.keys() <= informed else model.caveat


def of_the_network(model: Model, held: Held, outputs: Sequence[str]) -> str:
    """One slope is enough for one parameter."""
    return model.caveat if len(set(model.variable) - held.keys()) > 1 else ""


def _can_scale(held: Held, first: str, *others: str) -> bool:
    """Whether one can rise as the others fall in proportion. One held at 0 need not move."""
    free = [name for name in others if name not in held]
    return first not in held and bool(free) and not any(held.get(name) for name in others)
