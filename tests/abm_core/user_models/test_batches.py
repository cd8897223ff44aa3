"""A file's simulations go in batches, on every core if that is safe, to the same results."""

import numpy as np
import pytest

from abm_core import FitscapeWarning, get_model
from abm_core.user_models import pace, processes
from abm_core.workers import using

pytestmark = pytest.mark.usefixtures("no_unix")
POINTS = np.linspace(0, 1, 41)[:, None]
SEEDS = [3, 4, 5]
TOP = "import os, subprocess, sys, time\nimport numpy as np\nPARAMETERS = {'a': (0, 1, 0.2)}\n"
NOISE = "np.random.default_rng(seed).normal(a, 1, length)"


@pytest.fixture(autouse=True)
def _two_eager_workers(monkeypatch):
    monkeypatch.setenv("FITSCAPE_THREADS", "2")
    monkeypatch.setenv("FITSCAPE_CACHE_MB", "0")
    monkeypatch.setattr(pace.Pace, "workers_for", lambda self, seconds: pace.thread_count())


def model_of(folder, *lines, top=""):
    (path := folder / "model" / "mine.py").parent.mkdir(exist_ok=True)
    path.write_text(f"{TOP}{top}\ndef simulate(a, length, seed):\n    " + "\n    ".join(lines))
    return get_model(path)


def plain_loop():
    return np.array([[np.random.default_rng(s).normal(a, 1, 4) for s in SEEDS] for a in POINTS])


def test_results_are_a_plain_loops_however_they_are_spread(tmp_path, monkeypatch):
    model = model_of(tmp_path, f"return {NOISE}")
    asked, ask = [], processes.Process.ask
    monkeypatch.setattr(processes.Process, "ask", lambda *a, **k: asked.append(1) or ask(*a, **k))

    def series(parts):
        model._reuse._forget_recent()
        shares = np.array_split(POINTS, parts)
        return np.vstack([model.simulate(share, SEEDS, 4).series[..., 0] for share in shares])

    np.testing.assert_array_equal(series(1), plain_loop())
    assert len(asked) < POINTS.size * len(SEEDS) / 2
    np.testing.assert_array_equal(series(41), plain_loop())
    with using(1):
        np.testing.assert_array_equal(series(3), plain_loop())


def test_a_crash_or_a_hang_in_a_batch_fails_only_its_point(tmp_path):
    model = model_of(
        tmp_path,
        "if a == 0.25 and seed == 4: os._exit(7)",
        "if a == 0.5 and seed == 5: time.sleep(1000)",
        "if a == 0.75 and seed > 3: raise ValueError(seed)",
        f"return {NOISE}",
        top="TIME_LIMIT = 1.5",
    )
    simulation = model.simulate(POINTS, SEEDS, 4)
    assert simulation.failures == {
        10: "the model's process exited with code 7, at a=0.25 with seed 4",
        20: "the model passed its time limit of 1.5 s, at a=0.5 with seed 5",
        30: "ValueError in mine.py, line 8: 4, at a=0.75 with seed 4",
    }
    expected = plain_loop()
    expected[[10, 20, 30]] = np.nan
    np.testing.assert_array_equal(simulation.series[..., 0], expected)


def test_a_model_that_fills_one_array_again_and_again(tmp_path):
    lines = [f"OUT[:length] = {NOISE}", "return OUT[:length]"]
    simulation = model_of(tmp_path, *lines, top="OUT = np.zeros(100)").simulate(POINTS, SEEDS, 4)
    np.testing.assert_array_equal(simulation.series[..., 0], plain_loop())


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("pass", 2),
        ("open('scratch.txt', 'w').close()", 1),
        ("open('../scratch.txt', 'w').close()", 1),
        ("if seed == 1: os.system('exit 0')", 1),
        ("if seed == 1: return np.random.rand(length)", 1),
    ],
    ids=["pure", "writes", "writes outside", "launches", "ignores its seed"],
)
def test_every_core_is_used_only_where_that_is_safe(tmp_path, line, count):
    named = "return [os.getpid() * (seed > 1)] * length"  # the trial's seed is 1
    model = model_of(tmp_path, line, "time.sleep(0.005)", named)
    assert len(np.unique(model.simulate(POINTS, [2], 2).series)) == count


def test_a_file_outside_that_only_some_points_write_spoils_nothing(tmp_path):
    model = model_of(
        tmp_path,
        "if a > 0.5:",
        "    with open('../shared.txt', 'w') as file: file.write(str(a))",
        "    time.sleep(0.01)",
        "    with open('../shared.txt') as file: a = float(file.read())",
        "return [a] * length",
    )
    np.testing.assert_array_equal(model.simulate(POINTS, [0], 1).series[:, 0, 0], POINTS)


def test_a_file_that_differs_in_each_process_keeps_to_one_and_says_so(tmp_path):
    model = model_of(tmp_path, "return [LEVEL] * length", top="LEVEL = np.random.rand()")
    with pytest.warns(FitscapeWarning, match="another series in each process"):
        assert len(np.unique(model.simulate(POINTS, SEEDS, 2).series)) == 1
