"""Work that several sessions ask for is done once."""

import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from calibration import Problem

Stage = TypeVar("Stage")

_UNDER_WAY: "WeakValueDictionary[Hashable, _SharedWork[Any]]" = WeakValueDictionary()
_LOCK = threading.Lock()


class _SharedWork(Generic[Stage]):
    """A generator that is advanced by whichever of its followers needs the next stage."""

    def __init__(self, stages: Iterator[Stage]) -> None:
        self.error: Exception | None = None
        self._stages = stages
        self._latest: tuple[int, Stage] | None = None  # with its number, from 1
        self._turn = threading.Lock()

    def after(self, number: int) -> tuple[int, Stage]:
        """The latest stage, if it is past that one; or else the next."""
        if (latest := self._latest) and latest[0] > number:
            return latest
        with self._turn:
            if self._latest and self._latest[0] > number:
                return self._latest
            if self.error is not None:
                raise self.error
            try:
                self._latest = number + 1, next(self._stages)
            except StopIteration:
                raise
            except Exception as error:
                self.error = error
                raise
            return self._latest


class Follower(Generic[Stage]):
    """One session's way through the work for `key`, which may skip stages but never the last.

    Each stops and goes on by itself. The work is kept for as long as any follower is. Its stages
    must depend on nothing but the key, and nobody may change them.
    """

    def __init__(self, key: Hashable, stages: Callable[[], Iterator[Stage]]) -> None:
        with _LOCK:
            work = _UNDER_WAY.get(key)
            if work is None or work.error is not None:  # a fault may have passed
                work = _UNDER_WAY[key] = _SharedWork(stages())
        self._work: _SharedWork[Stage] = work
        self._number = 0

    def __iter__(self) -> "Follower[Stage]":
        return self

    def __next__(self) -> Stage:
        self._number, stage = self._work.after(self._number)
        return stage


def wording_of(problem: Problem) -> Hashable:
    """What equal problems may differ in. It is in a shared key, so no visitor sees another's."""
    data = problem.data
    return problem.account, data and (data.name, data.remarks, data.cautions, data.notes)
