"""A model that writes in its folder gives the same results however it is spread."""

import contextlib
import runpy
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from abm_core import get_model
from abm_core.errors import FitscapeWarning
from abm_core.user_models import folders
from abm_core.workers import using

pytestmark = pytest.mark.usefixtures("no_unix")
POINTS = np.linspace(0.1, 0.9, 6)[:, None]
TEXT = """
import sys, time
from pathlib import Path
PARAMETERS = {{"a": (0, 1, 0.0)}}
def simulate(theta, length, seed):
    a = theta[0]
    if {when}:
        ({folder} / "input.txt").write_text(str(a))
        time.sleep(0.05)
        a = float(({folder} / "input.txt").read_text())
    return [a + float(({data} / "data.txt").read_text())] * length
if __name__ == "__main__":
    print(*simulate([float(sys.argv[1])], int(sys.argv[2]), 0), sep="\\n")
"""


def written(root, kind="py", when="True", folder="Path()", data="Path()"):
    (home := root / "model").mkdir()
    for each in (root, home):
        (each / "data.txt").write_text("10")
    (home / "mine.py").write_text(TEXT.format(when=when, folder=folder, data=data))
    (home / "mine.toml").write_text(
        'command = ["{python}", "mine.py", "{a}", "{length}"]\nparameters.a = [0, 1, 0]'
    )
    return home / f"mine.{kind}"


def assert_right(model, points=POINTS, level=10, seed=0):
    simulation = model.simulate(points, [seed], 2)
    assert not simulation.failures
    np.testing.assert_array_equal(simulation.series[:, 0, 0], points + level)


@pytest.mark.parametrize("kind", ["py", "toml"])
@pytest.mark.parametrize("when", ["True", "a > 0"], ids=["always", "not at the defaults"])
def test_each_worker_has_a_copy(tmp_path, kind, when):
    path = written(tmp_path, kind, when)
    with using(2):
        assert_right(model := get_model(path))
        assert not model.cautions
        assert "input.txt" in model.remarks[0]
        before = {file: file.stat().st_mtime_ns for file in path.parent.iterdir()}
        assert_right(model, seed=1)
        assert before == {file: file.stat().st_mtime_ns for file in path.parent.iterdir()}
        (path.parent / "data.txt").write_text("200")
        assert_right(model, level=200, seed=2)


def test_file_leads_into_the_copy(tmp_path):
    beside = "Path(__file__).parent"
    with using(2):
        assert_right(model := get_model(written(tmp_path, folder=beside, data=beside)))
    assert not model.cautions


@pytest.mark.parametrize("kind", ["py", "toml"])
@pytest.mark.parametrize("cause", ["absolute path", "fails in a copy", "holds over"])
def test_where_copies_cannot_help_it_runs_one_at_a_time(tmp_path, monkeypatch, kind, cause):
    if cause == "holds over":
        monkeypatch.setattr(folders, "MOST_BYTES", 100)
    folder = f"Path({str(tmp_path / 'model')!r})" if cause == "absolute path" else "Path()"
    data = "Path('..')" if cause == "fails in a copy" else "Path()"
    with using(2):
        model = get_model(written(tmp_path, kind, folder=folder, data=data))
        assert cause in model.cautions[0]
        assert_right(model)


def test_a_late_fallback_warns(tmp_path):
    model = get_model(written(tmp_path, when="a > 0", data="Path('..')"))
    with using(2), pytest.warns(FitscapeWarning, match="one simulation at a time"):
        assert_right(model)


def test_a_model_that_only_reads_stays_in_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "MOST_BYTES", 1)
    with using(2):
        assert_right(model := get_model(written(tmp_path, when="False", data="Path('..')")))
    assert model.remarks == model.cautions == ()


@pytest.mark.parametrize("when", ["True", "a > 0"], ids=["always", "not at the defaults"])
def test_two_threads_take_turns(tmp_path, when):
    model = get_model(written(tmp_path, when=when))
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda points: assert_right(model, points), [POINTS, POINTS / 3]))


@pytest.mark.parametrize("count", [None, 2])
def test_an_object_that_writes(tmp_path, monkeypatch, count):
    path = written(tmp_path)
    monkeypatch.chdir(path.parent)
    names = runpy.run_path(str(path))
    model = get_model(SimpleNamespace(PARAMETERS=names["PARAMETERS"], simulate=names["simulate"]))
    with using(count) if count else contextlib.nullcontext(), ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda points: assert_right(model, points), [POINTS, POINTS / 3]))


@pytest.mark.slow
@pytest.mark.parametrize("data", ["Path()", "Path('..')"], ids=["in copies", "in turn"])
def test_dask_workers_on_one_machine(tmp_path, data):
    from distributed import LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, using(scheduler=cluster.scheduler_address):
        assert_right(model := get_model(written(tmp_path, data=data)))
    assert bool(model.cautions) == (".." in data)
