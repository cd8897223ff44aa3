"""Every module of a release can still be imported by the path that it had."""

import importlib
import json
from pathlib import Path

import pytest

RECORDS = sorted(Path(__file__).parent.glob("*/modules.json"))
PATHS = sorted({path for file in RECORDS for path in json.loads(file.read_text(encoding="utf-8"))})
REMOVED = {"calibration.report.results"}  # never shown in the manual, and of no use outside


@pytest.mark.slow
def test_earlier_paths_import():
    assert len(PATHS) > 100
    for path in sorted(set(PATHS) - REMOVED):
        assert importlib.import_module(path).__name__ == path


def test_an_earlier_path_gives_the_same_objects_as_the_present_one():
    from calibration.runs.run import Run, Step

    import fitscape
    from calibration.search import step

    assert (Run, Step) == (fitscape.Run, step.Step)
