import pytest

from abm_core import InputError
from abm_core.datafiles import Choices
from abm_core.datasets import Dataset, as_dataset
from pages.components.problem import upload_store
from pages.components.problem.upload import fields_for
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
