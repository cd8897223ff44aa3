"""What a model may return, and what is said of it at loading."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from abm_core import InputError, get_model, seed_warning


def model_of(simulate, **more):
    return get_model(SimpleNamespace(PARAMETERS={"a": (0, 1, 0.5)}, simulate=simulate, **more))


def run(model, length=3, a=0.5, burn_in=0):
    simulation = model.simulate(np.array([[a]]), [0], length, burn_in)
    return simulation.failures.get(0) or simulation.series[0, 0].T.tolist()


def names(model):
    return [output.name for output in model.outputs]


def animals(theta, length, seed):
    return pd.DataFrame({"prey": [1.0] * length, "wolves": 2})


def test_a_table_names_its_outputs_and_leaves_out_time_and_text():
    def simulate(theta, length, seed):
        dates = pd.date_range("2020", periods=length)
        table = animals(theta, length, seed).assign(Step=range(length), mood="calm", when=dates)
        return table if theta[0] < 0.8 else table.iloc[:, ::-1]

    model = model_of(simulate)
    assert names(model) == ["prey", "wolves"]
    assert run(model, 1) == run(model, 1, a=0.9) == [[1], [2]]
    assert all(name in " ".join(model.remarks) for name in ("'Step'", "'mood'", "'when'"))
    assert names(model_of(simulate, OUTPUTS=["step"])) == ["step"]
    assert names(model_of(lambda t, n, s: pd.Series(np.ones(n), name="gdp"))) == ["gdp"]
    waits = model_of(lambda t, n, s: {"time": np.arange(n) % 3, "queue": np.ones(n)})
    assert names(waits) == ["time", "queue"]


def test_outputs_select_by_name_and_never_relabel():
    model = model_of(animals, OUTPUTS=["Wolves", "prey"])
    assert (run(model, 1), model.reordered) == ([[2], [1]], True)
    model = model_of(animals, OUTPUTS=["wolves"])
    assert (run(model, 1), model.reordered) == ([[2]], False)
    with pytest.raises(InputError, match="did you mean 'wolves'"):
        model_of(animals, OUTPUTS=["prey", "wolfs"])


def test_outputs_that_match_no_column_still_label_them_with_a_caution():
    model = model_of(animals, OUTPUTS=["hares", "lynx"])
    assert (names(model), run(model, 1)) == (["hares", "lynx"], [[1], [2]])
    assert "labels them in order" in model.cautions[0]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_numbers_are_one_row_repeated(kind):
    model = model_of(lambda a: kind({"gini": a, "top": 0.25}))
    assert (model.target_shape, names(model)) == ("numbers", ["gini", "top"])
    assert run(model, 2, burn_in=5) == [[0.5, 0.5], [0.25, 0.25]]
    assert run(model, 1) == [[0.5], [0.25]]


def test_declared_numbers_may_be_a_list_or_the_last_row():
    listed = model_of(lambda t, n, s: [t[0], n], SHAPE="numbers", STEPS=40, OUTPUTS=["a", "n"])
    assert run(listed, 1) == [[0.5], [40]]
    assert run(model_of(lambda t, n, s: np.arange(n), SHAPE="numbers"), 2) == [[1, 1]]


def test_an_initial_row_is_dropped():
    model = model_of(lambda theta, length, seed: np.arange(length + 1))
    assert run(model, 3) == [[1, 2, 3]]
    assert run(model, 2, burn_in=2) == [[3, 4]]
    assert "initial state" in model.remarks[0]


@pytest.mark.parametrize("start", [0, 1], ids=["with an initial row", "without"])
@pytest.mark.parametrize(("pad", "filler"), [("last", 5), (0, 0)])
def test_a_run_that_stops_early_is_padded_in_step(start, pad, filler):
    model = model_of(lambda t, n, s: np.arange(start, min(n, int(10 * t[0])) + 1), PAD=pad)
    assert run(model, 6) == [[1, 2, 3, 4, 5, filler]]
    assert run(model, 6, a=0.9) == [[1, 2, 3, 4, 5, 6]]


@pytest.mark.parametrize(
    ("simulate", "said"),
    [
        (lambda t, n, s: animals(t, 20, s), 'PAD = "last"'),
        (lambda t, n, s: np.ones(n - 1), 'PAD = "last"'),
        (lambda t, n, s: np.ones(n + 2), "return that many rows"),
        (lambda t, n, s: np.ones((2, n)), "transpose"),
        (lambda t, n, s: None, "NoneType that is not an array"),
        (lambda t, n, s: 0.5, "dict of arrays or of numbers"),
        (lambda t, n, s: {"a": np.ones(n), "b": np.ones(2)}, "differ in length"),
        (lambda a, length: [][0], "failed at its defaults.*IndexError"),
    ],
)
def test_a_fault_of_form_is_reported_at_loading(simulate, said):
    with pytest.raises(InputError, match=said):
        model_of(simulate)


def test_a_model_that_fails_or_stops_only_at_its_defaults_loads():
    failing = model_of(lambda t, n, s: animals(t, n, s) if t[0] != 0.5 else [][0])
    assert (names(failing), failing.cautions) == (["prey", "wolves"], ())
    stopping = model_of(lambda t, n, s: animals(t, n if t[0] != 0.5 else 2, s))
    assert "PAD" in stopping.cautions[0]
    assert "PAD" in run(stopping)
    assert run(stopping, 1, a=0.2) == [[1], [2]]


@pytest.mark.parametrize("rows", [60, 100, 101, 365])
def test_a_model_that_ignores_the_length_works_at_its_own_and_refuses_a_longer(rows):
    model = model_of(lambda theta, length, seed: np.arange(rows))
    assert run(model, rows) == [list(range(rows))]
    with pytest.raises(InputError, match=f"ask for {rows} steps.*PAD"):
        run(model, 500)


def test_a_model_that_takes_no_length_is_cut_to_it():
    model = model_of(lambda a: np.arange(31), LENGTH=30)
    assert (model.usual_length, run(model)) == (30, [[1, 2, 3]])
    assert model_of(lambda a: np.arange(31)).usual_length == 31


def test_loading_takes_one_simulation_which_the_seed_check_shares():
    calls = []

    def simulate(theta, length, seed):
        calls.append(length)
        return np.random.default_rng(seed).random(length)

    model = model_of(simulate, LENGTH=40)
    assert calls == [40]
    assert seed_warning(model) == ""
    assert calls == [40] * 3


@pytest.mark.parametrize("size", [100, 101, 7, 250])
def test_a_sample_of_its_own_size_ignores_length_and_burn_in(size):
    model = model_of(lambda t, n, s: np.arange(size) + n, SHAPE="sample", LENGTH=20)
    assert (model.fixed_length, model.target_shape) == (size, "sample")
    assert run(model, size, burn_in=9) == [list(range(20, size + 20))]
    assert model_of(lambda t, n, s: np.arange(n), SHAPE="sample").fixed_length is None


def test_a_sample_of_another_size_keeps_its_quantiles():
    model = model_of(lambda a: np.linspace(1, 0, int(400 * a)), SHAPE="sample")
    (larger,) = run(model, 200, a=0.9)
    np.testing.assert_allclose(larger, np.linspace(0, 1, 200), atol=0.01)


def program(folder, header, row, more=""):
    (folder / "run.py").write_text(
        f"import sys\nprint({header!r})\n"
        f"for n in range(1, int(sys.argv[2]) + 1): print({row!r}.format(n=n, a=sys.argv[1]))"
    )
    (path := folder / "mine.toml").write_text(
        'command = ["{python}", "run.py", "{a}", "{length}"]\nparameters.a = [0, 1]\n' + more
    )
    return get_model(path)


@pytest.mark.parametrize(
    ("header", "row", "more"),
    [
        ('"","price"', '"{n}",{a}', ""),
        ('"price"', '"{n}" {a}', ""),
        ("step,price,mood", "{n},{a},calm", ""),
        ("n price", "{n} {a}", "output.columns = [2]"),
        ("volume,price", "7,{a}", "output.names = ['price']"),
        ("", "calm,{a}", "output = {columns = [2], names = ['price']}"),
        ("p,q", "{a},7", "output = {columns = ['p'], names = ['price']}"),
    ],
)
def test_a_programs_header_names_its_outputs(tmp_path, header, row, more):
    model = program(tmp_path, header, row, more)
    assert (names(model), run(model, 2), run(model, 1)) == (["price"], [[0.5, 0.5]], [[0.5]])


@pytest.mark.parametrize(
    ("header", "more", "said"),
    [("Starting the run", "", "skip"), ("a,price", "output.columns = ['prise']", "'price'")],
)
def test_a_programs_stray_text_is_reported_at_loading(tmp_path, header, more, said):
    with pytest.raises(InputError, match=said):
        program(tmp_path, header, "{a},{a}", more)


def test_the_command_prints_numbers_once_a_repetition(tmp_path, capsys):
    from calibration.cli import main

    (path := tmp_path / "mine.py").write_text(
        "PARAMETERS = {'a': (0, 1)}\ndef simulate(a): return {'gini': a}\n"
        "def feasible(a): return a < 0.8"
    )
    assert main(["simulate", str(path), "--repetitions", "2"]) == 0
    assert capsys.readouterr().out == "repetition,gini\n0,0.5\n1,0.5\n"
    assert main(["simulate", str(path), "--set", "a=0.9"]) == 2
    assert "rules these values out" in capsys.readouterr().err


@pytest.mark.parametrize("shape", [(1, -1), (1, -1, 1)])
def test_a_batch_of_one_run_is_that_run(shape):
    model = model_of(lambda t, n, s: np.arange(n).reshape(shape))
    assert (run(model, 3), run(model, 1)) == ([[0, 1, 2]], [[0]])
    started = model_of(lambda t, n, s: np.arange(n + 1).reshape(shape))
    assert (run(started, 3), run(started, 1)) == ([[1, 2, 3]], [[1]])
    sample = model_of(lambda a: np.arange(30).reshape(shape), SHAPE="sample")
    assert (names(sample), run(sample)) == (["x"], [list(range(30))])


def test_one_step_of_several_outputs_is_not_turned():
    model = model_of(lambda t, n, s: np.tile([1, 2], (1, n, 1)))
    assert run(model, 1) == [[1], [2]]


def test_a_column_that_repeats_the_seed_is_no_output():
    def reporters(theta, length, seed):
        return pd.DataFrame({"seed": [seed], "share": theta[0]})

    model = model_of(reporters, SHAPE="numbers")
    assert (names(model), "repeats the seed" in " ".join(model.remarks)) == (["share"], True)
    plants = model_of(lambda t, n, s: {"seed": np.arange(n) % 3, "adult": np.ones(n)})
    assert names(plants) == ["seed", "adult"]


@pytest.mark.parametrize(
    ("header", "row"), [("  [1] 0.5 0.5", "[{n}] {a}"), ("Time Series:", "{a}")]
)
def test_rs_print_is_told_its_cure(tmp_path, header, row):
    with pytest.raises(InputError, match=r"write\.csv"):
        program(tmp_path, header, row, "")


@pytest.mark.parametrize(
    ("name", "line"), [("sched", "from sched import scheduler"), ("scipy", "import scipy.stats")]
)
def test_a_file_that_hides_a_library_is_named(tmp_path, name, line):
    (tmp_path / f"{name}.py").write_text("")
    (path := tmp_path / "mine.py").write_text(line)
    with pytest.raises(InputError, match=f"{name}.py hides the library"):
        get_model(path)


def test_a_name_missing_from_ones_own_module_hides_nothing(tmp_path):
    (tmp_path / "helpers.py").write_text("")
    (path := tmp_path / "mine.py").write_text("from helpers import absent")
    with pytest.raises(InputError, match=r"helpers\.py\); mend it"):
        get_model(path)


def test_a_passing_fault_does_not_turn_a_lone_parameter_into_an_array():
    faults = [ValueError("a file was half written")]

    def simulate(a, length, seed):
        if np.max(a) > 0.9 and faults:
            raise faults.pop()
        return np.full(length, np.ndim(a))

    model = model_of(simulate)
    run(model, a=0.95)
    assert run(model, 1, a=0.3) == [[0]]
