"""One pool of threads for all compiled kernels, which release the GIL.

numba's own `parallel=True` can abort the process when two threads enter it at once.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from abm_core.errors import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """Return `FITSCAPE_THREADS`, or else the number of usable cores."""
    if setting := os.environ.get("FITSCAPE_THREADS"):
        return whole_number("FITSCAPE_THREADS", setting, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spread(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `work` to each item on the pool, keeping the order. `work` must not call `spread`."""
    threads = thread_count()
    if threads == 1 or len(items) <= 1:
        return [work(item) for item in items]
    return list(_pool(threads, os.getpid()).map(work, items))


@cache
def _pool(threads: int, process_id: int) -> ThreadPoolExecutor:
    # Keyed by process, as a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="fitscape-kernel")
