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


def test_flags_and_arguments_point_alike(tmp_path, capsys):
    rows = "7,A,1.5\n5,B,9\n4,A,2.5\n2,A,0.5\n1,A,8\n"
    (path := tmp_path / "a.csv").write_text(f"t,x\n0,1\n1,3\n\nlap,geo,y\n{rows}")
    assert main(["data", str(path)]) == 2
    assert "add --block 1 or 2" in capsys.readouterr().err
    flags = ["--header", "5", "--rows", "6-9", "--time", "lap", "--where", "geo=A", "--json"]
    assert main(["data", str(path), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [result[key] for key in ("n", "first", "header", "time")] == [3, 0.5, [5], ["lap"]]
    data = read_data(path, header=5, rows="6-9", time="lap", where={"geo": "A"})
    assert data.values.ravel().tolist() == [0.5, 2.5, 1.5]
    assert list(data.notes) == result["notes"]
