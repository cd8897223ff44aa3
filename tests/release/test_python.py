"""Python code that was written against a release still works."""

import pkgutil

import pytest

from tests.release import observe

RECORDS = {release.name: observe.read(release / "python.json") for release in observe.RELEASES}
SLOW = ("find_regions", "write_report", "check", "infer")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def each(part):
    return [
        pytest.param(
            name, then, id=f"{release}-{name}", marks=[pytest.mark.slow] * name.startswith(SLOW)
        )
        for release, record in RECORDS.items()
        for name, then in record[part].items()
    ]


# A new parameter with one of these names would catch what `**settings` used to pass on.
SETTINGS = {
    setting
    for record in RECORDS.values()
    for kind, registry in record["registries"].items()
    if kind not in ("models", "objectives")
    for settings in registry.values()
    for setting in settings
}


def broken_calls(then, now):
    """List the ways in which a call that suited the old parameters would now go wrong."""
    found = []
    places = {name: place for place, (name, *_) in enumerate(now)}
    for place, (name, kind, *default) in enumerate(then):
        if name not in places:
            found.append(f"{name} is gone")
            continue
        new_place = places.pop(name)
        _, new_kind, *new_default = now[new_place]
        if new_kind != kind or (kind in POSITIONAL and new_place != place):
            found.append(f"{name} has moved")
        # None is allowed, and means that the problem decides.
        if default and new_default not in (default, ["None"]):
            found.append(f"{name} has lost its default, {default[0]}")
    passes_on = any(kind == "VAR_KEYWORD" for _, kind, *_ in then)
    for name, kind, *default in (now[place] for place in places.values()):
        if not default and not kind.startswith("VAR_"):
            found.append(f"{name} is new and required")
        if passes_on and name in SETTINGS:
            found.append(f"{name} is new and hides a setting")
    return found


def broken_members(then, now):
    # A method may be replaced only by a method, but a field may become a property.
    found = [f"{name} is gone" for name in then["attributes"] if name not in now["attributes"]]
    for name, parameters in then["methods"].items():
        if name in now["methods"]:
            found += [f"{name}(): {why}" for why in broken_calls(parameters, now["methods"][name])]
        else:
            found.append(f"{name}() is gone")
    if "unpacks_to" in then and then["unpacks_to"] != now.get("unpacks_to"):
        found.append(f"it no longer unpacks to {then['unpacks_to']}")
    return found


@pytest.mark.parametrize(("package", "names"), each("exports"))
def test_a_package_exports_what_it_did(package, names):
    assert set(names) - set(pkgutil.resolve_name(package).__all__) == set()


@pytest.mark.parametrize(("path", "then"), each("paths"))
def test_a_name_imports_and_takes_the_calls_that_it_did(path, then):
    now = observe.described(path)
    assert set(then) <= set(now)
    assert broken_calls(then.get("parameters", []), now.get("parameters", [])) == []
    if "methods" in then:
        assert broken_members(then, now) == []
        assert set(then["built_in_bases"]) <= set(now["built_in_bases"])
        assert set(now["abstract"]) <= set(then["abstract"]), "a user's subclass would lack it"


@pytest.mark.parametrize(("call", "then"), each("returned"))
def test_what_a_call_returns_has_the_members_that_it_had(call, then):
    assert broken_members(then, observe.members_of(observe.RETURNED[call]())) == []


@pytest.mark.parametrize(("kind", "then"), each("registries"))
def test_a_registry_keeps_its_names_settings_and_choices(kind, then):
    assert observe.differences(then, observe.registries()[kind]) == []


@pytest.mark.parametrize(
    ("later", "faults"),
    [
        (lambda a, b=1, c=2, *, e=4, d=3, **more: 0, []),
        (lambda a=0, b=None, *, d=3, **more: 0, []),
        (lambda a, *, d=3, **more: 0, ["b is gone"]),
        (lambda a, c=2, b=1, *, d=3, **more: 0, ["b has moved"]),
        (lambda a, *, b=1, d=3, **more: 0, ["b has moved"]),
        (lambda a, b=2, *, d=3, **more: 0, ["b has lost its default, 1"]),
        (lambda a, b=1, *, d=3, e, **more: 0, ["e is new and required"]),
        (lambda a, b=1, *, d=3, kernel="", **more: 0, ["kernel is new and hides a setting"]),
    ],
)
def test_the_rule_allows_additions_and_nothing_else(later, faults):
    then = observe.parameters_of(lambda a, b=1, *, d=3, **more: 0)
    assert broken_calls(then, observe.parameters_of(later)) == faults
