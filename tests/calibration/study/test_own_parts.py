"""A run made with a user's own objective, method or sampler loads as a user's model does."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from abm_core import MODELS
from calibration import MSM, Problem, calibrate
from calibration.runs.exchange import export_csv, export_json, import_json
from calibration.runs.store import Store, load_run, runs_folder, save_run
from tests.helpers import refused

ROOT = Path(__file__).parents[3]
PARTS = """
from dataclasses import dataclass

import numpy as np

from calibration import Evaluation
from calibration.inference.base import Sampler, Swarm
from calibration.inference.draws import Draws
from calibration.objectives import Objective
from calibration.search.base import Method, Proposal
from calibration.settings import setting

CENTRE = 0.25


class Scorer:
    labels = []

    def __init__(self, power):
        self.power = power

    def evaluate(self, points):
        values = np.abs(points[:, 0] - CENTRE) ** self.power
        return Evaluation(values, values[:, None], None, {})


@dataclass(frozen=True, kw_only=True)
class Bowl(Objective):
    name = title = summary = "bowl"
    power: int = setting(2, "Power", limits=(1, 4))

    def prepare(self, experiment):
        return Scorer(self.power)


class Ladder(Method):
    name = title = summary = "ladder"

    def propose(self, evidence, rng):
        return Proposal(np.array([len(evidence) / 8]))


class FromPrior(Sampler):
    name = title = summary = "prior"
    default_budget, budget_unit = 40, "draws"

    def next_round(self, task, rng):
        return {"spent": task.spent + 20, "simulations": 0, "mine": task.prior.sample(20, rng)}

    def draws(self, task):
        points = np.vstack([each["mine"] for each in task.rounds])
        return Draws(points, np.full(len(points), 1 / len(points)))

    def swarm(self, task):
        return Swarm("Draws", task.rounds[-1]["mine"])
"""
SCRIPT = """
import json, parts
from calibration import Problem, Run, infer
from calibration.runs.store import save_run

problem = Problem("ar1", "alpha", bounds={"alpha": (0, 1)}, repetitions=1)
problem = problem.replace(objective=parts.Bowl(power=1))
run, posterior = Run(problem, parts.Ladder(), 5), infer(problem, parts.FromPrior())
save_run(run), save_run(posterior), next(run.advance())
print(json.dumps([run.id, posterior.id, posterior.result()["mean"]["alpha"]]))
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Runs saved by another process, so that this one has never seen their classes."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "parts.py").write_text(PARTS)
    code = f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{SCRIPT}"
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, check=True)
    return folder / "parts.py", *json.loads(done.stdout)


def test_they_are_stood_in_for_until_their_unchanged_file_is_loaded(made):
    file, run_id, posterior_id, mean = made
    store = Store(runs_folder())

    # The dashboard never runs a file that a saved run names.
    run, posterior = store.open(run_id, MODELS), store.open(posterior_id, MODELS)
    assert (run.best_value, run.problem.objective.settings) == (0.25, {"power": 1})
    assert posterior.result()["mean"]["alpha"] == mean
    assert len(export_csv(store, posterior_id).splitlines()) == 1 + 40
    with refused("objective 'bowl' is not loaded"):
        run.finish()
    for shown in (run_id, posterior_id):
        page = AppTest.from_file(str(ROOT / "pages" / "runs.py"), default_timeout=60)
        page.query_params["shown"] = shown
        assert not page.run().exception
        assert any("is not loaded" in each.proto.body for each in page.get("html"))
    exported = export_json(store, run_id)
    assert file.name not in exported
    assert store.open(import_json(store, exported.encode()), MODELS).best_value == 0.25

    file.write_text(PARTS.replace("0.25", "0.5"))
    with refused("objective 'bowl' has changed"):
        load_run(run_id).finish()

    file.write_text(PARTS + "# a comment changes nothing")
    assert load_run(run_id).finish().history["value"].tolist() == [0.25, 0.125, 0, 0.125, 0.25]
    assert load_run(posterior_id).result()["mean"]["alpha"] == mean


def test_a_subclass_is_never_taken_for_the_built_in_whose_name_it_kept():
    class Doubled(MSM):
        def total(self, residuals):
            return 2 * super().total(residuals)

    plain = Problem("ar1", length=100)
    run = calibrate(plain.replace(objective=Doubled()), "random", 3)
    loaded = load_run(save_run(run))
    assert loaded.problem != plain
    doubled = 2 * plain.evaluate([run.best_point]).values[0]
    assert loaded.problem.evaluate([run.best_point]).values[0] == run.best_value == doubled
