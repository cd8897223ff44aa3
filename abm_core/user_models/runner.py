"""Sends requests to wherever a user's code runs, and keeps simulations that write files apart."""

import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from secrets import token_hex
from typing import Any

import numpy as np

import abm_core.workers as workers
from abm_core.arrays import Floats
from abm_core.errors import FitscapeWarning, InputError
from abm_core.user_models import vetting
from abm_core.user_models.batches import Answers, Batch
from abm_core.user_models.foreign_paths import run_sent
from abm_core.user_models.inputs import Inputs
from abm_core.user_models.pace import Pace
from abm_core.user_models.packing import UnsendableError
from abm_core.user_models.processes import Place, Recipe, run_job
from abm_core.user_models.results import Failure, Result, identical, result_of
from abm_core.user_models.worker.measuring import Measured
from abm_core.user_models.worker.messages import Message
from abm_core.user_models.worker.signatures import Call
from abm_core.user_models.worker.tables import ReturnedTable

DEFAULT_TIME_LIMIT = 600.0
_SENT_VALUES = 500_000  # of series, in one request for moments
_MESA_TURN = threading.RLock()  # every Mesa model seeds the same global generators

# Is told of sound results as they come, by the calls' numbers, and of the seconds that each took.
Keep = Callable[[Mapping[int, Result], float], None]


