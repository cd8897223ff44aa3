"""The command answers before the slow imports, and loses nothing by that."""

import subprocess
import sys

import pytest

import abm_core
import calibration
from calibration.cli import COMMANDS, build_parser, main
from calibration.cli.sources import refuse_unknown_flags
from calibration.runs.kinds import STUDIES
from tests.release.observe import subcommands


def imported_by(code):
    report = "import sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize("line", ["--help", "--prot 80", "--port", "calibrate ar1 --budgte=5"])
def test_help_and_a_mistyped_flag_import_no_library(line):
    code = f"from calibration.cli import main\ntry: main({line.split()})\nexcept SystemExit: pass"
    assert not imported_by(code) & {"numpy", "streamlit", "psutil"}


@pytest.mark.slow  # imports in a new process
def test_a_first_surface_needs_none_of_the_slowest_libraries():
    code = (
        "import pathlib, abm_core.lazy as lazy, fitscape\n"
        "lazy.load_imports_of(pathlib.Path('pages/start.py'))\n"
        "fitscape.surface(fitscape.Problem('ar1'), 3)"
    )
    assert not imported_by(code) & {"torch", "arch", "statsmodels", "sklearn", "scipy.stats"}


def test_no_real_flag_is_taken_for_a_mistyped_one():
    parser = build_parser()
    for each in (parser, *subcommands(parser).values()):
        refuse_unknown_flags([flag for a in each._actions for flag in a.option_strings], "fitscape")
    refuse_unknown_flags(["--name", "--two words", "--", "--odd.py"], "fitscape")


def test_a_mistyped_flag_gets_the_nearest(capsys):
    assert main(["calibrate", "ar1", "--budgte", "5"]) == 2
    assert "'--budgte': did you mean --budget? See fitscape calibrate" in capsys.readouterr().err
    assert main(["runs", "--budget", "5"]) == 2
    assert "--budget" in capsys.readouterr().err


def test_help_lists_every_kind_of_run_and_each_command_has_its_own():
    parser = build_parser()
    for name, own in subcommands(parser).items():
        assert name in parser.format_help()
        assert f"usage: fitscape {name}" in own.format_help()
    assert {kind.command() for kind in STUDIES.values()} <= set(COMMANDS)


@pytest.mark.parametrize("package", [abm_core, calibration])
def test_a_package_gives_its_names_when_asked(package):
    assert set(package.__all__) <= set(dir(package))
    assert all(getattr(package, name) for name in package.__all__)
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        package.nothing  # noqa: B018


@pytest.mark.slow  # imports the package afresh for each module
def test_any_module_of_the_simulated_world_can_be_the_first_to_be_imported():
    imported_by(
        "import importlib, pkgutil, sys, abm_core\n"
        "found = pkgutil.walk_packages(abm_core.__path__, 'abm_core.')\n"
        "for name in [each.name for each in found if 'worker.' not in each.name]:\n"
        "    for loaded in [each for each in sys.modules if each.startswith('abm_core')]:\n"
        "        del sys.modules[loaded]\n"
        "    importlib.import_module(name)"
    )
