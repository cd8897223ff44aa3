"""Sends requests to wherever a user's code runs, and keeps simulations that write files apart."""

import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import abm_core.workers as workers
from abm_core.arrays import Floats
from abm_core.errors import FitscapeWarning, InputError
from abm_core.user_models.foreign_paths import run_sent
from abm_core.user_models.packing import UnsendableError
from abm_core.user_models.processes import Place, Recipe, run_job
from abm_core.user_models.worker.measuring import Measured
from abm_core.user_models.worker.messages import Message
from abm_core.user_models.worker.signatures import Call
from abm_core.user_models.worker.tables import ReturnedTable

DEFAULT_TIME_LIMIT = 600.0
_SENT_VALUES = 500_000  # of series, in one request for moments
_ROUNDING = 1e-9  # of a column's size; a worker does its linear algebra on one thread
_MESA_TURN = threading.RLock()  # every Mesa model seeds the same global generators


class Failure(NamedTuple):
    """Why a simulation gave nothing: `of_form` for a wrong type or header, `slow` for a hang."""

    reason: str
    of_form: bool = False
    slow: bool = False


Result = ReturnedTable | Failure


class Runner:
    """Runs one recipe: here, in local workers or on a cluster.

    Simulations share the model's folder until one is seen to write there. From then on they take
    turns in it, or with several workers each has a copy, so long as copies give the same results.

    Attributes:
        wrote: a file that a simulation has written in the folder, if any has.
        caution: why it runs one simulation at a time, if several were asked for.
        unsent: why an object runs in this process, though it should run in workers.
        numbers: whether it returns single numbers; None if it may.
    """

    def __init__(
        self, recipe: Recipe, time_limit: float | None = None, name: str = "", mesa: bool = False
    ) -> None:
        self._recipe, self._name = recipe, name
        self._limited = time_limit is not None
        self.time_limit = time_limit or DEFAULT_TIME_LIMIT
        self.wrote = self.caution = self.unsent = ""
        self._vetted = recipe.live is None  # whether a worker is known to give the same series
        self._vetting = threading.RLock()
        self.numbers: bool | None = False
        self._sample: tuple[Call, ReturnedTable] | None = None  # for a copy to repeat
        self._copies_tried = False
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
        if isinstance(result := _result(reply), ReturnedTable):
            self._sample = self._sample or (call, result)
        return result

    def simulate(self, calls: Sequence[Call]) -> list[Result]:
        """Simulate each call, to the same result however many run at once."""
        cautioned = bool(self.caution)
        if self._is_apart() and not self._vetted:
            request = self._request(self._sample[0] if self._sample else calls[0])
            self._vet(request, self._ask([request], "alone", self.time_limit)[0])
        replies = self._share(calls) or self._simulate(calls, self.place())
        if self.caution and not cautioned:
            warnings.warn(self.caution, FitscapeWarning, stacklevel=2)
        return [_result(reply) for reply in replies]

    def place(self) -> Place:
        """Choose where the next simulations run."""
        if not self.wrote:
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
        count = max(workers.worker_count(), -(-series.size // _SENT_VALUES))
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
        return run_job(self._recipe, (request, b""), max(self.time_limit, DEFAULT_TIME_LIMIT))[0]

    def _request(self, call: Call, thorough: bool = False) -> Message:
        # An object runs in the user's own folder, where much else may be changing.
        thorough = thorough and self._recipe.live is None
        return {"simulate": tuple(call), "numbers": self.numbers, "thorough": thorough}, b""

    def _share(self, calls: Sequence[Call]) -> list[Message] | None:
        """Simulate side by side. None if the model writes, as any may have read another's file."""
        with self._quiet:
            if self.wrote:
                return None
            self._sharing += 1
        try:
            replies = self._ask([self._request(call) for call in calls], "shared", self.time_limit)
            for reply, _ in replies:
                self._note(reply)
            return None if self.wrote else replies
        finally:
            with self._quiet:
                self._sharing -= 1
                self._quiet.notify_all()

    def _note(self, reply: Mapping[str, Any]) -> None:
        if reply.get("wrote") and not self.wrote:
            self.wrote = reply["wrote"]

    def _simulate(self, calls: Sequence[Call], place: Place) -> list[Message]:
        replies = self._ask([self._request(call) for call in calls], place, self.time_limit)
        if place != "copy":
            return replies
        # Another program may have changed the original meanwhile, but would not do so twice.
        suspect = [index for index, (reply, _) in enumerate(replies) if reply.get("wrote")]
        again = self._ask([self._request(calls[i]) for i in suspect], "copy", self.time_limit)
        for index, reply in zip(suspect, again, strict=True):
            replies[index] = reply
        if reason := next(filter(None, (_copy_fault(reply) for reply, _ in replies)), ""):
            self._give_up_copies(reason)
            return self._simulate(calls, "alone")
        # A failure may be the copy's, if the model reads outside its folder by a relative path.
        failed = [i for i, (r, _) in enumerate(replies) if "failure" in r and not r.get("slow")]
        again = self._simulate([calls[index] for index in failed], "alone")
        for index, reply in zip(failed, again, strict=True):
            replies[index] = reply
            if "failure" not in reply[0]:
                self._give_up_copies("it fails in a copy of its folder")
        return replies

    def _try_a_copy(self) -> None:
        if self._sample is None:
            return
        call, table = self._sample
        (reply,) = self._ask([self._request(call, thorough=True)], "copy", self.time_limit)
        if reason := _copy_fault(reply[0]):
            self._give_up_copies(reason)
        elif isinstance(result := _result(reply), Failure):
            self._give_up_copies("it fails in a copy of its folder")
        elif not np.array_equal(result.values, table.values, equal_nan=True):
            self._give_up_copies("it gives another result in a copy of its folder")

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
        """Whether a worker's reply is the object's own. A copy lacks what was set in a library."""
        with self._vetting:
            # What hung or crashed there must not be tried here.
            if self._vetted or self.unsent or there[0].get("slow") or there[0].get("lost"):
                return not self.unsent
            self._note(there[0])
            here = self._answer_here(request)
            if not _alike(there, here):
                # A model that ignores its seed differs between any two processes, and is told so
                # elsewhere. A copy of the recipe gets a new worker.
                again = there
                with suppress(UnsendableError):
                    again = run_job(replace(self._recipe), request, self.time_limit, "alone")
                if _alike(there, again) and (
                    "failure" in there[0] or _alike(here, self._answer_here(request))
                ):
                    self._keep_here(there[0].get("failure", "its copy there gives another series"))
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
            sent = Recipe(recipe.fingerprint, plain)
            return cluster.map(run_sent, [(sent, each, seconds, place) for each in messages])
        if not self._is_apart():
            return list(map(_sparing(messages, self._answer_here), range(len(messages))))
        abandoned = threading.Event()

        def ask(message: Message) -> Message:
            if place == "shared" and self.wrote and "simulate" in message[0]:
                return {}, b""  # the batch will run again
            reply = run_job(recipe, message, seconds, place, abandoned)
            self._note(reply[0])
            return reply

        try:
            return workers.each(_sparing(messages, ask), range(len(messages)))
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


def _alike(first: Message, second: Message) -> bool:
    """Whether both failed, or both gave one table but for rounding."""
    one, other = _result(first), _result(second)
    if isinstance(one, Failure) or isinstance(other, Failure):
        return isinstance(one, Failure) and isinstance(other, Failure)
    if one.values.shape != other.values.shape:
        return False
    rounding = _ROUNDING * np.abs(one.values).max(0, where=np.isfinite(one.values), initial=0)
    return np.allclose(one.values, other.values, rtol=0, atol=rounding, equal_nan=True)


def _copy_fault(reply: Mapping[str, Any]) -> str:
    if reply.get("uncopied"):
        return reply["failure"]
    return "reaches it by an absolute path" if reply.get("wrote") else ""


def _result(message: Message) -> Result:
    reply, payload = message
    if "failure" in reply:
        return Failure(reply["failure"], reply.get("of_form", False), reply.get("slow", False))
    shape, names, unread, numbers = reply["table"]
    return ReturnedTable(
        np.frombuffer(payload).reshape(shape), tuple(names), tuple(unread), numbers
    )
