"""Decides which earlier simulations can stand for new ones. In doubt, it simulates again.

Nothing is kept of a model that gives two series for one seed, uses the network from Python, or
rewrites a file that it has read; nor of a program whose folder is very large or always changing.

A model that can read without Python knowing has its oldest kept result simulated again before any
is reused, and then at most once a minute. If that differs, all are dropped.
"""

import hashlib
import os
import platform
import statistics
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import abm_core.workers as workers
from abm_core.errors import quoted
from abm_core.user_models.results import Result, identical
from abm_core.user_models.runner import Keep, Runner
from abm_core.user_models.store import Circumstances, ResultStore, SimulationJob, most_megabytes
from abm_core.user_models.worker.stamps import NEARBY
from abm_core.user_models.worker.tables import ReturnedTable

SLOW_SECONDS = 0.005  # a simulation that is quicker than this on average is not worth the disk
_SURELY_SLOW = 0.05  # one such is, whatever the average
_KEPT_SERIES = 256
_KEPT_VALUES = 4_000_000
_LOOK_SECONDS = 1.0  # between looks at a disk that had nothing
_SPOT_CHECK_SECONDS = 60.0
_SPOT_CHECK_SHARE = 0.05  # of the time, at most
_MOST_RESTARTS = 3  # in a row, for a folder that keeps changing

Simulate = Callable[[Sequence[SimulationJob], Keep | None], list[Result]]


