"""Who races. A peer is imported only when it has to run."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks.race import with_fitscape
from benchmarks.race.recorder import Recorder
from calibration.search import METHODS

Search = Callable[[Recorder], None]


@dataclass(frozen=True)
class Contender:
    """One of our methods, or a peer with the `module.function` of this package that runs it."""

    name: str
    title: str
    peer: str | None = None

    def load(self) -> Search:
        """Return the function that spends a recorder's budget."""
        if self.peer is None:
            return partial(with_fitscape.search, self.name)
        module, function = self.peer.split(".")
        return getattr(importlib.import_module(f"benchmarks.race.{module}"), function)


PEERS = (  # cheapest first
    Contender("cma-es", "Optuna CMA-ES", "with_optuna.cma_es"),
    Contender("dfo-ls", "DFO-LS, from the middle", "with_dfols.from_middle"),
    Contender("dfo-ls-design", "DFO-LS, from the best initial point", "with_dfols.from_design"),
    Contender("tpe", "Optuna TPE", "with_optuna.tpe"),
    Contender("black-it", "black-it", "with_black_it.search"),
    Contender("optuna-gp", "Optuna GP", "with_optuna.gp"),
)
OURS = tuple(
    Contender(name, f"`{name}`")
    for name in ("random", "nelder-mead", "bo", "turbo", "moment-bo")
    if name in METHODS
)
CONTENDERS = {each.name: each for each in (*PEERS, *OURS)}
