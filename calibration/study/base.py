"""A run of any kind, such as a calibration or a posterior: one loop of rounds."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, cast

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.errors import whole_number
from abm_core.limits import MAX_STUDY_BUDGET, checked_seed
from abm_core.seeds import Stream, generator
from calibration.emulators.belief import FittedEmulator
from calibration.problem import Problem, checked_problem
from calibration.problem.links import write_pairs
from calibration.problem.sampling import random_units
from calibration.settings import Configurable
from calibration.study.card import Card
from calibration.study.rounds import Round, Row, read_round, typed_round
from calibration.study.saved_parts import find_part

USUAL_PICTURE_POINTS = 10_000


class Storable(Protocol):
    """What the store needs of a round."""

    def to_row(self) -> Row:
        """Describe it as JSON data, with its `number` from 1 and the `seconds` that it took."""


Record = TypeVar("Record", bound=Storable)


class Study(ABC, Generic[Record]):
    """Work on a problem that can be stopped, saved, resumed, exported and reported.

    Each round depends only on those before and on the seed, so a resumed study ends as one that
    was never stopped. A new kind sets `kind` and `methods`, and defines `next_round`, `history`,
    `result` and `cards`; see docs/contributing.md.

    Args:
        problem: what is studied.
        method: its settings.
        budget: how much work it may do, usually in points simulated.
        seed: decides its own randomness. The problem's seed decides the simulations.

    Attributes:
        rounds: what each round so far has added.
        id: its name in the store, once it is saved.

    Raises:
        InputError: if an argument is not of its kind, or is out of range.
    """

    kind: ClassVar[str]  # names it in a saved run
    methods: ClassVar[Mapping[str, Configurable]]  # the built-in ones, the default first
    stream: ClassVar[Stream] = Stream.STUDY
    gives_estimate: ClassVar[bool] = False  # one point, at which the checks can be made

    def __init__(self, problem: Problem, method: Configurable, budget: int, seed: int) -> None:
        self.problem, self.method = checked_problem(problem), method
        self.budget = whole_number("the budget", budget, 1, MAX_STUDY_BUDGET)
        self.seed = checked_seed(seed)
        self.rounds: list[Record] = []
        self.id: str | None = None
        self.name = ""
        self.folder: Path | None = None  # for files that outlive it; by default the user's own
        self.recorder: Callable[[Sequence[Record]], None] | None = None

    # The loop

    def prepare(self) -> None:
        """Refuse, before anything is saved, a target that it cannot use. This may simulate."""
        self.problem.prepare()

    def advance(self) -> Iterator[Record]:
        """Work to the end, yielding each round once it is saved."""
        while not self.finished:
            if self.problem.model.unavailable:
                raise InputError(self.problem.model.unavailable)
            batch = self.next_batch()
            # A batch is saved whole or not at all, so a resumed run forms the same batches.
            if self.recorder is not None:
                self.recorder(batch)
            for added in batch:
                self.add(added)
            yield from batch

    def finish(self, *, progress: bool = False) -> Self:
        """Do all that is left. With `progress`, show a bar on standard error."""
        label = self.id and f"Run {self.id}"
        look = {"desc": label, "bar_format": "{l_bar}{bar}| [{elapsed}<{remaining}{postfix}]"}
        with tqdm(total=1, initial=self.progress, disable=not progress, leave=False, **look) as bar:
            for _ in self.advance():
                bar.set_postfix_str(f"{self.spent:,} of {self.budget:,} spent", refresh=False)
                bar.update(self.progress - bar.n)
        return self

    def next_round(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Do the next piece of work, and return its `Round`. All randomness comes from `rng`."""
        raise NotImplementedError

    def next_batch(self) -> list[Record]:
        """Make the rounds that are saved together: by default the one from `next_round`."""
        started = time.perf_counter()
        made = self.next_round(generator(self.seed, self.stream, len(self.rounds)))
        added = typed_round(made, self.round_types)
        done = added.spent >= self.budget if added.done is None else added.done
        number, seconds = len(self.rounds) + 1, time.perf_counter() - started
        return [cast(Record, replace(added, done=bool(done), number=number, seconds=seconds))]

    def add(self, step: Record) -> None:
        """Take in a round, new or saved."""
        self.rounds.append(step)

    @property
    def spent(self) -> int:
        """How much of the budget is used."""
        return int(cast(Round, self.rounds[-1]).spent) if self.rounds else 0

    @property
    def progress(self) -> float:
        """The share of the work that is done."""
        return self.spent / self.budget

    @property
    def finished(self) -> bool:
        """Whether nothing is left to do."""
        return bool(self.rounds and cast(Round, self.rounds[-1]).done)

    @property
    def largest_budget(self) -> int:
        """The most to which `extend` can raise the budget."""
        return self.budget

    def extend(self, budget: int) -> None:
        """Raise the budget. Raises InputError if this kind of run cannot take more."""
        raise InputError("Only a calibration can be given more budget: start a new run.")

    # Saving

    @property
    def round_types(self) -> Sequence[type[Round]]:
        """The records that `next_round` makes, one for each phase of the work."""
        return (Round,)

    @property
    def parts(self) -> tuple[Configurable, ...]:
        """The choices whose code it rests on, beside the model's."""
        return self.problem.objective, self.method

    def details(self) -> dict[str, Any]:
        """JSON data for the saved head, beyond the problem, the method, the budget and the seed."""
        return {}

    @classmethod
    def restored(
        cls, problem: Problem, head: Mapping[str, Any], models: Mapping[str, Model] | None
    ) -> Self:
        """Rebuild it, without rounds, from a saved head. `models` is as in `resolve`."""
        method = find_part(head["method"], "method", cls.methods, models)
        return cls(problem, method, head["budget"], head["seed"])

    def add_rows(self, rows: Iterable[Row]) -> None:
        """Add saved rounds. Raises ValueError if one does not belong where it stands."""
        for row in rows:
            if row["number"] != len(self.rounds) + 1 or self.finished or not row["seconds"] >= 0:
                raise ValueError(f"round {len(self.rounds) + 1} is out of place")
            self.add(self._read(row))

    def _read(self, row: Row) -> Record:
        if not (self.spent <= row["spent"] <= self.budget and isinstance(row["done"], bool)):
            raise ValueError(f"round {row['number']} is not valid")
        return cast(Record, read_round(row, self.round_types))

    # Results

    @property
    @abstractmethod
    def history(self) -> pd.DataFrame:
        """The table that a CSV export holds."""

    @abstractmethod
    def result(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def cards(self, points: int = USUAL_PICTURE_POINTS) -> dict[str, Card]:
        """What a report shows of it, the main table first. A picture may simulate `points`."""

    def in_words(self) -> str:
        """What the command prints without `--json`."""
        return "\n".join(card.verdict for card in self.cards().values())

    def check_rounds(self) -> None:
        """Read every round, so that damage to an imported run shows at once."""
        if self.rounds:
            self.result()

    @property
    def has_estimate(self) -> bool:
        """Whether `estimate` has a point to give."""
        return False

    @property
    def estimate(self) -> Floats:
        """(d,) the point at which the checks are made. Raises InputError if there is none."""
        raise InputError("This run has no one point to check: resume it, or choose another.")

    def emulator(self) -> FittedEmulator | None:
        """The emulator of the fitness that steered it, if one did."""
        return None

    def scatter(self, most: int) -> tuple[Floats, str]:
        """Up to `most` of its points (n, d) to draw on a map, and what to call them."""
        if (weighted := self.weighted_points) is None:
            return self.estimate[None], "Its estimate"
        points, weights = weighted
        rng = generator(self.seed, self.stream)
        return rng.choice(points, most, p=weights / weights.sum()), "Its draws"

    # Repeating it on simulated targets, to see how often it is right

    def repeated(self, problem: Problem, seed: int) -> Self:
        """The same method and budget on another problem, not yet begun."""
        return type(self)(problem, self.method, self.budget, seed)

    def draw_truth(self, rng: np.random.Generator) -> Floats:
        """(d,) a value that it takes to be possible beforehand: by default any in the box."""
        return self.problem.from_unit(random_units(self.problem, 1, rng)[0])

    @property
    def weighted_points(self) -> tuple[Floats, Floats] | None:
        """Draws (n, d) and their weights, if it gives its own doubt rather than one point."""
        return None

    @property
    def warnings(self) -> list[str]:
        """Every reason that it knows not to trust its result, in plain words."""
        return []

    # The link that opens it, and the command that makes it again

    @classmethod
    def link_field(cls) -> str:
        """The field of a link that holds its id."""
        return cls.kind

    @classmethod
    def command(cls) -> str:
        """The name of its command."""
        return cls.kind

    def flags(self) -> dict[str, object]:
        """Its command's flags beyond the problem's, by name."""
        options = write_pairs(self.method.changes)
        return {"method": self.method.name, "method_options": options, "budget": self.budget}

    def later_commands(self) -> list[str]:
        """What must be run after its own command."""
        return []
