import pytest

from abm_core import InputError
from abm_core.datafiles import Choices
from abm_core.datasets import Dataset, as_dataset
from pages.components.problem import upload_store
from pages.components.problem.upload import fields_for
from pages.components.session import visitor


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
