"""A script that was written against a release's commands still works."""

import pytest

from tests.release import observe

SLOW = ("check", "posterior", "regions", "report")
# What an argument that took the key's number of values may take now.
WIDER = {1: (1, "?"), "?": ("?", "*")}


def each(part, slow=()):
    return [
        pytest.param(
            release,
            name,
            then,
            id=f"{release.name}-{name or 'fitscape'}",
            marks=[pytest.mark.slow] * name.startswith(slow),
        )
        for release in observe.RELEASES
        for name, then in observe.read(release / "commands.json")[part].items()
    ]


@pytest.mark.parametrize(("release", "command", "then"), each("arguments"))
def test_a_command_takes_the_arguments_that_it_did(release, command, then):
    now = observe.arguments_of(command)
    count = len(then["positional"])
    for old, new in zip(then["positional"], now["positional"][:count], strict=True):
        assert new in WIDER.get(old, (old,))
    assert set(now["positional"][count:]) <= {"?", "*"}
    assert set(then["flags"]) - set(now["flags"]) == set()
    for flag, old in then["flags"].items():
        new = now["flags"][flag]
        assert new["takes"] in WIDER.get(old["takes"], (old["takes"],)), flag
        assert new["repeats"] >= old["repeats"], flag
        assert set(new["spellings"]) >= set(old["spellings"]), flag
    for flag, new in now["flags"].items():
        assert new["required"] <= then["flags"].get(flag, {}).get("required", False), flag


@pytest.mark.parametrize(("release", "line", "then"), each("prints", SLOW))
def test_a_command_prints_the_keys_or_columns_that_it_did(line, then, ids):
    now = observe.printed_names(line, ids)
    if "--json" in line:
        assert set(then) - set(now) == set()
    else:  # a script may pick a column by its place
        assert now[: len(then)] == then
