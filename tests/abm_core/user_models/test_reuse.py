"""A slow model is not simulated twice, and a result is never reused once it may be stale."""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from abm_core import FitscapeWarning, get_model
from abm_core.user_models import files, reuse, store
from calibration import MSM, Problem, calibrate, surface
from calibration.cli import main
from calibration.problem.timing import seconds_per_point
from tests.helpers import refused

POINTS = np.array([[0.25], [0.75]])
LONG = 120  # past the trial's length, so that the trial cannot show a change
TEXT = """
import os, subprocess, sys, time
from pathlib import Path
import numpy as np
PARAMETERS = {{"a": (0, 1, 0.5)}}
{top}
def simulate(a, length, seed):
    with open({log!r}, "a") as log:
        log.write(f"{{length}}\\n")
    time.sleep({seconds})
    level = {level} if length > 100 else 0
    return level + a + np.random.default_rng(seed).normal(size=length)
"""


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("FITSCAPE_THREADS", "1")


class Slow:
    """A model file that counts its simulations, and whose series lie at some `level`."""

    def __init__(self, root, level="0", top="", seconds=0.006):
        self.log, self.path = root / "calls.log", root / "model" / "mine.py"
        self.path.parent.mkdir(exist_ok=True)
        self.path.write_text(TEXT.format(log=str(self.log), level=level, top=top, seconds=seconds))

    def restarted(self):
        files._LOADED.clear()
        return get_model(self.path)

    def count(self):
        """Simulations since the last count, but for trials."""
        lengths = self.log.read_text().split()
        self.log.write_text("")
        return lengths.count(str(LONG))


def level_of(model, points=POINTS):
    series = model.simulate(points, [7], LONG).series[:, 0, :, 0]
    (level,) = np.unique((series - points - np.random.default_rng(7).normal(size=LONG)).round(9))
    return level


def edit_unseen(file, text):
    """As a quick edit on a disk with a coarse clock: the size and the time stay the same."""
    stamp = file.stat().st_mtime_ns
    file.write_text(text)
    os.utime(file, ns=(stamp, stamp))


def test_a_restart_other_moments_and_a_search_reuse_a_surface(tmp_path):
    slow, sizes = Slow(tmp_path), {"length": LONG, "repetitions": 2}
    first = surface(Problem(slow.restarted(), **sizes), 5).values
    assert slow.count() == 10
    np.testing.assert_array_equal(surface(Problem(slow.restarted(), **sizes), 5).values, first)
    for objective in (MSM(moments=["mean"], weights="identity"), "kde"):
        surface(Problem(slow.restarted(), objective=objective, **sizes), 5)
    assert slow.count() == 0
    run = calibrate(Problem(slow.restarted(), **sizes), "sobol", budget=3)
    assert slow.count() > 0
    assert calibrate(Problem(slow.restarted(), **sizes), "sobol", budget=3).best == run.best
    assert slow.count() == 0


def test_a_page_times_a_known_model_without_simulating(tmp_path):
    slow = Slow(tmp_path, seconds=0.03)
    Problem(slow.restarted(), length=LONG, repetitions=2).prepare()
    slow.count()
    assert seconds_per_point(Problem(slow.restarted(), length=LONG, repetitions=2)) >= 0.06
    assert slow.count() == 0


@pytest.mark.parametrize(
    ("file", "level", "top"),
    [
        ("model/helper.py", "LEVEL", "from helper import LEVEL"),
        ("model/helper.py", "__import__('hel' + 'per').LEVEL", ""),
        ("model/data.x", "LEVEL", "LEVEL = int(Path('data' + '.x').read_text()[-1])"),
        ("far.x", "int(Path('..', 'far' + '.x').read_text()[-1])", ""),
    ],
    ids=["helper", "late helper", "data at import", "data elsewhere, read late"],
)
def test_an_edit_to_what_it_reads_is_seen(tmp_path, file, level, top):
    slow, file = Slow(tmp_path, level, top), tmp_path / file
    file.write_text("LEVEL = 1")
    assert level_of(slow.restarted()) == level_of(model := slow.restarted()) == 1
    assert slow.count() == 2
    edit_unseen(file, "LEVEL = 2")
    assert get_model(slow.path) is not model  # so an open dashboard follows
    assert level_of(get_model(slow.path)) == 2


def test_data_that_changes_under_a_model_in_use_is_followed_with_a_warning(tmp_path):
    slow = Slow(tmp_path, "LEVEL", "LEVEL = int(Path('data.txt').read_text())")
    (data := slow.path.with_name("data.txt")).write_text("1")
    assert level_of(model := slow.restarted()) == 1
    data.write_text("2")
    with pytest.warns(FitscapeWarning, match=r"'data\.txt', which the model reads"):
        assert level_of(model) == 2


def test_a_variable_and_a_folders_list_are_inputs(tmp_path, monkeypatch):
    slow = Slow(tmp_path, "int(os.getenv('SCENARIO', 0)) + len(os.listdir('shocks'))")
    (shocks := slow.path.with_name("shocks")).mkdir()
    assert level_of(slow.restarted()) == 0
    monkeypatch.setenv("SCENARIO", "10")
    assert level_of(slow.restarted()) == 10
    (shocks / "oil").touch()
    assert level_of(slow.restarted()) == 11