class Runner:
    """Runs one recipe: here, in local workers or on a cluster.

    Simulations share the model's folder until one is seen to write there. From then on they take
    turns in it, or with several workers each has a copy, so long as copies give the same results.

    Attributes:
        wrote: a file that a simulation has written in the folder, if any has.
        caution: why it runs one simulation at a time, if several were asked for.
        unsent: why an object runs in this process, though it should run in workers.
        numbers: whether it returns single numbers; None if it may.
        inputs: what a model file depends on. None for an object, and for moments.
        sample: the first trial that worked, and its result.
        repeats: whether that has been run again, to the same result.
    """

    def __init__(
        self,
        recipe: Recipe,
        time_limit: float | None = None,
        name: str = "",
        mesa: bool = False,
        inputs: Inputs | None = None,
    ) -> None:
        self.inputs, self.pace, self.repeats = inputs, Pace(), False
        self._recipe, self._name = recipe, name
        self._limited = time_limit is not None
        self.time_limit = time_limit or DEFAULT_TIME_LIMIT
        self.wrote = self.caution = self.unsent = ""
        self._vetted = recipe.live is None  # whether a worker is known to give the same series
        self._vetting = threading.RLock()
        self.numbers: bool | None = False
        self.sample: tuple[Call, ReturnedTable] | None = None
        self._copies_tried = self._second_tried = False
        self._repeated: Result | None = None
        self._measuring_seconds = 0.0  # of the latest request for moments
        self._lock = threading.Lock()
        self._sharing = 0  # batches that are running in the folder with no turn
        self._quiet = threading.Condition()
        self._turn = _MESA_TURN if mesa else threading.RLock()

    def trial(self, call: Call) -> Result:
        """Simulate with the folder to itself, looking closely for what it writes."""
        request = self._request(call, thorough=True)
        (reply,) = self._ask([request], "alone", self.time_limit)
        if self._is_apart() and not self._vet(request, reply):
            reply = self._answer_here(request)
        self._note(reply[0])
        if isinstance(result := result_of(reply), ReturnedTable):
            self.sample = self.sample or (call, result)
        return result

    def repeat(self) -> Result | None:
        """Run a file's first sound trial again, once. Until then it is trusted with nothing."""
        with self._vetting:
            if self._repeated is None and self.sample and self.inputs:
                with self.inputs.learning_outputs():
                    self._repeated = self.trial(self.sample[0])
                self.repeats = identical(self.sample[1], self._repeated)
            return self._repeated

    def simulate(self, calls: Sequence[Call], keep: Keep | None = None) -> list[Result]:
        """Simulate calls of one length, to the same results however many run at once."""
        cautioned = bool(self.caution)
        if self._is_apart() and not self._vetted:
            request = self._request(self.sample[0] if self.sample else calls[0])
            self._vet(request, self._ask([request], "alone", self.time_limit)[0])
        results = self._share(calls, keep) or self._simulate(calls, self.place(), keep)
        if self.caution and not cautioned:
            warnings.warn(self.caution, FitscapeWarning, stacklevel=2)
        return [results[number] for number in range(len(calls))]

    def at_once(self, length: int, count: int) -> int:
        """How many of so many simulations would run at once."""
        if self.caution:
            return 1
        if workers.are_chosen():
            return workers.worker_count()
        # One runs alone first, to show what memory it needs at this length.
        if not self._may_spread() or not self.pace.count(length):
            return 1
        return self.pace.workers_for(count * self.pace.seconds(length))

    def sought(self) -> list[Path]:
        """Files that it may look for by name; none if they may be its own outputs."""
        return self.inputs.sought if self.inputs and not self.wrote else []

    def use_new_workers(self) -> None:
        """Leave the present ones, which may hold data that has changed."""
        self._recipe = replace(self._recipe, edition=token_hex())
        self._second_tried = True  # the trial's result may be out of date

    def place(self) -> Place:
        """Choose where the next simulations run."""
        if not self._needs_room():
            return "shared"
        with self._quiet:  # another thread may not yet know that the model writes
            self._quiet.wait_for(lambda: not self._sharing)
        if workers.worker_count() == 1:
            return "alone"
        with self._lock:
            if not self._copies_tried:
                self._try_a_copy()
                self._copies_tried = True
        return "alone" if self.caution else "copy"

    def measure(self, series: Floats, columns: tuple[str, ...]) -> list[Measured]:
        """Apply its `moments` to each of (k, length, columns)."""
        count = max(self._measurers(), -(-series.size // _SENT_VALUES))
        parts = np.array_split(series, min(count, len(series)))
        messages = [({"shape": p.shape, "columns": columns}, p.tobytes()) for p in parts]
        rows: list[Measured] = []
        seconds = max(self.time_limit, DEFAULT_TIME_LIMIT)
        for part, (reply, _) in zip(parts, self._ask(messages, "shared", seconds), strict=True):
            if "rows" in reply:
                rows += reply["rows"]
            elif len(part) == 1 or reply.get("slow"):
                rows += [reply["failure"]] * len(part)
            else:  # one of them ended the process, and must not fail the others
                rows += [self.measure(one[None], columns)[0] for one in part]
        return rows

    def feasible(self, points: Sequence[Mapping[str, Any]]) -> list[bool]:
        """Apply its `feasible` to each point."""
        reply = self._consult({"feasible": points})
        if "failure" in reply:
            raise InputError(
                f"The model {self._name} has a function feasible that failed "
                f"({reply['failure']}): make it return True or False at every point."
            )
        return reply["feasible"]

    def trace(self) -> dict[str, Any] | str:
        """The fields of its rule's `StepFormula`, or the reason why it has none."""
        reply = self._consult({"trace": True})
        return reply.get("formula") or reply["failure"]

    def _consult(self, request: dict[str, Any]) -> Mapping[str, Any]:
        """Ask about the model's code, which needs no folder of its own."""
        if (live := self._recipe.live) is not None:
            return live.answer(request)[0]
        seconds = max(self.time_limit, DEFAULT_TIME_LIMIT)
        return run_job(self._recipe, (request, b""), seconds, hear=self._hear)[0]

    def _request(self, call: Call, thorough: bool = False) -> Message:
        # An object runs in the user's own folder, where much else may be changing.
        thorough = thorough and self._recipe.live is None
        return {"simulate": tuple(call), "numbers": self.numbers, "thorough": thorough}, b""

    def _may_spread(self) -> bool:
        """Whether it is known to be safe beside itself, though nobody has asked for that."""
        inputs = self.inputs
        if inputs is None or inputs.hidden or inputs.outside:
            return False
        return self.repeats and not self.wrote

    def _measurers(self) -> int:
        if workers.are_chosen() or not (self._may_spread() or "measures" in self._recipe.plain):
            return workers.worker_count()
        return self.pace.workers_for(self._measuring_seconds)

    def _needs_room(self) -> bool:
        """Whether simulations must be kept apart. A copy cannot help with a file outside."""
        outside = self.inputs is not None and self.inputs.outside and workers.worker_count() == 1
        return bool(self.wrote or outside)

    def _share(self, calls: Sequence[Call], keep: Keep | None) -> dict[int, Result] | None:
        """Simulate side by side. None if the model writes, as any may have read another's file."""
        with self._quiet:
            if self._needs_room():
                return None
            self._sharing += 1
        spread = self._may_spread() and not workers.are_chosen()

        def spoilt() -> bool:
            return self._needs_room() or (spread and not self._may_spread())

        try:
            answers = self._answers(calls, "shared", keep, spoilt)
            return None if spoilt() else answers.results
        finally:
            with self._quiet:
                self._sharing -= 1
                self._quiet.notify_all()

    def _note(self, reply: Mapping[str, Any]) -> None:
        if reply.get("wrote") and not self.wrote:
            self.wrote = reply["wrote"]

    def _hear(self, message: Message) -> None:
        """Take in what a worker on this machine says, before another thread can borrow it."""
        self._note(reply := message[0])
        if "results" not in reply:
            self.pace.note(reply)
        if "rows" in reply:
            self._measuring_seconds = reply["seconds"]
        if self.inputs is not None and reply.get("news"):
            self.inputs.note(reply["news"])

    def _simulate(
        self, calls: Sequence[Call], place: Place, keep: Keep | None = None
    ) -> dict[int, Result]:
        if place == "copy" and self.inputs is not None:
            self.inputs.note({"hidden": "runs in copies of its folder"})
        answers = self._answers(calls, place, keep)
        results = answers.results
        if place != "copy":
            return results
        # Another program may have changed the original meanwhile, but would not do so twice.
        suspect = sorted(answers.wrote)
        again = self._answers([calls[number] for number in suspect], "copy")
        results.update({suspect[number]: result for number, result in again.results.items()})
        for result in results.values():
            if reason := vetting.copy_fault(result, bool(again.wrote)):
                self._give_up_copies(reason)
                return self._simulate(calls, "alone", keep)
        # A failure may be the copy's, if the model reads outside its folder by a relative path.
        failed = sorted(n for n, r in results.items() if isinstance(r, Failure) and not r.slow)
        for number, result in self._simulate([calls[n] for n in failed], "alone").items():
            results[failed[number]] = result
            if not isinstance(result, Failure):
                self._give_up_copies(vetting.FAILS_IN_A_COPY)
        return results

    def _answers(
        self,
        calls: Sequence[Call],
        place: Place,
        keep: Keep | None = None,
        spoilt: Callable[[], bool] = lambda: False,
    ) -> Answers:
        """Simulate each call. Some are left unanswered if the batch is `spoilt` on the way."""
        if calls and self._is_apart() and workers.cluster() is None:
            try:
                return self._in_batches(calls, place, keep, spoilt)
            except UnsendableError as error:
                self._keep_here(str(error))
        replies = self._ask([self._request(call) for call in calls], place, self.time_limit)
        for reply, _ in replies:
            self._note(reply)
        wrote = {number for number, (reply, _) in enumerate(replies) if reply.get("wrote")}
        return Answers(dict(enumerate(map(result_of, replies))), wrote)

    def _in_batches(
        self, calls: Sequence[Call], place: Place, keep: Keep | None, spoilt: Callable[[], bool]
    ) -> Answers:
        def heard(part: Message, numbers: Sequence[int]) -> None:
            self._hear(part)
            batch.stopped = spoilt()
            if (
                keep
                and numbers
                and not batch.stopped
                and not (place == "copy" and part[0]["wrote"])
            ):
                results = batch.answers.results
                keep({n: results[n] for n in numbers}, part[0]["seconds"] / len(numbers))

        batch = Batch(calls, self._recipe, place, self.time_limit, self.numbers, self.pace, heard)
        try:
            while batch.waiting:
                count = 1 if place == "alone" else self.at_once(calls[0].length, batch.waiting)
                if count > 1 and place == "shared" and not self._second_tried:
                    self._try_a_second_worker()
                elif count == 1:
                    batch.work_once(1)
                else:
                    workers.each(batch.work, [count] * min(count, batch.waiting), count)
        finally:
            batch.abandoned.set()
        return batch.answers

    def _try_a_second_worker(self) -> None:
        """A file that draws unseeded numbers as it is imported is another model in each worker."""
        with self._lock:
            if self.repeats and self.sample and not self._second_tried:
                call, table = self.sample
                if vetting.differs_in_a_new_worker(
                    self._recipe, self._request(call), self.time_limit, table, self._hear
                ):
                    self.repeats = False
                    self.caution = (
                        f"The model {self._name} gives another series in each process, so it runs "
                        "one simulation at a time, and runs will not repeat: seed whatever it "
                        "draws as it is imported."
                    )
            self._second_tried = True

    def _try_a_copy(self) -> None:
        if self.sample is None:
            return
        call, table = self.sample
        (reply,) = self._ask([self._request(call, thorough=True)], "copy", self.time_limit)
        if reason := vetting.first_copy_fault(table, reply):
            self._give_up_copies(reason)

    def _give_up_copies(self, reason: str) -> None:
        self.caution = self.caution or (
            f"The model {self._name} writes in its folder ({self.wrote}) and {reason}, so it runs "
            "one simulation at a time: have it write in a tempfile.TemporaryDirectory(), or give "
            "it a small folder that holds all that it reads."
        )

    def _is_apart(self) -> bool:
        """Whether the model runs in workers. An object does only if there is a reason to."""
        wanted = self._limited or workers.worker_count() > 1
        return self._recipe.live is None or (wanted and not self.unsent)

    def _vet(self, request: Message, there: Message) -> bool:
        """Whether a worker's reply is the object's own."""
        with self._vetting:
            # What hung or crashed there must not be tried here.
            if self._vetted or self.unsent or there[0].get("slow") or there[0].get("lost"):
                return not self.unsent
            self._note(there[0])
            here = self._answer_here(request)
            fault = vetting.worker_fault(
                self._recipe,
                request,
                self.time_limit,
                there=there,
                here=here,
                answer_here=self._answer_here,
            )
            if fault is not None:
                self._keep_here(fault)
            self._vetted = "failure" not in here[0]
            return not self.unsent

    def _keep_here(self, reason: str) -> None:
        if not self.unsent:
            self.unsent = (
                f"The model {self._name} cannot run in a worker ({reason}), so it runs in this "
                "process, one simulation at a time and with no time limit: put it in a file."
            )
            warnings.warn(self.unsent, FitscapeWarning, stacklevel=2)

    def _ask(self, messages: Sequence[Message], place: Place, seconds: float) -> list[Message]:
        recipe = self._recipe
        if not messages:
            return []
        if (cluster := workers.cluster()) is not None:
            if recipe.live is not None:
                raise InputError("A cluster cannot run a model object: put it in a file.")
            plain = {key: value for key, value in recipe.plain.items() if key != "search"}
            sent = replace(recipe, plain=plain)
            return cluster.map(run_sent, [(sent, each, seconds, place) for each in messages])
        if not self._is_apart():
            return list(map(_sparing(messages, self._answer_here), range(len(messages))))
        abandoned = threading.Event()

        def ask(message: Message) -> Message:
            return run_job(recipe, message, seconds, place, abandoned, self._hear)

        try:
            return workers.each(ask, messages, self._measurers())
        except UnsendableError as error:
            self._keep_here(str(error))
        finally:
            abandoned.set()
        return self._ask(messages, place, seconds)

    def _answer_here(self, message: Message) -> Message:
        assert self._recipe.live
        with self._turn:  # threads share the object, and the folder
            return self._recipe.live.answer(*message)


def _sparing(
    messages: Sequence[Message], ask: Callable[[Message], Message]
) -> Callable[[int], Message]:
    """Ask by number, but skip a point that has failed under another seed."""
    failed: dict[tuple[float, ...], tuple[int, Message]] = {}

    def ask_one(index: int) -> Message:
        if "simulate" not in (message := messages[index])[0]:
            return ask(message)
        theta = message[0]["simulate"][0]
        # Only an earlier seed's failure spares this one, so the reason never depends on timing.
        if theta in failed and failed[theta][0] < index:
            return failed[theta][1]
        if "failure" in (reply := ask(message))[0]:
            failed.setdefault(theta, (index, reply))
        return reply

    return ask_one
