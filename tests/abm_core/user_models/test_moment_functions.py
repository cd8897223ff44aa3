"""A user's own moments: their tokens, their values and their faults."""

import json
import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from abm_core import InputError, get_model
from abm_core.user_models.moment_functions import describe, is_loaded, lookup, register
from abm_core.workers import using

SERIES = np.arange(12.0).reshape(2, 3, 2)
COLUMNS = ("a", "b")


@pytest.mark.parametrize(
    ("function", "names", "first"),
    [
        (np.median, ("median",), [2.5]),
        (lambda s: s[["a"]].max().to_numpy(), ("lambda",), [4]),
        (pd.DataFrame.median, ("a", "b"), [2, 3]),
        (lambda s: {"any": s.a.any(), "top": s.max()}, ("any", "top a", "top b"), [1, 4, 5]),
    ],
)
def test_a_function_returns_a_number_or_names(function, names, first):
    token = register(function)
    assert re.fullmatch(r"[\w.-]+@[0-9a-f]{8}", token)
    measured = lookup(token)(SERIES, COLUMNS)
    assert (measured.names, measured.values[0].tolist(), measured.failures) == (names, first, {})


def test_functions_that_differ_have_different_tokens():
    def wrapped(held):
        return lambda series: held

    held = [np.mean, np.median, np.sin, np.cos, abs, len, slice(1), slice(2)]
    held += [pd.Series([1]), pd.Series([2]), partial(np.quantile, q=0), partial(np.quantile, q=1)]
    assert len({register(wrapped(each)) for each in held}) == len(held)
    assert register(wrapped(np.mean)) == register(wrapped(np.mean))


def test_a_series_that_fails_does_so_alone_and_the_input_is_untouched():
    def picky(series):
        first = series.iloc[0, 0]
        series.iloc[0, 0] = -1
        return {"x": 1 / int(first - 6)} if first < 50 else {"y": 0}

    series = np.concatenate([SERIES, SERIES[:1] + 50])
    measured = lookup(register(picky))(series, COLUMNS)
    assert "ZeroDivisionError" in measured.failures[1]
    assert "same names" in measured.failures[2]
    assert np.isnan(measured.values[:, 0]).tolist() == [False, True, True]
    assert series[0, 0, 0] == 0


def test_a_token_alone_loads_nothing():
    assert not is_loaded("mine@00000000")
    with pytest.raises(InputError, match="--moments"):
        lookup("mine@00000000")


def test_a_file_is_a_snapshot_and_an_edit_makes_a_new_token(tmp_path):
    (helper := tmp_path / "level.py").write_text("LEVEL = 1")
    (path := tmp_path / "my, own.py").write_text(
        "import os\nfrom level import LEVEL\n"
        "def moments(series): return LEVEL if series.a[0] == 0 else os._exit(1)"
    )
    old = register(path)
    assert old.startswith("my_own@")
    helper.write_text("LEVEL = 2")
    new = register(str(path))
    for token, level in ((old, 1), (new, 2)):
        measured = lookup(token)(SERIES, COLUMNS)
        assert (measured.values[0, 0], list(measured.failures)) == (level, [1])
    path.write_text("x = 1")
    with pytest.raises(InputError, match=r"moments file.*moments\(series\)"):
        register(path)


def test_another_process_reloads_files_and_modules_but_no_local_function(tmp_path, monkeypatch):
    (path := tmp_path / "own_statistics.py").write_text(
        "import numpy as np\nfrom numpy import median\nLEVELS = {'x', 'y', 'z'}\n"
        "def moments(series): return {k: median(series) + np.pi for k in sorted(LEVELS)}"
    )
    monkeypatch.syspath_prepend(tmp_path)
    functions = (path, __import__("own_statistics").moments, np.median, lambda series: 0)
    saved = json.dumps([(token, describe(token)) for token in map(register, functions)])
    code = (
        "import json, sys; from abm_core.user_models.moment_functions import reload\n"
        "print([reload(*each) for each in json.loads(sys.argv[1])])"
    )
    root = os.fspath(Path(__file__).parents[3])
    printed = subprocess.check_output([sys.executable, "-c", code, saved], cwd=root, text=True)
    assert printed.strip() == "[True, True, True, False]"


def test_a_models_own_moments_run_where_it_does(tmp_path):
    (path := tmp_path / "mine.py").write_text(
        "import os\nPARAMETERS = {'a': (0, 1)}\nsimulate = lambda a, length: [a] * length\n"
        "def moments(series): return {'top': series.b.max(), 'pid': os.getpid()}"
    )
    with using(2):
        measured = get_model(path).own_moments(SERIES, COLUMNS)
    assert measured.values[:, 0].tolist() == [5, 11]
    assert os.getpid() not in measured.values[:, 1]


def test_an_objects_moments_change_its_fingerprint():
    holder = SimpleNamespace(PARAMETERS={"a": (0, 1)}, simulate=lambda a, length: [a] * length)
    seen = {get_model(holder).fingerprint}
    for holder.moments in (np.min, np.max):
        seen.add(get_model(holder).fingerprint)
    assert len(seen) == 3
    assert get_model(holder).own_moments(SERIES, COLUMNS).values.tolist() == [[5], [11]]
