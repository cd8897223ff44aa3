"""A cache of compiled code only saves time: it may be missing or broken."""

import runpy

import numba
import numpy as np
import pytest
from numba.core import caching

from abm_core import get_model
from abm_core.workers import using

KERNELS = """
from numba import float64
from abm_core.compilation import kernel, kernel_pointer
def double(x):
    return 2 * x
lazy, pointer = kernel(double), lambda: kernel_pointer(double, float64(float64))
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(KERNELS)
    return lambda: runpy.run_path(str(tmp_path / "kernels.py"), run_name="builtins")


def refuse(self):
    raise PermissionError


def test_kernels_run_where_no_folder_can_be_written(load, monkeypatch, tmp_path):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    names = load()
    assert names["lazy"](2.0) == names["pointer"]().ctypes(2.0) == 4
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("content", [b"", b"\0" * 99], ids=["empty", "zeros"])
def test_a_broken_file_is_made_again(load, tmp_path, pattern, content):
    load()["lazy"](2.0)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(content)
    assert load()["lazy"](2.0) == 4
    again = load()["lazy"]
    assert (again(2.0), sum(again.stats.cache_hits.values())) == (4, 1)


@pytest.mark.slow  # numba starts in three workers
def test_a_models_own_cache_may_be_broken_or_have_no_home(tmp_path, monkeypatch):
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path / "home"))
    (path := tmp_path / "mine.py").write_text(
        "import numba, numpy as np\nPARAMETERS = {'a': (0, 1)}\n@numba.njit(cache=True)\n"
        "def double(x): return 2 * x\nsimulate = lambda a, length: [double(a)] * length"
    )
    with using(1):  # leaving it ends the idle workers
        model = get_model(path)
    (index,) = (tmp_path / "home").rglob("*.nbi")
    index.write_bytes(b"")
    for seed, home in enumerate([tmp_path / "home", path]):
        monkeypatch.setenv("FITSCAPE_HOME", str(home))
        with using(1):
            assert model.simulate(np.array([[0.25]]), [seed], 1).series.item() == 0.5
