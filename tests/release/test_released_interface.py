"""Programs written against release 0.1.0 keep working. Later releases may add, but not take."""

import pytest
from release import observing as seen

import braidql

RELEASED = seen.recorded("interface")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.mark.parametrize("module", RELEASED["names"])
def test_names_are_still_exported(module):
    assert set(RELEASED["names"][module]) <= set(seen.public(module).__all__)


@pytest.mark.parametrize("path", RELEASED["attributes"])
def test_classes_keep_their_attributes(path):
    assert set(RELEASED["attributes"][path]) <= set(seen.attributes(seen.public(path)))


@pytest.mark.parametrize("path", RELEASED["functions"])
def test_old_calls_mean_the_same(path):
    now = seen.parameters(seen.public(path))
    added = {parameter["name"]: parameter for parameter in now}
    for position, old in enumerate(RELEASED["functions"][path]):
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


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(command):
    assert set(RELEASED["flags"][command]) <= set(seen.flags(command))


def test_settings_keep_their_defaults():
    now = seen.default_settings()
    assert {name: now[name] for name in RELEASED["settings"]} == RELEASED["settings"]


@pytest.mark.parametrize("command", RELEASED["keys"])
def test_json_keeps_its_keys(command):
    assert set(RELEASED["keys"][command]) <= set(seen.printed_keys(command))


def test_a_trace_keeps_its_keys():
    result = seen.quietly(braidql.run, seen.SAVED / "own-graph-schedule.json", trace=3)
    assert seen.key_paths(seen.recorded("traced-result")) <= seen.key_paths(result.to_dict())


def test_an_error_keeps_its_place():
    with pytest.raises(braidql.BraidqlError) as caught:
        braidql.parse("H q0\nNONSENSE q0")
    assert (caught.value.place.line, caught.value.place.column) == (2, 1)
