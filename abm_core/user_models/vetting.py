"""Whether a model is still itself elsewhere: in a worker, in a second one, in a copy of its folder.

Each check compares one simulation with the original's. `Runner` decides when to ask, and what
follows from the answer.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from abm_core.user_models.packing import UnsendableError
from abm_core.user_models.processes import POOL, LostError, Process, Recipe, run_job
from abm_core.user_models.results import Failure, Result, alike, identical, result_of
from abm_core.user_models.worker.messages import Message
from abm_core.user_models.worker.tables import ReturnedTable

FAILS_IN_A_COPY = "it fails in a copy of its folder"


def worker_fault(
    recipe: Recipe,
    request: Message,
    seconds: float,
    *,
    there: Message,
    here: Message,
    answer_here: Callable[[Message], Message],
) -> str | None:
    """Why an object's copy in a worker cannot stand in for it; None if it can.

    A copy lacks what was set in a library. `there` and `here` are the two replies to the request.
    """
    if alike(there, here):
        return None
    # A model that ignores its seed differs between any two processes, and is told so elsewhere.
    again = there
    with suppress(UnsendableError):
        again = run_job(replace(recipe), request, seconds, "alone")  # a new recipe, a new worker
    if alike(there, again) and ("failure" in there[0] or alike(here, answer_here(request))):
        return str(there[0].get("failure", "its copy there gives another series"))
    return None


def differs_in_a_new_worker(
    recipe: Recipe,
    request: Message,
    seconds: float,
    table: ReturnedTable,
    hear: Callable[[Message], None],
) -> bool:
    """Whether a file gives another table there, as one does that draws numbers on import.

    A worker that agrees joins the pool.
    """
    other = Process(recipe)
    with suppress(LostError, TimeoutError):  # which closes it, and shows nothing
        other.load()
        if not identical(table, result_of(other.ask(request[0], seconds, None, b"", hear))):
            other.close()
            return True
        POOL.keep(other)
    return False


def copy_fault(result: Result, wrote: bool) -> str:
    """Why a simulation in a copy of the folder was not kept apart; empty if it was.

    `wrote` says whether the original folder changed meanwhile.
    """
    if isinstance(result, Failure) and result.uncopied:
        return result.reason
    return "reaches it by an absolute path" if wrote else ""


def first_copy_fault(table: ReturnedTable, reply: Message) -> str:
    """As `copy_fault`, for a trial that gave `table` in the folder itself and must do so again."""
    if reason := copy_fault(result := result_of(reply), bool(reply[0].get("wrote"))):
        return reason
    if isinstance(result, Failure):
        return FAILS_IN_A_COPY
    return "" if identical(table, result) else "it gives another result in a copy of its folder"
