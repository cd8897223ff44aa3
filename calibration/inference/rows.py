"""Simulating rows one by one, on threads if that pays."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from abm_core.threads import thread_count
from abm_core.workers import worker_count

_WORTH_A_THREAD = 0.002  # seconds a simulation


def for_each_row(work: Callable[[int], str], count: int) -> list[str]:
    """Apply `work` to each row: at once if the first proves slow, as threads cost time too."""
    started = time.perf_counter()
    results = list(map(work, range(min(1, count))))
    if time.perf_counter() - started < _WORTH_A_THREAD:
        return results + list(map(work, range(1, count)))
    with ThreadPoolExecutor(max(thread_count(), worker_count())) as pool:
        return results + list(pool.map(work, range(1, count)))
