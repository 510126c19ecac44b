"""Programs written against a release keep working. Later releases may add, but not take."""

import pytest
from release import observing as seen

import braidql

RELEASED = [seen.recorded("interface", folder) for folder in seen.RELEASES.values()]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def each(part):
    return pytest.mark.parametrize("name", sorted({name for one in RELEASED for name in one[part]}))


def released(part, name):
    """What each release that had this name recorded of it."""
    return [one[part][name] for one in RELEASED if name in one[part]]


@each("names")
def test_names_are_still_exported(name):
    assert set().union(*released("names", name)) <= set(seen.public(name).__all__)


@each("attributes")
def test_classes_keep_their_attributes(name):
    assert set().union(*released("attributes", name)) <= set(seen.attributes(seen.public(name)))


@each("functions")
def test_old_calls_mean_the_same(name):
    for before in released("functions", name):
        assert_extends(seen.parameters(seen.public(name)), before)


def assert_extends(now, before):
    added = {parameter["name"]: parameter for parameter in now}
    for position, old in enumerate(before):
        if old["kind"].startswith("VAR_"):
            assert old["kind"] in [parameter["kind"] for parameter in now]
            continue
        new = added.pop(old["name"])
        assert new["kind"] in (old["kind"], "POSITIONAL_OR_KEYWORD")
        if old["kind"] in POSITIONAL:
            assert now[position] is new
        if "default" in old:
            assert new.get("default") == old["default"]
    assert all("default" in new or new["kind"].startswith("VAR_") for new in added.values())


@each("flags")
def test_commands_keep_their_flags(name):
    assert set().union(*released("flags", name)) <= set(seen.flags(name))


def test_settings_keep_their_defaults():
    now = seen.default_settings()
    for one in RELEASED:
        seen.assert_holds(now, one["settings"])


@each("keys")
def test_json_keeps_its_keys(name):
    assert set().union(*released("keys", name)) <= set(seen.printed_keys(name))


def test_a_trace_keeps_its_keys():
    result = seen.quietly(braidql.run, seen.SAVED / "own-graph-schedule.json", trace=3)
    assert seen.key_paths(seen.recorded("traced-result")) <= seen.key_paths(result.to_dict())


def test_an_error_keeps_its_place():
    with pytest.raises(braidql.BraidqlError) as caught:
        braidql.parse("H q0\nNONSENSE q0")
    assert (caught.value.place.line, caught.value.place.column) == (2, 1)