@pytest.mark.slow  # a process for each simulation
@pytest.mark.parametrize(
    ("opened", "file", "known"),
    [
        ("'data' + '.x'", "model/data.x", True),
        ("'../far.x'", "far.x", True),
        ("'../far' + '.x'", "far.x", False),
    ],
    ids=["in its folder", "named in its script", "out of sight"],
)
def test_an_edit_to_a_programs_data_is_seen(tmp_path, opened, file, known):
    slow = Slow(tmp_path, f"int(open({opened}).read())")
    with slow.path.open("a") as script:
        script.write("open('out.tmp', 'w').write(str(time.time()))\n")
        script.write("print(*simulate(float(sys.argv[1]), *map(int, sys.argv[2:])), sep='\\n')")
    slow.path = slow.path.with_suffix(".toml")
    slow.path.write_text(
        'command = ["{python}", "mine.py", "{a}", "{length}", "{seed}"]\nparameters.a = [0, 1]'
    )
    (tmp_path / file).write_text("1")
    assert level_of(slow.restarted()) == level_of(slow.restarted()) == 1
    assert slow.count() == 3  # with one spot check
    (tmp_path / file).write_text("22")
    assert level_of(model := slow.restarted()) == 22
    assert any("no longer gives" in caution for caution in model.cautions) != known


@pytest.mark.parametrize(
    ("level", "top", "megabytes"),
    [
        ("0", "CACHE = False", ""),
        ("0", "", "0"),
        ("0", "np.random.default_rng = lambda _: np.random.RandomState()", ""),
        ("Path('n').write_text(Path('n').read_text() + '1') * 0", "", ""),
    ],
    ids=["declared", "turned off", "ignores its seed", "rewrites its input"],
)
def test_what_is_never_kept(tmp_path, monkeypatch, level, top, megabytes):
    monkeypatch.setenv("FITSCAPE_CACHE_MB", megabytes)
    slow = Slow(tmp_path, level, top)
    slow.path.with_name("n").touch()
    assert not slow.restarted().simulate(POINTS, [7], LONG).failures
    assert store.usage().simulations == 0


def test_a_quick_model_and_a_failure_are_not_kept(tmp_path, monkeypatch):
    slow = Slow(tmp_path, "{True: 1}[bool(a < 0.5)]")
    assert list(slow.restarted().simulate(POINTS, [7], LONG).failures) == [1]
    assert store.usage().simulations == 1
    store.clear()
    monkeypatch.setattr(reuse, "SLOW_SECONDS", 10)
    monkeypatch.setattr(reuse, "_SURELY_SLOW", 10)
    assert level_of(slow.restarted(), POINTS[:1]) == 1
    assert store.usage().simulations == 0


def test_the_size_is_kept_by_dropping_the_longest_unused(monkeypatch):
    monkeypatch.setenv("FITSCAPE_CACHE_MB", "1")
    kept, made = store.ResultStore("model"), store.Circumstances({}, False)
    jobs = [store.SimulationJob((0.5,), 10_000, seed) for seed in range(30)]
    for job in jobs:
        kept.write({job: store.ReturnedTable(np.full((10_000, 1), float(job.seed)))}, 1, made)
        assert kept.read(jobs[:1], kept.circumstances())
        assert store.usage().megabytes <= 1
    found = kept.read(jobs, kept.circumstances())
    assert sorted(job.seed for job in found) == [0, *range(31 - len(found), 30)]
    assert len(found) >= 10
    assert all((table.values == job.seed).all() for job, table in found.items())


@pytest.mark.parametrize("damage", ["a value", "the file", "the folder"])
def test_a_damaged_cache_only_means_simulating_again(tmp_path, damage):
    slow = Slow(tmp_path, "3")
    level_of(slow.restarted())
    file = Path(store.usage().path)
    if damage == "a value":
        with closing(sqlite3.connect(file)) as database, database:
            database.execute("UPDATE results SET content = zeroblob(length(content))")
    elif damage == "the file":
        file.write_bytes(b"junk" * 5000)
    else:
        file.unlink()
        file.parent.rmdir()
        file.parent.touch()
    assert level_of(slow.restarted()) == 3
    assert slow.count() == 4
    assert store.usage().simulations == (0 if damage == "the folder" else 2)


def test_the_command_says_what_it_reused_and_can_do_without_or_clear_it(tmp_path, capsys):
    slow = Slow(tmp_path)

    def simulated(*flags):
        files._LOADED.clear()
        assert main(["simulate", str(slow.path), "--length", str(LONG), *flags]) == 0
        return slow.count()

    assert (simulated(), simulated()) == (1, 0)
    assert "simulations came from the cache" in capsys.readouterr().err
    assert (simulated("--no-cache"), simulated()) == (1, 0)
    capsys.readouterr()
    assert main(["cache", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["simulations"] >= 1
    assert main(["cache", "--clear"]) == 0
    assert simulated() == 1


def test_a_bad_size_is_refused(monkeypatch):
    monkeypatch.setenv("FITSCAPE_CACHE_MB", "lots")
    with refused("FITSCAPE_CACHE_MB must be a whole number"):
        store.usage()


def test_a_file_that_it_only_looks_for_by_a_built_name_is_an_input(tmp_path):
    slow = Slow(tmp_path, level='100 * Path(__file__).with_name(f"shock_{length}.txt").exists()')
    before = (model := slow.restarted()).simulate(POINTS, [1, 2], LONG).series
    fingerprint = model.data_fingerprint()
    slow.path.with_name("notes.txt").touch()
    assert slow.restarted().data_fingerprint() == fingerprint
    slow.path.with_name(f"shock_{LONG}.txt").touch()
    after = (model := slow.restarted()).simulate(POINTS, [1, 2], LONG).series
    np.testing.assert_allclose(after - before, 100)
    assert model.data_fingerprint() != fingerprint
