"""Many simulations for one request, since a message costs as much as a quick simulation."""

import mmap
import struct
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .signatures import Call
from .subject import LoadedCode, failure_of
from .tables import table_of
from .writes import Watch

PART_SECONDS = 0.02  # the longest that a finished simulation waits to be sent, but for the next
_PART_BYTES = 2**19
_MARK = struct.Struct("qd")  # the number of the simulation under way, and when it began
_MARK_FILE = "under-way"


class Marker:
    """Shared memory that tells which simulation is under way, even after a crash or a hang."""

    def __init__(self, scratch: str) -> None:
        with Path(scratch, _MARK_FILE).open("w+b") as file:
            file.write(bytes(_MARK.size))
            file.flush()
            self.memory = mmap.mmap(file.fileno(), _MARK.size)

    @staticmethod
    def read(scratch: str) -> tuple[int, float]:
        """Return the simulation's number in its batch and its start, or zeros between batches."""
        try:
            return _MARK.unpack(Path(scratch, _MARK_FILE).read_bytes())
        except (OSError, struct.error):
            return 0, 0.0


def answer_batch(
    subject: LoadedCode,
    request: Mapping[str, Any],
    watch: Watch,
    marker: Marker,
    send: Callable[[dict[str, Any], bytes], None],
) -> None:
    """Simulate each point under each of its seeds, and send the results in parts.

    A part lists a failure or a table's description for each simulation, with None for "as the one
    before". It ends with any simulation that `wrote` in the folder. The last has no `more`.
    """
    simulate, numbers = subject.simulate, request["numbers"]
    assert simulate
    results: list[Any] = []
    values: list[Any] = []
    number = size = 0
    last = None
    began = time.perf_counter()

    def flush(wrote: str, more: bool) -> None:
        part = {"results": results, "seconds": time.perf_counter() - began}
        send(part | {"wrote": wrote, "more": more}, b"".join(values))
        results.clear()
        values.clear()

    for theta, named, length, seeds in request["batch"]:
        failure = None
        for seed in seeds:
            wrote = ""
            if failure is None:  # otherwise the point has failed, and its other seeds are spared
                _MARK.pack_into(marker.memory, 0, number, time.time())
                watch.start(thorough=False)
                try:
                    table = table_of(simulate(Call(theta, named, length, seed)), length, numbers)
                except (Exception, SystemExit) as error:
                    failure = failure_of(error)
                wrote = watch.finish()
            if failure is None:
                about = (table.values.shape, *table[1:])
                results.append(None if about == last else about)
                values.append(table.values.tobytes())
                last, size = about, size + table.values.nbytes
            else:
                results.append(failure)
            number += 1
            if wrote or size > _PART_BYTES or time.perf_counter() - began > PART_SECONDS:
                flush(wrote, more=True)
                size, last, began = 0, None, time.perf_counter()
    _MARK.pack_into(marker.memory, 0, 0, 0.0)
    flush("", more=False)
