"""Model files, programs and objects: their faults, their edits and their processes."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from streamlit.testing.v1 import AppTest

from abm_core import InputError, get_model, seed_warning, served_models
from abm_core.served import serve
from abm_core.workers import using, worker_count
from calibration import Problem, surface
from calibration.cli import main
from calibration.problem.links import read_problem
from tests.helpers import eventually

pytestmark = pytest.mark.usefixtures("no_unix")
ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
NOISE = "np.random.default_rng(seed).normal(theta[0], 1, length)"


def written(folder, body=f"return {NOISE}", top=""):
    path = folder / "mine.py"
    path.write_text(
        f"import os, sys, time\nimport numpy as np\n{top}\nPARAMETERS = {{'a': (0, 1, 0.2)}}\n"
        f"def simulate(theta, length, seed):\n    {body}\n"
    )
    return path


def first_value(model, seed=0):
    return model.simulate(np.array([[0.5]]), [seed], 3).series[0, 0, 0, 0]


NOT_MODELS = {"screening.py", "chain_policy.py"}  # a kind of run, and a script; each has its test
MODEL_FILES = [*sorted(EXAMPLES.glob("*.py")), *EXAMPLES.glob("*.toml")]
MODEL_FILES = [path for path in MODEL_FILES if path.name not in NOT_MODELS]


@pytest.mark.slow  # a process for each example
@pytest.mark.parametrize("path", MODEL_FILES, ids=lambda path: path.name)
def test_an_example_fits_best_at_its_truth(path):
    problem = Problem(str(path), length=200, repetitions=2)
    at_truth, away = problem.evaluate([problem.truth, problem.truth * 0.7 + 0.05]).values
    assert at_truth == 0 < away
    assert seed_warning(problem.model) == ""


def test_the_notebook_runs_and_stores_no_output(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    names = {}
    for cell in json.loads(Path("notebook.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            assert not cell["outputs"]
            exec("".join(cell["source"]), names)
    assert names["figure"].data


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("1 / 0", "ZeroDivisionError in mine.py, line 6"),
        ("time.sleep(1000)", "time limit"),
        ("return np.full(length, np.nan)", "NaN"),
        ("return np.ones(length - 1)", "shape"),
        ("return np.ones((length, 2))", "shape"),
        ("return None", "not an array"),
        ("sys.exit(3)", "SystemExit"),
        ("os._exit(3)", "exited with code 3"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
    ],
)
def test_a_fault_fails_its_point_alone(tmp_path, capfd, fault, reason):
    body = f"if theta[0] > 0.8: {fault}\n    print('chatter')\n    return {NOISE}"
    problem = Problem(written(tmp_path, body, "TIME_LIMIT = 2"), length=100, repetitions=2)
    result = problem.evaluate([0.1, 0.9, 0.3])
    assert result.failed.tolist() == [False, True, False]
    assert reason in result.failures[1]
    assert "a=0.9" in result.failures[1]
    assert not capfd.readouterr().out


@pytest.mark.parametrize("body", ["return np.random.rand(length)", "return np.arange(length)"])
def test_an_ignored_seed_is_reported(tmp_path, capsys, body):
    assert main(["simulate", str(written(tmp_path, body)), "--length", "5"]) == 0
    assert "ignores its seed" in capsys.readouterr().err


@pytest.mark.slow  # several processes
def test_an_edit_makes_a_new_model_and_leaves_the_old_one_alone(tmp_path):
    helper = tmp_path / "helper.py"
    helper.write_text("import numba\n@numba.njit(cache=True)\ndef level(): return 1.0\n")
    top = "import numba\nfrom helper import level\n@numba.njit(cache=True)\ndef f(): return level()"
    path = written(tmp_path, "return np.full(length, f())", top)
    old, stamp = get_model(path), helper.stat().st_mtime_ns
    assert get_model(str(path)) is old
    helper.write_text(helper.read_text().replace("1.0", "2.0"))
    os.utime(helper, ns=(stamp, stamp))
    new = get_model(path)
    assert new.fingerprint != old.fingerprint
    with using(1):  # leaving it ends the idle processes
        assert first_value(new) == 2
    assert first_value(old) == 1


def test_a_program_fails_a_point_and_refuses_to_run_once_edited(tmp_path):
    script, path = tmp_path / "run.py", tmp_path / "mine.toml"
    script.write_text(
        "import sys\na, n, out = sys.argv[1:]\nif float(a) > 0.8: sys.exit('too high')\n"
        "open(out, 'w').write(f'0 {a}\\n' * int(n))"
    )
    path.write_text(
        'command = ["{python}", "run.py", "{a}", "{length}", "{output}"]\n'
        "[parameters]\na = [0, 1]\n[output]\ncolumns = [2]"
    )
    model = get_model(path)
    assert first_value(model) == 0.5
    assert "too high" in model.simulate(np.array([[0.9]]), [0], 3).failures[0]
    script.write_text(script.read_text() + "\n")
    with pytest.raises(InputError, match="has changed"):
        first_value(model, seed=1)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("m.py", "def (", "SyntaxError"),
        ("m.py", "PARAMETERS = {'a': (0, 1)}", "must define"),
        ("m.py", "simulate = print", "PARAMETERS"),
        ("m.py", "simulate = print\nPARAMETERS = {'a': (1, 0)}", "low, high"),
        ("m.toml", "command = 'echo {a}'\nparameters.a = [0, 1]", "list of strings"),
        ("m.toml", "command = ['echo', '{b}']\nparameters.a = [0, 1]", "placeholder"),
        ("m.toml", "command = ['./absent', '{a}']\nparameters.a = [0, 1]", "missing"),
    ],
)
def test_a_bad_file_stops_the_launcher_with_one_line(tmp_path, capsys, name, text, said):
    (tmp_path / name).write_text(text)
    assert main(["--model", str(tmp_path / name), "--no-browser"]) == 2
    assert said in capsys.readouterr().err


def test_links_and_json_never_load_a_path(tmp_path):
    path = str(written(tmp_path))
    with pytest.raises(InputError, match="Unknown model"):
        read_problem({"model": path})
    with pytest.raises(InputError, match="Unknown model"):
        Problem.from_json(json.dumps(json.loads(Problem("ar1").to_json()) | {"model": path}))


def test_a_served_file_comes_first_and_a_broken_one_gives_a_sentence(tmp_path, request):
    request.addfinalizer(lambda: serve([]))
    serve([path := written(tmp_path)])
    assert next(iter(served_models())) == "mine"
    path.write_text("def (")
    app = AppTest.from_file(str(ROOT / "pages" / "model.py"), default_timeout=60).run()
    assert not app.exception
    assert any("SyntaxError" in each.proto.body for each in app.get("html"))
    written(tmp_path)
    assert not served_models()["mine"].unavailable


def test_an_object_gives_the_same_values_in_workers():
    def problem():
        def simulate(theta, length, seed):
            return np.random.default_rng(seed).normal(theta[0], 1, length)

        return Problem(SimpleNamespace(PARAMETERS={"a": (0, 1)}, simulate=simulate), length=100)

    with using(2):
        spread = surface(problem(), 5).values
    np.testing.assert_array_equal(spread, surface(problem(), 5).values)


def test_two_threads_share_the_workers(tmp_path):
    model = get_model(written(tmp_path, "return np.full(length, seed)"))
    with using(3), ThreadPoolExecutor(2) as threads:
        assert list(threads.map(lambda s: first_value(model, s), range(40))) == list(range(40))


def test_workers_and_their_children_die_with_an_unguarded_script(tmp_path):
    body = "subprocess.Popen(['sleep', '100']); open('began', 'w').close(); time.sleep(100)"
    path = written(tmp_path, body, "import subprocess")
    code = f"import abm_core; abm_core.get_model({str(path)!r})"
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as script:
        try:
            eventually((tmp_path / "began").exists)
            family = psutil.Process(script.pid).children(recursive=True)
        finally:
            script.kill()

    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert len(family) == 3  # the guard, the worker and its child
    eventually(lambda: all(map(gone, family)))


def test_a_missing_extra_says_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["surface", "ar1", "--scheduler", "tcp://127.0.0.1:8786"]) == 2
    assert "pip install distributed" in capsys.readouterr().err


@pytest.mark.slow  # several processes
def test_surfaces_are_identical_on_processes_and_on_a_cluster_that_loses_a_worker(tmp_path):
    from distributed import LocalCluster

    def values(name):
        (folder := tmp_path / name).mkdir()
        body = (
            "if 0.4 < theta[0] < 0.6:\n        open('began', 'w').close()\n"
            "        while os.path.exists('../hold'): time.sleep(0.05)\n"
            f"    assert theta[0] < 0.95\n    return {NOISE}"
        )
        models = (written(folder, body), "ar1")
        return [surface(Problem(model, length=100, repetitions=2), 9).values for model in models]

    alone = values("alone")
    with using(3):
        np.testing.assert_array_equal(values("local"), alone)
    (tmp_path / "hold").touch()
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, using(scheduler=cluster.scheduler_address), ThreadPoolExecutor(1) as thread:
        assert worker_count() == 2
        spread = thread.submit(values, "cluster")
        try:
            eventually(lambda: (tmp_path / "cluster" / "began").exists() or spread.done())
            assert not spread.done(), spread.result()
            time.sleep(0.3)  # until only held simulations are left
            busy = {each.name for each in cluster.scheduler.workers.values() if each.processing}
            os.kill(cluster.workers[busy.pop()].pid, 9)
        finally:
            (tmp_path / "hold").unlink()
        np.testing.assert_array_equal(spread.result(), alone)
