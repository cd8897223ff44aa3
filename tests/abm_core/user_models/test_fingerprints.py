"""An object that has changed is a new model, wherever in it the change lies."""

import json
import os
import subprocess
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

from abm_core import FitscapeWarning, get_model
from calibration import Problem, Run
from calibration.runs.exchange import export_json, import_json
from calibration.runs.store import Store

TOP = """
import collections, dataclasses, functools, types
import numpy as np, pandas as pd, scipy.sparse, scipy.stats
class Mine:
    PARAMETERS = {"a": (0, 1)}
    def simulate(self, theta, length, seed):
        return [level()] * length
"""
# Each defines `level()`, which is 1 before its change and 2 after.
CHANGES = {
    "a cell of a long table": (
        "t = pd.DataFrame({'x': np.ones(999), 'y': 'a'})\nlevel = lambda: t.x[500]",
        "t.loc[500, 'x'] = 2",
    ),
    "a table's labels": (
        "t = pd.Series([1, 2], ['a', 'b'])\nlevel = lambda: t['a']",
        "t.index = ['b', 'a']",
    ),
    "a table in a namespace": (
        "n = types.SimpleNamespace(t=pd.Series(np.ones(999)))\nlevel = lambda: n.t[500]",
        "n.t[500] = 2",
    ),
    "partial": ("level = functools.partial(lambda x: x, x=1)", "level.keywords['x'] = 2"),
    "a comprehension": ("k = 1\nlevel = lambda: [k for _ in 'a'][0]", "k = 2"),
    "an inherited attribute": (
        "class A: k = 1\nclass B(A): pass\nlevel = lambda b=B(): b.k",
        "A.k = 2",
    ),
    "a property": (
        "k = 1\nclass A: p = property(lambda self: k)\nlevel = lambda: A().p",
        "k = 2",
    ),
    "a special method": (
        "class A:\n def __init__(self): self.k = k\nk = 1\nlevel = lambda: A().k",
        "k = 2",
    ),
    "a slot": (
        "@dataclasses.dataclass(slots=True)\nclass A: k: int\na = A(1)\nlevel = lambda: a.k",
        "a.k = 2",
    ),
    "a deque": ("d = collections.deque([1])\nlevel = lambda: d[0]", "d[0] = 2"),
    "a bound builtin": ("d = {0: 1}\nget = d.get\nlevel = lambda: get(0)", "d[0] = 2"),
    "a sparse matrix": (
        "m = scipy.sparse.csr_array([[1.0]])\nlevel = lambda: m.sum()",
        "m.data[0] = 2",
    ),
    "a distribution": (
        "law = scipy.stats.norm(1)\nlevel = lambda: law.mean()",
        "law = scipy.stats.norm(2)",
    ),
    "a mask": (
        "m = np.ma.array([1, 2], mask=[0, 1])\nlevel = lambda: m.sum()",
        "m.mask = [1, 0]",
    ),
    "a function's attribute": ("level = lambda: level.k\nlevel.k = 1", "level.k = 2"),
    "a module's attribute": (
        "c = types.ModuleType('config')\nc.k = 1\nlevel = lambda: getattr(c, 'k')",
        "c.k = 2",
    ),
    "the end of a long chain": (
        "end = chain = [1]\nfor _ in range(3000): chain = [chain]\n"
        "def level():\n x = chain\n while x != 1 and x != 2: x = x[0]\n return x",
        "end[0] = 2",
    ),
    "what cannot be seen": (
        "view = memoryview(bytearray([1]))\nlevel = lambda: view[0]",
        "view[0] = 2",
    ),
    "a global by its name": ("k = 1\nlevel = lambda: globals()['k']", "k = 2"),
}
UNSEEN = ("what cannot be seen", "a global by its name")
FIRST_FINGERPRINT = "e95db662ef61d20d3ce0eed1f2edd13a1905c284553dc2f015fd4e236c18e3be"


def defined(code):
    names = vars(ModuleType("notebook"))
    exec(TOP + code, names)
    return names


def level_of(holder):
    return Problem(holder, length=30, repetitions=1).simulate([0.5]).series[0, 0, 0, 0]


@pytest.mark.parametrize("case", CHANGES)
def test_a_changed_object_gives_its_new_series(case):
    names = defined(CHANGES[case][0])
    holder = names["Mine"]()
    first = get_model(holder)
    assert level_of(holder) == 1
    assert (get_model(holder) is first) == (case not in UNSEEN)
    exec(CHANGES[case][1], names)
    assert level_of(holder) == 2
    assert (get_model(holder).fingerprint == first.fingerprint) == (case in UNSEEN)


def test_a_global_that_is_only_named_like_an_attribute_does_not_count():
    names = defined("real = 0\nlevel = lambda: (1).real")
    first = get_model(holder := names["Mine"]())
    names["real"] = 5
    assert get_model(holder) is first


@pytest.mark.slow  # another interpreter
def test_another_process_gives_the_same_fingerprints():
    codes = [code for code, _ in CHANGES.values()]
    codes.append(
        "from numpy.random import normal\nfrom random import gauss\nimport enum, threading\n"
        "class E(enum.Enum): A = 'a'; B = 'b'\nrng = np.random.default_rng()\n"
        "held = [normal, gauss, {E.A, E.B}, {'x', 'y', ('z', 1)}, rng, threading.Lock()]\n"
        "level = lambda: len(held)"
    )
    script = (
        f"from {__name__} import *\n"
        f"print(*(get_model(defined(code)['Mine']()).fingerprint for code in {codes!r}))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"PYTHONHASHSEED": "1"},
        text=True,
    )
    assert printed.split() == [get_model(defined(code)["Mine"]()).fingerprint for code in codes]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the fingerprint holds bytecode")
def test_a_run_that_the_first_release_saved_knows_its_object(tmp_path):
    def simulate(theta, length, seed):
        return np.random.default_rng(seed).normal(theta[0], 1, length)

    model = get_model(SimpleNamespace(PARAMETERS={"a": (0, 1)}, simulate=simulate))
    store = Store(tmp_path)
    saved = json.loads(export_json(store, store.save(Run(Problem(model, length=50), "sobol", 4))))
    saved["head"]["model"]["fingerprint"] = FIRST_FINGERPRINT
    run_id = import_json(store, json.dumps(saved).encode())
    with pytest.warns(FitscapeWarning, match="could miss a change"):
        assert store.open(run_id, {model.name: model}).finish().spent == 4
