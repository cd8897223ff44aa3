"""Where simulations run: one at a time, in several local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from abm_core.errors import InputError, whole_number
from abm_core.user_models.processes import POOL
from abm_core.workers_dask import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")
MAX_WORKERS = 256


@dataclass(frozen=True)
class _Spread:
    count: int = 1
    threads: ThreadPoolExecutor | None = None  # each waits on one process
    cluster: Cluster | None = None


_spread = _Spread()


@contextmanager
def using(workers: int | str | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Spread every thread's simulations over local processes, or a Dask cluster.

    With neither argument nothing changes. Results never depend on either.
    """
    global _spread
    if workers is not None and scheduler is not None:
        raise InputError("Give either a number of workers or a scheduler, not both.")
    before = _spread
    with ExitStack() as stack:
        if scheduler is not None:
            connected = Cluster(scheduler)
            stack.callback(connected.close)
            _spread = _Spread(connected.slots, cluster=connected)
        elif workers is not None:
            count = whole_number("the number of workers", workers, 1, MAX_WORKERS)
            threads = ThreadPoolExecutor(count, thread_name_prefix="fitscape-worker")
            stack.callback(POOL.close)
            stack.callback(threads.shutdown, wait=False, cancel_futures=True)
            _spread = _Spread(count, threads if count > 1 else None)
        try:
            yield
        finally:
            _spread = before


def worker_count() -> int:
    """Return how many simulations can run at once."""
    return _spread.count


def cluster() -> Cluster | None:
    """Return the cluster in use, if any."""
    return _spread.cluster


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `work`, which waits on a process, to as many items at once as there are workers."""
    threads = _spread.threads
    return list(map(work, items) if threads is None else threads.map(work, items))
