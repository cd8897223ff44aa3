"""Shares some simulations among workers. A crash or a hang fails only the one that it was in."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from abm_core.user_models.folders import CopyError
from abm_core.user_models.pace import Pace
from abm_core.user_models.processes import POOL, LostError, OverdueError, Place, Recipe, overdue
from abm_core.user_models.results import Failure, Result, results_of
from abm_core.user_models.worker.messages import Message
from abm_core.user_models.worker.signatures import Call


@dataclass
class Answers:
    """The result of each call by its number, and the numbers of those that wrote in the folder."""

    results: dict[int, Result] = field(default_factory=dict)
    wrote: set[int] = field(default_factory=set)


@dataclass
class Batch:
    """Calls of one length, from which any number of threads take work.

    Attributes:
        seconds: the time limit of one simulation.
        numbers: as in `table_of`.
        heard: is told of each reply, and the numbers of the calls that it answered.
        abandoned: once set, the work under way is cut off, and no more is taken.
    """

    calls: Sequence[Call]
    recipe: Recipe
    place: Place
    seconds: float
    numbers: bool | None
    pace: Pace
    heard: Callable[[Message, Sequence[int]], None]
    answers: Answers = field(default_factory=Answers)
    abandoned: threading.Event = field(default_factory=threading.Event)
    stopped: bool = False
    _taken: int = 0
    _failed: dict[Any, int] = field(default_factory=dict)  # by point, the first call that did
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def waiting(self) -> int:
        """How many calls no worker has taken."""
        return 0 if self.stopped or self.abandoned.is_set() else len(self.calls) - self._taken

    def work(self, workers: int) -> None:
        """Go on until nothing is waiting, as one of so many."""
        try:
            while self.waiting:
                self.work_once(workers)
        except BaseException:
            self.abandoned.set()
            raise

    def work_once(self, workers: int) -> None:
        """Take a share of what is waiting, and see it through."""
        with self._lock:
            first, waiting = self._taken, self.waiting
            self._taken += min(
                waiting, self.pace.request_size(self.calls[0].length, waiting, workers)
            )
            share: Sequence[int] = range(first, self._taken)
        while (share := self._unanswered(share)) and not self.abandoned.is_set():
            if death := self._ask(share):
                # A death need not be the model's doing, so it gets a second try, by itself.
                suspect = death[0]
                if death := self._ask([suspect]):
                    self._answer(suspect, Failure(death[1]))

    def _unanswered(self, share: Sequence[int]) -> list[int]:
        """Those still to simulate. A point that has failed is spared its later seeds."""
        results = self.answers.results
        for number in share if self._failed else ():
            # Only an earlier seed's failure counts, so the reason never depends on timing.
            if (earlier := self._failed.get(self.calls[number].theta, number)) < number:
                results.setdefault(number, results[earlier])
        return [] if self.stopped else [number for number in share if number not in results]

    def _ask(self, share: Sequence[int]) -> tuple[int, str] | None:
        """Have one worker simulate. If it dies, return the call that it was in, and how."""
        done = 0

        def hear(part: Message) -> None:
            nonlocal done
            results = results_of(part)
            numbers = share[done : done + len(results)]
            done += len(results)
            for number, result in zip(numbers, results, strict=True):
                self._answer(number, result)
            if part[0]["wrote"]:
                self.answers.wrote.add(numbers[-1])
            worked = sum(not isinstance(result, Failure) for result in results)
            self.pace.note(part[0], self.calls[0].length, worked and len(results))
            self.heard(part, numbers)

        try:
            request = self._request(share)
            POOL.run(self.recipe, request, self.seconds, self.place, self.abandoned, hear)
        except OverdueError as error:
            # The late one may have ended at the last moment, and the next have only just begun.
            if time.time() - error.since > self.seconds / 2:
                self._answer(share[error.number], Failure(overdue(self.seconds), slow=True))
        except TimeoutError:
            if not self.abandoned.is_set():
                raise
        except CopyError as error:
            for number in share:
                self._answer(number, Failure(str(error), uncopied=True))
        except LostError as error:
            if done < len(share):
                return share[max(done, error.number)], str(error)
        return None

    def _answer(self, number: int, result: Result) -> None:
        self.answers.results[number] = result
        if isinstance(result, Failure):
            self._failed.setdefault(self.calls[number].theta, number)

    def _request(self, share: Sequence[int]) -> Message:
        points = []
        for _, group in groupby(map(self.calls.__getitem__, share), lambda call: id(call.values)):
            calls = list(group)
            points.append([*calls[0][:3], [call.seed for call in calls]])
        return {"batch": points, "numbers": self.numbers}, b""
