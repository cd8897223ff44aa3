"""Workers are new interpreters, which need no fork and no process groups."""

import ntpath
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import ModuleType, SimpleNamespace

import numpy as np
import psutil
import pytest

from abm_core import FitscapeWarning, get_model
from abm_core.user_models import program, python_file
from abm_core.user_models.foreign_paths import run_sent
from abm_core.user_models.processes import Recipe
from abm_core.user_models.worker.family import is_alive
from abm_core.workers import using
from tests.helpers import eventually

ROOT = Path(__file__).parents[3]
POINTS = np.array([[0.1], [0.9]])
TOP = "import os, subprocess, sys, time\nimport numpy as np\nPARAMETERS = {'a': (0, 1, 0.2)}\n"
SLEEPER = "[sys.executable, '-S', '-c', 'import time; time.sleep(100)']"
unix = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix")


def notebook(code):
    """A module that has no file, as a notebook's variables are."""
    exec(TOP + code, vars(module := ModuleType("notebook")))
    return module


def written(folder, code, name="mine.py"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(TOP + code)
    return folder / name


def first_values(model, seed=0):
    simulation = model.simulate(POINTS, [seed], 2)
    assert not simulation.failures
    return simulation.series[:, 0, 0, 0].tolist()


def has_ended(file):
    try:
        return not is_alive(psutil.Process(int(file.read_text())))
    except psutil.NoSuchProcess:
        return True


@pytest.mark.usefixtures("no_unix")
def test_an_object_keeps_its_time_limit_even_while_it_holds_the_gil():
    code = "TIME_LIMIT = 1\nsimulate = lambda a, length: [a < 0.5 or sum(range(10**15))] * length"
    failures = get_model(notebook(code)).simulate(POINTS, [0], 2).failures
    assert list(failures) == [1]
    assert "time limit of 1 s" in failures[1]


@pytest.mark.usefixtures("no_unix")
def test_an_object_runs_in_as_many_workers_as_were_asked_for(tmp_path):
    holder = notebook(
        "def simulate(a, length, seed):\n"
        "    if seed == 7:\n"  # each waits for the other
        f"        open(os.path.join({str(tmp_path)!r}, str(a)), 'w').close()\n"
        "        for _ in range(3000):\n"
        f"            if len(os.listdir({str(tmp_path)!r})) < 2: time.sleep(0.01)\n"
        "    return [os.getpid()] * length\nTIME_LIMIT = 60"
    )
    with using(2):
        assert len({os.getpid(), *first_values(get_model(holder), seed=7)}) == 3


@pytest.mark.usefixtures("no_unix")
def test_a_worker_has_the_users_modules_as_they_are_here(tmp_path, monkeypatch):
    helper = written(
        tmp_path,
        "import functools, threading\nfrom numpy.random import normal\nlock = threading.Lock()\n"
        "scale, shift = 1, 0\nclass Base: level = 0\n"
        "@functools.cache\ndef count(n): return n and 1 + count(n - 1)\n"
        "def run(length):\n"
        "    with lock: return normal(size=length) * scale + shift + Base.level + count(3)",
        "patched_helper.py",
    )
    monkeypatch.syspath_prepend(tmp_path)
    holder = notebook(
        "import patched_helper as helper\nhelper.scale, helper.Base.level = 2, 10\n"
        "def simulate(a, length, seed):\n"
        "    np.random.seed(seed); helper.shift = a\n"
        "    return helper.run(length)\nTIME_LIMIT = 60"
    )
    helper.write_text("raise SystemExit")
    model = get_model(holder)
    noise = np.random.RandomState(5).normal()
    assert first_values(model, 5) == pytest.approx(POINTS[:, 0] + 13 + 2 * noise)
    assert holder.helper.shift == 0.2  # only the trial ran here
    assert not model.cautions


@pytest.mark.usefixtures("no_unix")
@pytest.mark.parametrize("limited", [True, False], ids=["time limit", "workers"])
@pytest.mark.parametrize(
    ("level", "reason"),
    [
        ("held = (x for x in 'a')\nlevel = lambda: held and 3", "cannot pickle 'generator'"),
        ("level = lambda: getattr(np, 'set_by_a_script', 1)", "gives another series"),
        ("level = lambda: np.set_by_a_script", "AttributeError"),
    ],
)
def test_an_object_that_cannot_be_copied_runs_here_and_says_so(monkeypatch, limited, level, reason):
    monkeypatch.setattr(np, "set_by_a_script", 3, raising=False)
    holder = notebook(f"{level}\nsimulate = lambda a, length: [level()] * length")
    holder.TIME_LIMIT = 60 if limited else None
    early = None if limited else get_model(holder)
    with using(2), pytest.warns(FitscapeWarning, match=f"{reason}.*no time limit"):
        assert first_values(model := early or get_model(holder)) == [3, 3]
    assert reason in model.cautions[0]


@pytest.mark.slow  # numba compiles in three processes
@pytest.mark.usefixtures("no_unix")
def test_an_unguarded_script_with_compiled_code_runs_once_and_in_workers(tmp_path):
    script = written(
        tmp_path,
        "import numba\nfrom abm_core import get_model\nfrom abm_core.workers import using\n"
        "@numba.njit(parallel=True)\ndef total(n):\n"
        "    s = 0\n    for i in numba.prange(n): s += i\n    return s\n"
        "@numba.experimental.jitclass\nclass Box:\n    x: float\n"
        "    def __init__(self, x): self.x = x\n"
        "class Mine:\n    PARAMETERS, TIME_LIMIT = PARAMETERS, 30\n"
        "    def simulate(self, a, length): return [total(5) + Box(a).x] * length\n"
        "print(total(4))\nwith using(2):\n    model = get_model(Mine())\n"
        "    print(*model.simulate([[0.25], [0.5]], [0], 1).series.ravel(), model.cautions)",
    )
    search = os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT)])
    printed = subprocess.check_output(
        [sys.executable, script], env=os.environ | {"PYTHONPATH": search}, text=True
    )
    assert printed.splitlines() == ["6", "10.25 10.5 ()"]


