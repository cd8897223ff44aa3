"""Ways to look at Fitscape from outside, shared by the recorder and the tests.

Only what a user can reach is imported here, so moving code about never needs an edit.
"""

import argparse
import inspect
import io
import json
import math
import pkgutil
import re
import shutil
import sqlite3
import time
from contextlib import closing, redirect_stdout, suppress
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

import abm_core
import calibration
from abm_core import datafiles
from calibration import Problem, Run
from calibration.cli import main

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RELEASES = sorted(path.parent for path in HERE.glob("*/python.json"))


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def plain(value):
    """Return JSON data, with None for what is not a finite number."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def differences(then, now, tolerance=0.0, place=""):
    """List where `now` fails to hold `then`. A dict may gain keys; a list may not grow."""
    if isinstance(then, dict) and isinstance(now, dict):
        found = [f"{place}/{key} is gone" for key in then if key not in now]
        pairs = [(key, then[key], now[key]) for key in then if key in now]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        found, pairs = [], zip(range(len(then)), then, now, strict=True)
    else:
        numbers = isinstance(then, float) and isinstance(now, int | float)
        close = numbers and math.isclose(then, now, rel_tol=tolerance, abs_tol=tolerance / 1000)
        return [] if close or then == now else [f"{place} was {then!r}, and is {now!r}"]
    for key, old, new in pairs:
        found += differences(old, new, tolerance, f"{place}/{key}")
    return found


# Python


@cache
def _problem():
    return Problem("ar1", length=60, repetitions=2, noise="independent")


@cache
def _run():
    return calibration.calibrate(_problem(), "sobol", 4)


@cache
def _comparison():
    return calibration.compare(_problem(), ["sobol", "random"], runs=2, budget=4)


@cache
def _posterior():
    return calibration.infer(_problem(), "abc-rejection", 20)


@cache
def _regions():
    return calibration.find_regions(_problem(), budget=16)


@cache
def _checked():
    return calibration.check(_problem(), "precision", effort="quick")


# Reached by the call that returns them, as a user never needs the module that defines them.
RETURNED = {
    "get_model()": lambda: abm_core.get_model("ar1"),
    "Problem()": _problem,
    "Problem().evaluate()": lambda: _problem().evaluate([[0.5]]),
    "Problem().simulate()": lambda: _problem().simulate([0.5]),
    "read_data()": lambda: calibration.read_data("us-gdp"),
    "load_table()": lambda: datafiles.load_table("us-gdp", datafiles.Choices()),
    "surface()": lambda: calibration.surface(_problem(), points=3),
    "calibrate()": _run,
    "calibrate().steps[0]": lambda: _run().steps[0],
    "calibrate().steps[0].proposal": lambda: _run().steps[0].proposal,
    "compare()": _comparison,
    "compare().trials[0]": lambda: _comparison().trials[0],
    "check()": _checked,
    "check().cards[name]": lambda: _checked().cards["precision"],
    "infer()": _posterior,
    "infer().draws": lambda: _posterior().draws,
    "find_regions()": _regions,
    "find_regions().verify()": lambda: _regions().verify(2),
    "write_report()": lambda: calibration.write_report(_regions()),
}


def parameters_of(function):
    """Write each parameter as [name, kind], followed by its default if it has one."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in inspect.signature(function).parameters.values()
    ]


def members_of(thing):
    """Describe the public methods, properties and attributes of a class or an instance."""
    kind = thing if inspect.isclass(thing) else type(thing)
    ours = [base for base in kind.__mro__ if base.__module__ not in ("builtins", "abc", "typing")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names |= set(getattr(thing, "__dict__", ()))
    methods, attributes = {}, []
    for name in sorted(name for name in names if not name.startswith("_")):
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, classmethod | staticmethod):
            methods[name] = parameters_of(getattr(kind, name))
        elif inspect.isfunction(member):
            methods[name] = parameters_of(member)[1:]
        else:
            attributes.append(name)
    found = {"methods": methods, "attributes": attributes}
    if issubclass(kind, tuple):  # code may unpack it, so it cannot even gain a field
        found["unpacks_to"] = list(kind._fields)
    return found


