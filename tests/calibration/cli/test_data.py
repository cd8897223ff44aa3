import json
from pathlib import Path

import pytest

from calibration import InputError, Problem, read_data
from calibration.cli import main
from calibration.problem.links import read_problem

PRICES = Path(__file__).parents[3] / "examples" / "prices.csv"


def test_the_command_says_how_a_file_was_read(capsys):
    assert main(["data", str(PRICES), "--json"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert (result["column"], result["n"], result["start"]) == ("Close", 396, "2021-01-04")
    assert result["first"] == Problem("ar1", data=PRICES).data.values[0, 0]
    assert "Dropped 4" in err


def test_an_ambiguity_names_its_flag(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("t;x\n1;1,234\n2;2,345")
    assert main(["data", str(path)]) == 2
    assert "--decimal point or comma" in capsys.readouterr().err
    assert main(["data", str(path), "--decimal", "comma"]) == 0


def test_only_a_level_against_returns_is_warned_of():
    levels, returns = read_data(PRICES), read_data(PRICES, transform="log-returns")
    assert "log returns" in Problem("franke-westerhoff", data=levels).trend_warning()
    assert not Problem("franke-westerhoff", data=returns).trend_warning()
    assert not Problem("ar1", fixed={"alpha": 0.99}, data=levels).trend_warning()


def test_a_link_cannot_name_a_path():
    with pytest.raises(InputError, match="Unknown data set"):
        read_problem({"model": "ar1", "data": str(PRICES)})