@pytest.mark.parametrize(
    ("fault", "bare"),
    [("time.sleep(100)", True), ("os._exit(1)", False)],
    ids=["hangs", "dies"],
)
def test_what_a_failed_simulation_started_ends_with_it(tmp_path, request, fault, bare):
    if bare:  # orphans are found by what each system has: their group, or their parent's number
        request.getfixturevalue("no_unix")
    path = written(
        tmp_path,
        "TIME_LIMIT = 2\ndef simulate(a, length):\n    if a > 0.5:\n"
        f"        child = subprocess.Popen({SLEEPER})\n"
        f"        with open('../pid', 'w') as file: file.write(str(child.pid))\n        {fault}\n"
        "    return [a] * length",
        "model/mine.py",
    )
    assert list(get_model(path).simulate(POINTS, [0], 2).failures) == [1]
    eventually(lambda: has_ended(tmp_path / "pid"))


@pytest.mark.usefixtures("no_unix")
def test_a_program_past_its_time_limit_is_ended(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "run.py").write_text(
        "import os, pathlib, sys, time\nif float(sys.argv[1]) > 0.8:\n"
        "    pathlib.Path('../pid').write_text(str(os.getpid())); time.sleep(100)\n"
        "print('1\\n' * int(sys.argv[2]))"
    )
    (path := tmp_path / "model" / "mine.toml").write_text(
        'command = ["{python}", "run.py", "{a}", "{length}"]\ntime_limit = 2\nparameters.a = [0, 1]'
    )
    assert "time limit" in get_model(path).simulate(POINTS, [0], 2).failures[1]
    assert has_ended(tmp_path / "pid")


@pytest.mark.slow  # a pool for each simulation
@pytest.mark.parametrize(
    "pool",
    [
        "multiprocessing.get_context('spawn').Pool(1)",
        pytest.param("multiprocessing.get_context('forkserver').Pool(1)", marks=unix),
        "joblib.externals.loky.ProcessPoolExecutor(1)",
    ],
    ids=["spawn", "forkserver", "joblib"],
)
def test_a_models_own_process_pool_runs_the_same_snapshot(tmp_path, pool):
    helper = written(tmp_path, "LEVEL = 1", "helper.py")
    path = written(
        tmp_path,
        "import multiprocessing, joblib, helper\nTIME_LIMIT = 60\n"
        "def step(a): return a + helper.LEVEL\ndef simulate(a, length):\n"
        f"    with {pool} as pool: return list(pool.map(step, [a])) * length",
    )
    model = get_model(path)
    helper.write_text("LEVEL = 5")
    path.write_text("def (")
    assert first_values(model) == [1.1, 1.9]


@pytest.mark.parametrize("package", [True, False])
def test_a_model_imports_from_its_own_calibration_folder(tmp_path, package):
    written(tmp_path, "LEVEL = 4", "calibration/values.py")
    if package:
        (tmp_path / "calibration" / "__init__.py").touch()
    code = "from calibration.values import LEVEL\nsimulate = lambda a, length: [LEVEL] * length"
    assert first_values(get_model(written(tmp_path, code))) == [4, 4]


@pytest.mark.parametrize("folder", ["C:/My models", "//server/share/models"])
def test_a_cluster_runs_a_file_that_was_sent_from_windows(folder):
    path = PureWindowsPath(folder, "mine.py")
    sources = {
        str(path): f"{TOP}from parts.level import LEVEL\nsimulate = lambda a: [LEVEL, LEVEL]",
        str(path.parent / "parts" / "level.py"): "LEVEL = 4",
    }
    request = {"simulate": ((0.5,), {"a": 0.5}, 2, 0), "numbers": False}
    recipe = Recipe("sent", {"path": str(path), "sources": sources})
    reply, payload = run_sent(recipe, (request, b""), 60, "shared")
    assert np.frombuffer(payload).tolist() == [4, 4], reply


def test_a_fingerprint_is_the_same_on_windows_and_allows_another_drive(monkeypatch):
    def fingerprint(path, helper, *separator):
        return python_file._fingerprint(path, {str(path): "a", helper: "b"}, *separator)

    here = fingerprint(ROOT / "m.py", str(ROOT / "parts" / "h.py"))
    first = fingerprint(ROOT / "m.py", str(ROOT / "parts" / "h.py"), "\\")
    monkeypatch.setattr(python_file, "os", SimpleNamespace(path=ntpath, sep="\\"))
    path = PureWindowsPath("C:/models/m.py")
    assert fingerprint(path, r"C:\models\parts\h.py") == here
    assert fingerprint(path, r"C:\models\parts\h.py", "\\") == first != here
    assert fingerprint(path, r"D:\parts\h.py") != here


@unix
def test_on_windows_a_program_is_found_without_its_ending(tmp_path, monkeypatch):
    monkeypatch.setattr(program, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("PATHEXT", ".COM;.EXE")
    for name, level in (("model.exe", 4), ("model", 5)):
        (tmp_path / name).write_text(f"#!/bin/sh\nyes {level} | head -n $2")
        (tmp_path / name).chmod(0o755)
    (path := tmp_path / "mine.toml").write_text(
        'command = ["./model", "{a}", "{length}"]\nparameters.a = [0, 1]'
    )
    assert first_values(get_model(path)) == [4, 4]