def described(path):
    """Describe what an import path names."""
    thing = pkgutil.resolve_name(path)
    found = {}
    if inspect.isclass(thing):
        found = members_of(thing) | {"abstract": sorted(getattr(thing, "__abstractmethods__", ()))}
        found["built_in_bases"] = [b.__name__ for b in thing.__mro__ if b.__module__ == "builtins"]
    if callable(thing):
        with suppress(ValueError):  # a plain exception has no signature
            found["parameters"] = parameters_of(thing)
    return found


def registries():
    """Describe everything that is chosen by name, with the names that it takes in turn."""

    def settings_of(chosen):
        return {
            name: dict.fromkeys(setting.choices or (), True)
            for name, setting in chosen.described().items()
        }

    found = {
        kind: {name: settings_of(each) for name, each in pkgutil.resolve_name(path).items()}
        for kind, path in {
            "objectives": "calibration.objectives:OBJECTIVES",
            "methods": "calibration.search:METHODS",
            "samplers": "calibration.inference:SAMPLERS",
            "criteria": "calibration.regions.criteria:CRITERIA",
        }.items()
    }
    learner = calibration.Regions(_problem()).method
    found["learners"] = {learner.name: settings_of(learner)}
    # Code indexes points and series by position, so each name keeps its own.
    found["models"] = {
        name: {
            "parameters": {each: place for place, each in enumerate(model.names)},
            "outputs": {each.name: place for place, each in enumerate(model.outputs)},
            "presets": dict.fromkeys(model.presets, True),
        }
        for name, model in abm_core.MODELS.items()
    }
    return found


# Commands


def fitscape(*words):
    """Run a command that should succeed, and return what it prints."""
    with redirect_stdout(io.StringIO()) as printed:
        assert main([str(word) for word in words]) == 0
    return printed.getvalue()


def parser_of(command=""):
    """Catch the parser that `fitscape COMMAND` would use, before the command can start."""

    class CaughtError(Exception):
        pass

    def catch(parser, *_, **__):
        raise CaughtError(parser)

    try:
        with mock.patch.object(argparse.ArgumentParser, "parse_known_args", catch):
            main([*command.split(), "--help"])
    except CaughtError as caught:
        return subcommands(caught.args[0])[command] if command else caught.args[0]
    raise AssertionError(f"fitscape has no command {command!r}")


def subcommands(parser):
    return next(action.choices for action in parser._actions if action.nargs == argparse.PARSER)


def arguments_of(command):
    """Describe a command's positional arguments, and each spelling of each flag."""
    positional, flags = [], {}
    for action in parser_of(command)._actions:
        takes = 1 if action.nargs is None else action.nargs
        if not action.option_strings and takes != argparse.PARSER:
            positional.append(takes)
        for flag in action.option_strings:
            flags[flag] = {
                "takes": takes,
                "repeats": isinstance(action, argparse._AppendAction),
                "required": action.required,
                "spellings": action.option_strings,
            }
    return {"positional": positional, "flags": flags}


