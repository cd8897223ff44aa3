"""Rounds are typed records that keep the keys under which they were first stored."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from calibration.study.rounds import Round, of_type, read_round, stored_as, typed_round


@dataclass(frozen=True, kw_only=True, eq=False)
class Start(Round):
    candidates: np.ndarray = stored_as("scouts")


@dataclass(frozen=True, kw_only=True, eq=False)
class Walk(Round):
    path: np.ndarray
    tolerance: float | None = None


def test_a_row_is_read_back_as_the_record_that_wrote_it():
    rounds = [
        Start(spent=2, candidates=np.eye(2)),
        Walk(spent=3, path=np.arange(3), tolerance=np.inf),
    ]
    rows = [json.loads(json.dumps(each.to_row(), allow_nan=False)) for each in rounds]
    start, walk = read = [read_round(row, (Start, Walk)) for row in rows]
    assert set(rows[0]) == {"spent", "number", "seconds", "scouts"}
    assert start.candidates.tolist() == [[1, 0], [0, 1]]
    assert (walk.path.tolist(), walk.tolerance) == ([0, 1, 2], np.inf)
    assert of_type(read, Walk)[0] is walk


def test_a_dict_keeps_its_own_keys():
    made = typed_round({"spent": 4, "path": np.ones(2), "mine": "kept"}, (Start, Walk))
    assert (type(made), made["mine"], made["spent"], "tolerance" in made) == (
        Walk,
        "kept",
        4,
        False,
    )


def test_a_row_that_lacks_a_field_is_refused():
    with pytest.raises(ValueError, match="no kind of round"):
        read_round({"spent": 1}, (Start, Walk))
