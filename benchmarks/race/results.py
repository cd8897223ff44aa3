"""The result of each contender on each problem and seed, kept on disk."""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.race.protocol import SEEDS, Course

FOLDER = Path(__file__).parents[2] / ".bench-results"


@dataclass(frozen=True)
class Result:
    """One run, judged at the best point it saw. `started` tells one command from another."""

    fitness: float
    loss: float | None
    failed: int
    seconds: float
    started: str


def save(name: str, course: Course, seed: int, result: Result) -> None:
    """Keep a result. An interrupted write leaves nothing that `load` would read."""
    path = _path(name, course, seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps(asdict(result)))
    draft.replace(path)


def load(name: str, course: Course) -> dict[int, Result]:
    """Return the kept results by seed."""
    paths = {seed: _path(name, course, seed) for seed in SEEDS}
    return {
        seed: Result(**json.loads(path.read_text()))
        for seed, path in paths.items()
        if path.exists()
    }


def forget(name: str) -> None:
    """Drop all of a contender's results."""
    if (FOLDER / name).exists():
        shutil.rmtree(FOLDER / name)


def _path(name: str, course: Course, seed: int) -> Path:
    return FOLDER / name / f"{course.name}-{seed}.json"