def keys_of(value, place=""):
    """Name every key in JSON data by its path, such as `runs[].id`."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, f"{place}[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{place}.{key}".lstrip("."): item for key, item in value.items()}
    return {*paths, *(key for path, item in paths.items() for key in keys_of(item, path))}


def printed_names(line, ids):
    """Return the JSON keys, or the CSV columns, that a command prints."""
    if "export.json" in line:
        exported = fitscape("runs", "--export", ids["grid"], "--json")
        Path("export.json").write_text(exported, encoding="utf-8")
    text = fitscape(*line.format_map(ids).split())
    return sorted(keys_of(json.loads(text))) if "--json" in line else text.split("\n")[0].split(",")


# Saved runs


def install(release, home):
    """Fill a FITSCAPE_HOME as the release left it. Return the id of each run, by its name."""
    shutil.copytree(release / "files", home, dirs_exist_ok=True)
    (home / "runs").mkdir()
    ids = {}
    for number, dump in enumerate(sorted(release.glob("runs/*.sql")), 1):
        ids[dump.stem] = f"{number:012x}"
        with closing(sqlite3.connect(home / "runs" / f"{ids[dump.stem]}.sqlite")) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.executescript(dump.read_text(encoding="utf-8"))
            # A run holds the full path of its model's file, and the record only the file's name.
            head = json.loads(database.execute("SELECT json FROM head").fetchone()[0])
            if source := head["model"]["source"]:
                head["model"]["source"] = str(home / source)
                with database:
                    database.execute("UPDATE head SET json = ?", [json.dumps(head)])
    return ids


def stored(dump):
    """Return the head and the rows in a recorded run, read without Fitscape."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(dump.read_text(encoding="utf-8"))
        head = json.loads(database.execute("SELECT json FROM head").fetchone()[0])
        rows = database.execute("SELECT json FROM steps ORDER BY number")
        return head, [json.loads(text) for (text,) in rows]


def format_of(dump):
    return int(re.search(r"user_version = (\d+)", dump.read_text(encoding="utf-8"))[1])


def figures_of(result):
    """Leave out of a result its sentences, which a later release may word otherwise."""
    return {k: v for k, v in plain(result).items() if k not in ("id", "warnings", "positive_means")}


def columns_of(table):
    return plain(table.reset_index().to_dict("list"))


def state_of(run):
    """Describe what a user sees of an opened run."""
    if isinstance(run, Run):
        result = {"best": run.best, "best_value": run.best_value, "loss": run.loss}
    else:
        result = run.result()
    return {
        "finished": run.finished,
        "result": figures_of(result),
        "history": columns_of(run.history),
    }


def fitness_of(problem):
    """Evaluate a problem at three places along the diagonal of its box."""
    shares = np.outer([0.2, 0.5, 0.7], np.ones(problem.dimension))
    return plain(problem.evaluate(problem.from_unit(shares)).values)


# Links

_WIDGETS = (
    "selectbox",
    "multiselect",
    "number_input",
    "slider",
    "select_slider",
    "toggle",
    "button_group",
)


def followed(link, ids, seconds=90):
    """Open a link in the dashboard, and return its query and what the page shows of it.

    A page fills in as its jobs end, so it is drawn until all that `link` looks for is there.
    """
    from streamlit.testing.v1 import AppTest

    def named(text):
        for name, run_id in ids.items():
            text = text.replace(run_id, f"{{{name}}}")
        return text

    app = AppTest.from_file(ROOT / "app.py", default_timeout=seconds)
    app.switch_page(f"pages/{link['page']}.py")
    app.query_params.update({field: text.format_map(ids) for field, text in link["query"].items()})
    deadline = time.monotonic() + seconds
    while True:
        app.run()
        assert not app.exception, app.exception
        # Where the page and the sidebar share a label, the page's widget counts.
        drawn = [w for part in (app.sidebar, app.main) for kind in _WIDGETS for w in part.get(kind)]
        widgets = {widget.label: plain(widget.value) for widget in drawn}
        widgets = json.loads(named(json.dumps(widgets)))
        kinds = ("html", "markdown", "caption", "button", "bidi_component")
        # Charts are JSON within JSON, whose escapes would only be in the way.
        text = " ".join(str(each.proto) for kind in kinds for each in app.get(kind))
        text = named(text).replace("\\", "")
        errors = [each.proto.body for each in app.get("html") if 'role="alert"' in each.proto.body]
        there = set(link["widgets"]) <= set(widgets) and all(t in text for t in link["texts"])
        if errors or (there and not app.get("progress")) or time.monotonic() > deadline:
            break
        time.sleep(0.2)
    query = {k: named(v if isinstance(v, str) else v[-1]) for k, v in app.query_params.items()}
    return {"query": query, "widgets": widgets, "text": text, "errors": errors}
