import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from calibration import Problem, surface
from tests.browser.driver import Server

pytestmark = pytest.mark.slow  # it builds the wheel, whose kernels are then compiled afresh
ROOT = Path(__file__).parents[2]
RUN_AS_MODULE = "import runpy; runpy.run_module('fitscape', run_name='__main__', alter_sys=True)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder that holds the unpacked wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def python_with_only(site, code):
    """The editable install would otherwise supply whatever the wheel lacks."""
    path = f"[{str(site)!r}] + [p for p in sys.path if p != {str(ROOT)!r}]"
    return [sys.executable, "-c", f"import sys; sys.path[:] = {path}; {code}"]


def printed(command, folder):
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def test_the_wheel_holds_three_packages(site):
    packages = {path.name for path in site.iterdir() if not path.name.endswith(".dist-info")}
    assert packages == {"abm_core", "calibration", "fitscape"}


def test_import_fitscape_gives_the_wheels_public_names(site, tmp_path):
    code = (
        "from fitscape import *; import abm_core, calibration, fitscape;"
        "print(*(each.__file__ for each in (abm_core, calibration, fitscape)), sep='\\n');"
        "print(Problem('ar1').evaluate([0.3]).values[0])"
    )
    *files, value = printed(python_with_only(site, code), tmp_path).splitlines()
    assert [Path(file).parents[1] for file in files] == [site] * 3
    assert float(value) == pytest.approx(Problem("ar1").evaluate([0.3]).values[0])


def test_python_m_fitscape_runs_a_command(site, tmp_path):
    # With -m the working folder comes first on the path, ahead of the editable install.
    command = [sys.executable, "-m", "fitscape", "surface", "ar1", "--points", "5", "--json"]
    result = json.loads(printed(command, site))
    assert result["values"] == pytest.approx(surface(Problem("ar1"), 5).values.tolist())


def test_the_wheel_starts_the_dashboard_from_another_folder(site, visit, tmp_path):
    with Server(tmp_path, command=python_with_only(site, RUN_AS_MODULE)) as server:
        tab = visit(on=server)
        tab.chart("start_surface")
        tab.press("Find where a market explodes")
        tab.until("surface", "plot._fullData.some(trace => trace.name === 'Failed cells')")