class Reuse:
    """A model's latest results in memory and, for a slow model file, the rest on disk.

    Attributes:
        outdated: whether a file that the model read has changed since it was loaded.
        cautions: what the user should be told of changes.
        read: how many simulations this process has taken from the disk, for all models.
    """

    read = 0

    def __init__(self, runner: Runner, simulate: Simulate, edited: Callable[[], bool]) -> None:
        self.outdated = False
        self.cautions: tuple[str, ...] = ()
        self._runner, self._simulate, self._edited = runner, simulate, edited
        self._recent: OrderedDict[SimulationJob, ReturnedTable] = OrderedDict()
        self._recent_values = 0
        self._lock, self._following = threading.Lock(), threading.RLock()
        self._store: ResultStore | None = None
        self._empty_until = 0.0
        self._trusted_until: dict[int, float] = {}  # by length
        self._restarts = 0
        self._epoch = 0  # counts changes, so that work which spans one is not kept

    def use_disk(self, fingerprint: str, path: str) -> None:
        """Call once the model is loaded. Its trial is in the key, to show any unseen change."""
        inputs, sample = self._runner.inputs, self._runner.sample
        if inputs is not None and sample is not None:
            python = (sys.version, sys.prefix, os.environ.get("PYTHONPATH"), platform.machine())
            about = ascii((fingerprint, path, python, inputs.own_files(), self._runner.sought()))
            digest = hashlib.sha256(about.encode() + sample[1].values.tobytes())
            self._store = ResultStore(digest.hexdigest()[:32])

    def recent(self, job: SimulationJob) -> ReturnedTable | None:
        """One that is in memory."""
        return self._recent.get(job)

    def remember(self, results: Mapping[SimulationJob, Result]) -> None:
        """Keep the last of these in memory."""
        with self._lock:
            for job in list(results)[-_KEPT_SERIES:]:
                if isinstance(result := results[job], ReturnedTable):
                    self._recent_values += 0 if job in self._recent else result.values.size
                    self._recent[job] = result
                    self._recent.move_to_end(job)
            while len(self._recent) > _KEPT_SERIES or self._recent_values > _KEPT_VALUES:
                self._recent_values -= self._recent.popitem(last=False)[1].values.size

    def results(self, jobs: Sequence[SimulationJob]) -> dict[SimulationJob, Result]:
        """Recall or simulate jobs of one length."""
        if not jobs:
            return {}
        with self._following:
            sound = self._sound(jobs[0].length, checking=True)
            epoch = self._epoch
        with self._lock:
            results: dict[SimulationJob, Result] = {
                job: self._recent[job] for job in jobs if job in self._recent
            }
        wanted = [job for job in dict.fromkeys(jobs) if job not in results]
        stored = self._store.read(wanted, sound) if self._store and sound and wanted else {}
        if stored:
            Reuse.read += len(stored)
            wanted = [job for job in wanted if job not in stored]
        keep = partial(self._write, wanted, epoch) if self._may_use_disk() else None
        results.update(zip(wanted, self._simulate(wanted, keep), strict=True))
        if epoch == self._epoch:
            self.remember(results)
        return results | stored

    def seconds(self, length: int) -> float | None:
        """What a simulation has taken on average, if some on disk can tell."""
        with self._following:
            sound = self._sound(length, checking=False)
        times = self._store.seconds(length, sound) if self._store and sound else []
        return statistics.fmean(times) if times else None

    def has_changed(self) -> bool:
        """Whether the model should be loaded anew, for a change to a file that it read."""
        inputs = self._runner.inputs
        if inputs is None or self.outdated or not self._is_transparent():
            return self.outdated
        # Not a file that it only names: a simulation under way may be writing that.
        read = {name: then for name, then in inputs.stamps().items() if not name.startswith(NEARBY)}
        return bool(inputs.changed(read))

    def _is_transparent(self) -> bool:
        """Whether a change to its inputs cannot be of its own making."""
        inputs = self._runner.inputs
        return inputs is not None and not (inputs.hidden or inputs.outside or self._runner.wrote)

    def _may_use_disk(self) -> bool:
        inputs = self._runner.inputs
        if inputs is None or self._store is None or not self._runner.repeats:
            return False
        if inputs.online or inputs.rewritten or inputs.crowded or self._restarts > _MOST_RESTARTS:
            return False
        return workers.cluster() is None and most_megabytes() > 0

    def _sound(self, length: int, checking: bool) -> list[str]:
        """Follow any change to its inputs, and list the stored circumstances that still hold."""
        if (inputs := self._runner.inputs) is None:
            return []
        self._runner.repeat()
        stored: dict[str, Circumstances] = {}
        if self._store and self._may_use_disk() and time.monotonic() > self._empty_until:
            stored = self._store.circumstances()
            self._empty_until = 0.0 if stored else time.monotonic() + _LOOK_SECONDS
        slow = self._may_use_disk() and self._runner.pace.seconds(length) >= SLOW_SECONDS
        self._follow(on_disk=slow or bool(stored))
        sound = {name: each for name, each in stored.items() if not inputs.changed(each.stamps)}
        for each in sound.values():
            if not each.unseen:  # the model may not reach for these here, as it is not run
                inputs.adopt(each.stamps)
        unseen = [name for name, each in sound.items() if each.unseen]
        if checking and not self._passes_spot_check(length, unseen):
            return []
        return list(sound) if self._may_use_disk() else []

    def _follow(self, on_disk: bool) -> None:
        inputs = self._runner.inputs
        assert inputs
        if not (name := inputs.changed(nearby=on_disk)):
            return
        if self._is_transparent():
            self.outdated = True
            self._caution(
                f"{quoted(Path(name).name)}, which the model reads or names, changed while it was "
                "in use, so earlier results and later ones may disagree: state the problem again."
            )
        elif not on_disk:  # it may be the model's own doing, and new workers cost time
            self._forget_recent()
            return
        else:
            self._restarts += 1
        self._start_afresh()

    def _passes_spot_check(self, length: int, unseen: Sequence[str]) -> bool:
        """Where a model may read more than can be seen, simulate its oldest result again."""
        if self._store is None or time.monotonic() < self._trusted_until.get(length, 0.0):
            return True
        began, same = time.monotonic(), True
        if job := self._store.oldest(length, unseen) if unseen else None:
            then = self._store.read([job], unseen).get(job)
            same = then is None or identical(then, self._simulate([job], None)[0])
        elif not (self._runner.inputs and self._runner.inputs.unseen):
            return True
        if not same:
            self._store.forget()
            self._start_afresh()
            self._caution(
                "The model no longer gives a result that it gave before, though none of its known "
                "files has changed, so its cached simulations were dropped: if you changed "
                "nothing, draw every random number from the seed."
            )
        wait = max(_SPOT_CHECK_SECONDS, (time.monotonic() - began) / _SPOT_CHECK_SHARE)
        self._trusted_until[length] = time.monotonic() + wait
        return same

    def _write(
        self, jobs: Sequence[SimulationJob], epoch: int, some: Mapping[int, Result], seconds: float
    ) -> None:
        """Keep results as they come, so that a batch that is cut off is not lost."""
        inputs = self._runner.inputs
        if seconds < _SURELY_SLOW and self._runner.pace.seconds(jobs[0].length) < SLOW_SECONDS:
            return
        assert inputs
        assert self._store
        made = Circumstances(inputs.stamps(), inputs.unseen)
        # Any of these may have changed before a simulation reached for it.
        if inputs.changed(made.stamps) or (made.unseen and self._edited()):
            return
        tables = {jobs[n]: each for n, each in some.items() if isinstance(each, ReturnedTable)}
        if tables and epoch == self._epoch and self._may_use_disk():
            self._store.write(tables, seconds, made)
            self._restarts, self._empty_until = 0, 0.0

    def _start_afresh(self) -> None:
        assert self._runner.inputs
        self._forget_recent()
        self._runner.use_new_workers()
        self._runner.inputs.renew()

    def _forget_recent(self) -> None:
        with self._lock:
            self._epoch += 1
            self._recent.clear()
            self._recent_values = 0

    def _caution(self, words: str) -> None:
        if words not in self.cautions:
            self.cautions += (words,)
