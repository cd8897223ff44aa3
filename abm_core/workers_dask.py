"""An existing Dask cluster. Its scheduler runs again whatever a lost worker held."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from abm_core.errors import InputError, quoted
from abm_core.lazy import load

Result = TypeVar("Result")
_CONNECT_SECONDS = 5
_PATIENCE = 60.0  # seconds without any worker


class Cluster:
    """A connection to a scheduler whose workers have Fitscape installed."""

    def __init__(self, address: str) -> None:
        try:
            self._dask = load("distributed")
        except ImportError:
            raise InputError("A scheduler needs Dask: run pip install distributed.") from None
        if not isinstance(address, str) or not address.strip():
            raise InputError("Give the scheduler's address, such as tcp://127.0.0.1:8786.")
        self._name = quoted(address)
        try:
            self._client = self._dask.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError):
            raise InputError(
                f"No Dask scheduler answers at {self._name}: check the address, and that it runs."
            ) from None
        self.slots = max(1, sum(self._client.nthreads().values()))

    def map(self, work: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
        """Call `work` with each tuple of arguments, keeping the order."""
        futures = []
        try:
            futures = self._client.map(_call, [_Call(work, each) for each in calls], pure=False)
            self._wait(futures)
            return self._client.gather(futures)
        except ImportError as error:
            raise InputError(
                f"The cluster's workers lack {error.name}: install Fitscape on them."
            ) from None
        except InputError:
            raise
        except (OSError, CancelledError, RuntimeError, self._dask.KilledWorker) as error:
            raise InputError(
                f"The cluster at {self._name} failed ({type(error).__name__}): "
                "check it, and resume the run."
            ) from None
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        """Disconnect, leaving the cluster running."""
        self._client.close()

    def _wait(self, futures: Sequence[Any]) -> None:
        staffed = time.monotonic()
        while time.monotonic() - staffed < _PATIENCE:
            try:
                for future in futures:  # distributed.wait would need a default client
                    if not future.done():
                        future.exception(timeout=_CONNECT_SECONDS)
            except TimeoutError:
                if self._client.nthreads():
                    staffed = time.monotonic()
            else:
                return
        raise InputError(f"The cluster at {self._name} has had no worker for a minute: add some.")


class _Call:
    """Keeps Dask from reading the arguments as a graph of its own."""

    def __init__(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.work, self.arguments = work, arguments


def _call(call: _Call) -> Any:
    return call.work(*call.arguments)
