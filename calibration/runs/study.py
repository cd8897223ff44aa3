"""Saved work other than a search, such as a posterior: a loop of rounds that can be resumed."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm_core import InputError, Model
from abm_core.errors import whole_number
from abm_core.limits import MAX_STUDY_BUDGET, checked_seed
from abm_core.seeds import Stream, generator
from calibration.diagnostics.card import Card
from calibration.problem import Problem, checked_problem
from calibration.settings import Configurable

# What one round adds: arrays, and plain JSON data. `spent` counts the budget used so far, and
# `done` ends the study before the budget does.
Round = dict[str, Any]


class Study(ABC):
    """Each round depends only on those before and on the seed, so a resumed study is the same."""

    kind: ClassVar[str]  # names it in a saved run; also its page and its command
    stream: ClassVar[Stream]

    def __init__(self, problem: Problem, method: Configurable, budget: int, seed: int) -> None:
        self.problem, self.method = checked_problem(problem), method
        self.budget = whole_number("the budget", budget, 1, MAX_STUDY_BUDGET)
        self.seed = checked_seed(seed)
        self.rounds: list[Round] = []
        self.id: str | None = None
        self.name = ""
        self.folder: Path | None = None  # for files that outlive it; by default the user's own
        self.recorder: Callable[[Round], None] | None = None

    @abstractmethod
    def next_round(self, rng: np.random.Generator) -> Round:
        """Do the next piece of work."""

    @classmethod
    @abstractmethod
    def restored(
        cls, problem: Problem, head: Mapping[str, Any], models: Mapping[str, Model] | None
    ) -> Self:
        """Rebuild it, without rounds, from a saved head. `models` is as in `resolve`."""

    @property
    @abstractmethod
    def history(self) -> pd.DataFrame:
        """The table that a CSV export holds."""

    @abstractmethod
    def result(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def in_words(self) -> str:
        """What the command prints otherwise."""

    @abstractmethod
    def flags(self) -> dict[str, object]:
        """Its command's flags beyond the problem's, by name."""

    @abstractmethod
    def cards(self) -> dict[str, Card]:
        """What a report shows of it, the main table first."""

    def details(self) -> dict[str, Any]:
        """JSON data for the head, beyond the problem, the method, the budget and the seed."""
        return {}

    @property
    def has_estimate(self) -> bool:
        """Whether it gives one point, at which the checks can be made."""
        return False

    @property
    def spent(self) -> int:
        """How much of the budget is used."""
        return int(self.rounds[-1]["spent"]) if self.rounds else 0

    @property
    def progress(self) -> float:
        """The share of the work that is done."""
        return self.spent / self.budget

    @property
    def finished(self) -> bool:
        """Whether nothing is left to do."""
        return bool(self.rounds and self.rounds[-1]["done"])

    def advance(self) -> Iterator[Round]:
        """Work to the end, yielding each round."""
        while not self.finished:
            if self.problem.model.unavailable:
                raise InputError(self.problem.model.unavailable)
            started = time.perf_counter()
            added = self.next_round(generator(self.seed, self.stream, len(self.rounds)))
            added = {"done": bool(added["spent"] >= self.budget), **added}
            added |= {"number": len(self.rounds) + 1, "seconds": time.perf_counter() - started}
            if self.recorder is not None:
                self.recorder(added)
            self.rounds.append(added)
            yield added

    def finish(self, *, progress: bool = False) -> Self:
        """Do all that is left."""
        label = self.id and f"Run {self.id}"
        look = {"desc": label, "bar_format": "{l_bar}{bar}| [{elapsed}<{remaining}{postfix}]"}
        with tqdm(total=1, initial=self.progress, disable=not progress, leave=False, **look) as bar:
            for _ in self.advance():
                bar.set_postfix_str(f"{self.spent:,} of {self.budget:,} spent", refresh=False)
                bar.update(self.progress - bar.n)
        return self
