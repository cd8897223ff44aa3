"""Open one page alone, without app.py and without a browser, and read what it shows."""

import base64
import html
import json
import re
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from streamlit.testing.v1 import AppTest

from abm_core import MODELS
from calibration.problem.links import PROBLEM_FIELDS, read_bounds, read_pairs, read_problem
from calibration.problem.usual import with_usual_scales
from tests.colour_vision import confusions_in

PAGES = Path(__file__).parents[2] / "pages"
NAMES = sorted(path.stem for path in PAGES.glob("[a-z]*.py"))
_SMALL = {"equivalence": {"pair_points": "5", "pair_runs": "40"}}


def problem_of(fields):
    """The problem that a link asks for, built without the sidebar."""
    model = MODELS[fields.get("model", next(iter(MODELS)))]
    usual = {"model": model, "free": model.showcase, "objective": model.usual_objective}
    given = {name: fields[name] for name in PROBLEM_FIELDS if name in fields}
    problem, bounds = read_problem(usual | given), read_bounds(given.get("bounds", ""))
    scales = read_pairs(given.get("scale", ""))
    bounds, scales = with_usual_scales(model, problem.free, problem.fixed, bounds, scales)
    return problem.replace(bounds=bounds, scales=scales)


def _decoded(value):
    """Plotly sends an array as base 64."""
    if "bdata" not in value:
        return value
    shape = [int(size) for size in value.get("shape", "-1").split(",")]
    return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"]).reshape(shape)


class Page:
    """A page opened by a link, once its work is done."""

    def __init__(self, name, /, **fields):
        self.name, self.fields = name, {"runs": "1", **_SMALL.get(name, {}), **fields}
        self.app = AppTest.from_file(PAGES / f"{name}.py", default_timeout=120)
        self.app.query_params.update(self.fields)
        self._settle()

    def _settle(self):
        quiet = 0  # runs in a row with no work left, as the end of one job can start another
        while quiet < 2:
            self.app.run()
            busy = [job for job in self._jobs() if job.running]
            quiet = 0 if busy else quiet + 1
            while any(job.running for job in busy):
                time.sleep(0.05)
        assert not self.app.exception
        assert confusions_in(self.figures) == []  # so every chart of every page's test is checked

    def _jobs(self):
        state = self.app.session_state.to_dict()
        jobs = [job for slot in state if slot.startswith("jobs_") for job in state[slot].values()]
        return jobs + [state[slot][1].job for slot in state if slot.startswith("fresh_")]

    def press(self, label):
        next(button for button in self.app.button if button.label == label).click()
        self._settle()

    def widget(self, kind, label):
        """The page's own widget with this label, or else the sidebar's or a dialog's."""
        drawn = [*self.app.main.get(kind), *self.app.get(kind)]
        return next((each for each in drawn if each.label == label), None)

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        self._settle()

    @property
    def link(self):
        return dict(self.app.session_state.link)

    @property
    def stated(self):
        """The problem that the sidebar built."""
        return self.app.session_state.last_built[1].problem

    @property
    def problem(self):
        return problem_of(self.fields)

    @property
    def study(self):
        """The run that the page began."""
        state = self.app.session_state.to_dict()
        (study,) = (state[slot][1].study for slot in state if slot.startswith("fresh_"))
        return study

    @property
    def text(self):
        return "\n".join(element.proto.body for element in self.app.get("html"))

    @property
    def errors(self):
        return [html.unescape(each) for each in re.findall('role="alert">(.*)</div>', self.text)]

    @property
    def figures(self):
        """What the browser is sent for each chart, by its key."""
        sent = self._charts().items()
        return {key: json.loads(each["figure"], object_hook=_decoded) for key, each in sent}

    def motion(self, key):
        """What the browser is sent to make a chart follow a drag, or None."""
        return json.loads(self._charts()[key].get("motion", "null"))

    def _charts(self):
        sent = [json.loads(each.proto.json or "{}") for each in self.app.get("bidi_component")]
        return {each["key"]: each for each in sent if "figure" in each}

    def traces(self, key, name=None, **having):
        """A chart's traces that have this name and these fields."""
        having |= {} if name is None else {"name": name}
        return [
            SimpleNamespace(**trace)
            for trace in self.figures[key]["data"]
            if having.items() <= {k: v for k, v in trace.items() if k in having}.items()
        ]

    def trace(self, key, name=None, **having):
        """The first of them."""
        found = self.traces(key, name, **having)
        assert found, f"{key} has no trace {name or having}"
        return found[0]
