"""Where simulations run: in local processes, as many as are safe or chosen, or on a cluster."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from abm_core.errors import InputError, whole_number
from abm_core.threads import thread_count
from abm_core.user_models.processes import POOL
from abm_core.user_models.worker.serving import IN_WORKER
from abm_core.workers_dask import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")
MAX_WORKERS = 256


@dataclass(frozen=True)
class _Spread:
    count: int = 1
    threads: ThreadPoolExecutor | None = None  # each waits on one process
    cluster: Cluster | None = None
    chosen: bool = True


_spread = _Spread(chosen=IN_WORKER in os.environ)  # a worker's own Fitscape finds the cores taken
_helpers: set[object] = set()  # threads that `each` has added, over all callers
_HELPERS_LOCK = threading.Lock()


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
    """Return how many workers were asked for, or 1.

    A search may size its batches by this, so it never follows the machine's cores.
    """
    return _spread.count


def are_chosen() -> bool:
    """Return whether the workers were asked for. If not, each model has as many as are safe."""
    return _spread.chosen


def cluster() -> Cluster | None:
    """Return the cluster in use, if any."""
    return _spread.cluster


def each(work: Callable[[Item], Result], items: Sequence[Item], unchosen: int = 1) -> list[Result]:
    """Apply `work`, which waits on a process, to as many items at once as there are workers.

    If none were chosen that is up to `unchosen`, while other callers leave cores free.
    """
    if (threads := _spread.threads) is not None:
        return list(threads.map(work, items))
    with _HELPERS_LOCK:
        spare = 0 if are_chosen() else min(unchosen, len(items), thread_count() - len(_helpers)) - 1
        _helpers.update(mine := [object() for _ in range(spare)])
    try:
        return _helped(work, items, len(mine)) if mine else list(map(work, items))
    finally:
        with _HELPERS_LOCK:
            _helpers.difference_update(mine)


def _helped(work: Callable[[Item], Result], items: Sequence[Item], count: int) -> list[Result]:
    """Work beside some daemon threads. An executor's would hold up the exit until they finish."""
    waiting, results = iter(list(enumerate(items))), {}
    errors: list[BaseException] = []

    def take() -> None:
        for place, item in waiting:
            if not errors:
                results[place] = work(item)

    def help_out() -> None:
        try:
            take()
        except BaseException as error:
            errors.append(error)

    helpers = [threading.Thread(target=help_out, daemon=True) for _ in range(count)]
    for helper in helpers:
        helper.start()
    help_out()
    for helper in helpers:
        while helper.is_alive() and not errors:
            helper.join(0.1)  # on Windows, Ctrl-C cannot break a longer wait
    if errors:
        raise errors[0]
    return [results[place] for place in range(len(items))]
