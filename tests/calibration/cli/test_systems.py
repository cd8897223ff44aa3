"""The command on other systems, and beside a user's own `calibration.py`."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from calibration.cli import main

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    (path := tmp_path_factory.mktemp("model") / "mine.py").write_text(
        "import numpy as np\nPARAMETERS = {'α': (0, 1), 'fitness': (1, 2)}\n"
        "OUTPUTS = ['Δ', 't', 'repetition']\ndef simulate(theta, length, seed):\n"
        "    return np.random.default_rng(seed).normal(*theta, (length, 3))",
        encoding="utf-8",
    )
    return str(path)


@pytest.mark.parametrize(
    ("words", "header"),
    [
        (["simulate"], "repetition_,t_,Δ,t,repetition"),
        (["surface", "--points", "2", "--repetitions", "2"], "α,fitness,fitness_"),
    ],
)
def test_redirected_output_is_utf_8_with_each_header_once(monkeypatch, model, words, header):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert main([*words, model, "--length", "40"]) == 0
    assert sys.stdout.buffer.getvalue().decode().splitlines()[0] == header


def test_a_pipe_that_windows_has_closed_ends_quietly(monkeypatch, tmp_path, capsys):
    class Closed(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed((tmp_path / "pipe").open("wb"), encoding="utf-8") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(["simulate", "ar1", "--length", "5"]) == 0
    assert not capsys.readouterr().err


def python_beside_a_calibration_file(folder, *words):
    (folder / "calibration.py").write_text("LEVEL = 4")
    search = os.pathsep.join([str(folder), str(ROOT)])
    return subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": search},
        capture_output=True,
        text=True,
    )


def test_in_python_a_users_calibration_file_is_named(tmp_path):
    ended = python_beside_a_calibration_file(tmp_path, "-c", "from fitscape import Problem")
    assert ended.stderr.splitlines()[-1] == (
        f"ImportError: Your own {tmp_path / 'calibration.py'} hides Fitscape's package "
        "'calibration': rename it."
    )


@pytest.mark.slow  # another interpreter
def test_the_command_works_beside_it_and_a_model_can_import_it(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from calibration import LEVEL\nPARAMETERS = {'a': (0, 1)}\n"
        "simulate = lambda a, length: [LEVEL] * length"
    )
    words = ["-m", "fitscape", "simulate", "mine.py", "--length", "2"]
    ended = python_beside_a_calibration_file(tmp_path, *words)
    assert ended.stdout.split() == ["repetition,t,x", "0,0,4.0", "0,1,4.0"], ended.stderr
