import subprocess
import sys
import zipfile
from pathlib import Path

from tests.browser.driver import Server

ROOT = Path(__file__).parents[2]


def test_the_wheel_starts_the_dashboard_from_another_folder(visit, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    packages = {path.name for path in site.iterdir() if not path.name.endswith(".dist-info")}
    assert packages == {"abm_core", "calibration"}

    # The editable install would otherwise supply whatever the wheel lacks.
    start = (
        f"import sys; sys.path[:] = [{str(site)!r}] + [p for p in sys.path if p != {str(ROOT)!r}];"
        "from calibration.cli import main; main()"
    )
    with Server(tmp_path, command=[sys.executable, "-c", start]) as server:
        tab = visit(on=server)
        tab.chart("start_surface")
        tab.press("Find where a market explodes")
        tab.until("surface", "plot._fullData.some(trace => trace.name === 'Failed cells')")
