"""Processor time, which other work on the machine disturbs less than it does the clock."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

Result = TypeVar("Result")


def timed(job: Callable[[], Result]) -> tuple[Result, float]:
    """Return a job's result and its processor seconds."""
    started = time.process_time()
    result = job()
    return result, time.process_time() - started


def best_seconds(jobs: Sequence[Callable[[], object]], rounds: int = 5) -> list[float]:
    """Return each job's least time. They take turns, so that a slow spell falls on all alike."""
    seconds = [[timed(job)[1] for job in jobs] for _ in range(rounds)]
    return [min(times) for times in zip(*seconds, strict=True)]
