"""Every exported function and class explains its arguments, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import abm_core
import calibration
import fitscape

EXPORTED = {
    name: getattr(package, name)
    for package in (abm_core, calibration, fitscape)
    for name in package.__all__
    if callable(getattr(package, name))
}
SECTION = re.compile(r"^(?:Args|Attributes):\n((?: .*\n?)+)", re.MULTILINE)
ENTRY = re.compile(r"^ {4}(\w+(?:, \w+)*):", re.MULTILINE)  # as in "low, high: its bounds"


def docstring_of(name):
    return inspect.cleandoc(EXPORTED[name].__doc__ or "")  # its own, never an inherited one


@pytest.mark.parametrize("name", EXPORTED)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))
    example = doctest.DocTestParser().get_doctest(docstring_of(name), {}, name, None, 0)
    assert any(line.want for line in example.examples), "it has no example with a result"
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(example, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", sorted(set(EXPORTED) - {"InputError", "FitscapeWarning"}))
def test_every_argument_has_an_entry(name):
    entries = ENTRY.findall("".join(SECTION.findall(docstring_of(name))))
    explained = {argument for entry in entries for argument in entry.split(", ")}
    assert set(inspect.signature(EXPORTED[name]).parameters) - explained == set()


@pytest.mark.parametrize("name", [n for n, each in EXPORTED.items() if inspect.isfunction(each)])
def test_a_function_says_what_it_returns(name):
    assert "\nReturns:\n" in docstring_of(name)
