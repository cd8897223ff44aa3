import csv
import io
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm_core import InputError
from calibration import Problem, calibrate
from calibration.runs.exchange import export_csv, export_json, import_json, spreadsheet_csv
from calibration.runs.store import Store
from tests.helpers import mangled, refused

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("runs"))


@pytest.fixture(scope="module")
def exported(store):
    return export_json(store, store.save(calibrate(Problem("ar1", length=40), "lhs", 3)))


@pytest.mark.slow  # exhaustive
@seeded
@given(
    seed=st.integers(0, 2**32 - 1),
    repetitions=st.integers(1, 3),
    data=st.sampled_from([None, "us-gdp"]),
    method=st.sampled_from(["sobol", "nelder-mead"]),
    name=st.text(st.characters(categories=["L", "N", "P", "S"]), max_size=30),
)
def test_any_run_comes_back_whole_from_disk_and_from_json(
    store, seed, repetitions, data, method, name
):
    problem = Problem(
        "brock-hommes", "g2,g4", data=data, length=600, repetitions=repetitions, seed=seed
    )
    run = calibrate(problem, method, 8, seed=seed)
    store.rename(store.save(run), name)
    for run_id in (run.id, import_json(store, export_json(store, run.id).encode())):
        loaded = store.load(run_id)
        assert (loaded.problem, loaded.method, loaded.name) == (problem, run.method, name)
        assert loaded.history.equals(run.history)


@pytest.mark.slow  # exhaustive
@settings(seeded, max_examples=300)
@given(data=st.data())
def test_a_mangled_export_is_refused_or_still_opens(store, exported, data):
    try:
        run_id = import_json(store, mangled(exported, data))
    except InputError:
        return
    assert len(store.load(run_id).history) == store.summary(run_id).evaluations


@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00", b"[]", b"a,b\n1,2", b"[" * 100_000])
def test_other_files_are_refused(store, content):
    with refused("not a run exported"):
        import_json(store, content)


def test_an_import_cannot_name_a_file_to_run(store, exported, tmp_path):
    whole = json.loads(exported)
    (path := tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    whole["head"]["model"] |= {"built_in": False, "source": str(path)}
    run = store.load(import_json(store, json.dumps(whole).encode()))
    assert "not loaded" in run.problem.model.unavailable
    assert not (tmp_path / "ran").exists()


def test_csv_holds_the_history(store):
    run = calibrate(Problem("ar1", length=40), "lhs", 3)
    table = pd.read_csv(io.StringIO(export_csv(store, store.save(run))))
    assert table["value"].tolist() == run.history["value"].tolist()


def test_no_text_in_a_spreadsheet_is_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"=A1": [-1.5], "failure": ["@SUM(1)"], "+b": ["plain"]})
    rows = list(csv.reader(io.StringIO(spreadsheet_csv(table))))
    assert rows == [["", "'=A1", "failure", "'+b"], ["0", "-1.5", "'@SUM(1)", "plain"]]
