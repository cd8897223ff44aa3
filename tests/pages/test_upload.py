import pytest

from abm_core import InputError
from abm_core.datafiles import Choices
from abm_core.datasets import Dataset, as_dataset
from pages.components.problem import upload_store
from pages.components.problem.upload import fields_for
from pages.components.problem.upload_draft import Draft
from pages.components.problem.upload_grid import marked
from pages.components.session import visitor
from tests.pages.driver import Page


def test_a_saved_data_set_comes_back_equal():
    data = Dataset("sp500", ("a,\n<b>", "1"), [[0.1 + 0.2, -999], [1e-300, 1.234]])
    assert upload_store.dataset(fields_for(data)["data"], Choices()) == data
    assert fields_for(as_dataset("sp500")) == {"data": "sp500"}


def test_the_oldest_upload_goes_past_the_quota(monkeypatch, tmp_path):
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))
    monkeypatch.setattr(visitor, "quota", lambda: visitor.Quota(uploads=1))
    old, new = (upload_store.keep_file(name, b"x\n1\n2") for name in ("a.csv", "../b.csv"))
    assert upload_store.name_of(new) == "../b.csv"
    for gone in (old, f"../uploads/{new}"):
        with pytest.raises(InputError, match="no longer here"):
            upload_store.name_of(gone)


def test_a_data_set_keeps_its_times_errors_and_units():
    text = b"town,day,cases,se\na,0,1,.5\na,3,4,.5\nb,2,2,.1\nb,9,5,.1\n"
    choices = Choices(by="town", errors=("se",))
    data = upload_store.dataset(upload_store.keep_file("a.csv", text), choices, ("cases",))
    again = upload_store.dataset(fields_for(data)["data"], Choices())
    assert again == data
    assert (again.sizes, again.schedule().steps.tolist()) == ((2, 2), [0, 3, 0, 7])
    assert again.errors[:, 0].tolist() == [0.5, 0.5, 0.1, 0.1]


def test_a_data_set_in_the_older_form_is_read():
    kept = upload_store._keep("series", "old", b'[["x"], [[1.0], [2.5]]]')
    assert upload_store.dataset(kept, Choices()) == Dataset("old", ("x",), [[1.0], [2.5]])


@pytest.mark.slow
def test_the_dialog_starts_on_the_outputs_columns_and_can_take_every_run(served):
    rows = [
        f"{run},{day},{day % 3},{3 + 80 * 0.97 ** ((day - 30) ** 2) + run}"
        for run in (1, 2)
        for day in range(60)
    ]
    data = upload_store.keep_file("a.csv", "\n".join(["run,day,price,cases", *rows]).encode())
    page = Page("model", model="outbreak", data=data)
    page.press("Change how it is read")
    assert page.widget("multiselect", "Columns").value == ["cases"]
    page.set("selectbox", "Run", "all")
    assert "120 values in 2 units" in page.text
    assert "It will be taken as a path" in page.text
    page.press("Use this data")
    assert page.stated.data.sizes == (60, 60)


TWO_TABLES = b"Exports\nt,a\n0,7\n1,9\n\nImports\nt,b,c\n0,1.5,4\n1,NA,2\n2,0.5,8\n3,2.5,1\n"


def test_the_grid_marks_what_was_read_and_what_was_left_out():
    upload, choices = upload_store.keep_file("a.csv", TWO_TABLES), Choices(block="2")
    parts = (each(upload, choices) for each in (upload_store.grid, upload_store.table))
    shown = marked(*parts, upload_store.reading(upload, choices))
    roles = {row["line"]: [role for _, role in row["cells"]] for row in shown["rows"]}
    assert roles[3] == ["out"] * 3
    assert roles[7] == ["header"] * 3
    assert roles[8] == ["time", "value", "table"]
    assert roles[9] == ["time", "table", "table"]


def test_clicks_become_choices_and_a_new_table_drops_the_old_one_s_columns():
    draft = Draft(upload_store.keep_file("a.csv", TWO_TABLES), Choices(), tool="header")
    draft.point(None, 7, 0)
    for tool, line, place in (("columns", 9, 2), ("first", 9, 0), ("last", 10, 0)):
        draft.tool = tool
        draft.point(upload_store.table(draft.upload, draft.choices), line, place)
    assert draft.choices == Choices(("c",), header="7", rows="9-10")
    assert upload_store.dataset(draft.upload, draft.choices).values.ravel().tolist() == [2, 8]
    draft.choose("block", "1")
    draft.forget_lost_names(upload_store.table(draft.upload, draft.choices))
    assert draft.choices == Choices(block="1")
