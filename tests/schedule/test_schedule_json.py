import json
import time
from dataclasses import replace

import jsonschema
import pytest

from braidql import limits
from braidql.errors import BraidqlError
from braidql.files import json_text
from braidql.program import Gate, Repeat
from braidql.results.loading import load_saved
from braidql.schedule.content import Bond, Site, Span
from braidql.schedule.schema import ENUMERATED, schedule_schema
from braidql.schedule.steps import Loop, Play
from braidql.settings import RAMP_SHAPES, Settings

GONE = object()


def load(document):
    return load_saved(json.dumps(document), "s.json")


def edited(schedule, path, value):
    document = inner = schedule.to_dict()
    *keys, last = (int(key) if key.isdigit() else key for key in path.split("/"))
    for key in keys:
        inner = inner[key]
    if value is GONE:
        del inner[last]
    else:
        inner[last] = value
    return document


def refusal(document):
    with pytest.raises(BraidqlError) as caught:
        load(document)
    return str(caught.value)


def test_the_fixed_keys(plain):
    document = plain.to_dict()
    assert (document["format"], document["version"]) == ("braidql.schedule", 1)
    assert (document["duration"], document["braid"]) == (32, [1, 1, 1])
    assert document["sites"][1] == {"x": 1, "y": 0, "mu": 0}
    assert document["bonds"][0] == {"from": 0, "to": 1, "hopping": 1, "pairing": 0.8, "phase": 0}
    assert document["blocks"]["s1"]["ramps"][0] == {
        "site": 0, "start": 0, "duration": 4, "from": 0.5, "to": 10.5, "shape": "linear"
    }  # fmt: skip
    assert document["steps"][:2] == [{"play": "s1"}, {"repeat": 2, "steps": [{"play": "s1"}]}]


def test_a_conditional_schedule_has_no_braid_and_its_longest_duration(conditional):
    document = conditional.to_dict()
    assert (document["braid"], document["duration"]) == (None, 10)


@pytest.mark.parametrize("kind", ["plain", "conditional"])
def test_round_trip(kind, request, tmp_path):
    schedule = request.getfixturevalue(kind)
    schedule.save(tmp_path / "s.json")
    text = (tmp_path / "s.json").read_text(encoding="ascii")
    loaded = load_saved(text, "s.json")
    assert loaded == schedule
    assert loaded.to_dict() == schedule.to_dict() == json.loads(text)
    jsonschema.validate(json.loads(text), schedule_schema())


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", GONE, "the key 'format' is missing"),
        ("format", "pulser", 'format: braidql cannot read "pulser"'),
        ("version", GONE, "the key 'version' is missing"),
        ("version", 3, "version: braidql.schedule version 3 is newer"),
        ("version", "1", 'version: must be 1 or 2, not "1"'),
        ("version", True, "version: must be 1 or 2, not true"),
        ("sites", GONE, "the key 'sites' is missing"),
        ("sites", [], "sites: must not be empty"),
        ("sites/3/mu", float("nan"), "sites[3].mu: must be a finite number"),
        ("sites/3/mu", 10**400, "sites[3].mu: must be a finite number"),
        ("sites/3/mu", "0.0", 'sites[3].mu: must be a number, not "0.0"'),
        ("sites/3/mu", False, "sites[3].mu: must be a number, not false"),
        (
            "sites/3/ofset",
            1,
            """sites[3]: the key "ofset" does not belong here; did you mean 'off""",
        ),
        ("bonds/3/to", 5, "bonds[3].to: there is no site 5; they run from 0 to 4"),
        ("bonds/3/to", -1, "bonds[3].to: must be 0 or more"),
        ("bonds/3/to", 1.5, "bonds[3].to: must be a whole number"),
        ("bonds/3/to", 3, "bonds[3]: joins site 3 to itself"),
        ("bonds/3/to", 2, "bonds[3]: sites 3 and 2 are already joined by bonds[2]"),
        ("majoranas", [0, 1], "majoranas: lists 2, but 1 qubit(s) in the dense encoding take 4"),
        ("majoranas/3", 9, "majoranas[3]: there is no site 9"),
        ("majoranas/3", 0, "majoranas[3]: another pair already rests on site 0"),
        ("frame/angles", [], "frame.angles: lists 0"),
        ("frame/qubits", 3, "frame.qubits: the dense encoding holds at most 2"),
        ("frame/encoding", "auto", 'frame.encoding: there is no encoding "auto"'),
        ("blocks/pause/duration", 0, "blocks.pause.duration: must be positive"),
        ("blocks/s1/duration", 9, "blocks.s1.ramps[3]: runs from 6 to 10, outside its block"),
        ("blocks/s1/braid/0", 4, "blocks.s1.braid[0]: there is no exchange 4"),
        ("blocks/s1/ramps/3/shape", "tanh", 'blocks.s1.ramps[3].shape: there is no ramp shape "t'),
        ("blocks/s1/ramps/3/duration", -4, "blocks.s1.ramps[3].duration: must be positive"),
        ("blocks/s1/ramps/3/site", 7, "blocks.s1.ramps[3].site: there is no site 7"),
        ("blocks/s1/ramps/0/start", -1, "blocks.s1.ramps[0]: runs from -1 to 3, outside"),
        ("blocks/s1/ramps/3/start", 3, "blocks.s1.ramps[3]: starts at 3 and overlaps ramps[0]"),
        (
            "blocks/s1/ramps/0/from",
            0,
            "blocks.s1.ramps[0].from: is 0, but site 0 rests at mu = 0.5",
        ),
        ("blocks/s1/ramps/0/to", 9, "blocks.s1.ramps[3].from: is 10.5, but site 0 was left by"),
        ("blocks/s1/ramps/3", GONE, "blocks.s1.ramps[0].to: leaves site 0 at 10.5"),
        ("steps/2", {"teleport": 1}, 'steps[2]: {"teleport": 1} is an unknown kind of step'),
        ("steps/2", "s1", "steps[2]: must be an object"),
        ("steps/2/repeat", 2, 'steps[2]: the key "repeat" does not belong here'),
        ("steps/1/steps/0/play", "s2", 'steps[1].steps[0].play: there is no block "s2"'),
        ("steps/1/repeat", -1, "steps[1].repeat: must be 0 or more"),
        ("steps/1/repeat", 10**9, "steps: unrolled, they pass the limit"),
        ("steps/1/repeat", limits.EXCHANGES, "steps: pass the limit of 20,000,000 exchanges"),
        ("steps/1", {"repeat": 10**15, "steps": []}, "steps: unrolled, they pass the limit"),
        ("duration", 30, "duration: is 30, but the steps take 32.0; write that value"),
        ("braid", [1], "braid: is [1], but the 'braid' keys of the blocks played give [1, 1, 1]"),
        ("program/qubits", 2, "program.qubits: is 2, but frame.qubits is only 1"),
        ("program/operations/0/gate", "SS", 'program.operations[0].gate: there is no gate "SS"'),
        ("program/operations/0/gate", "CZ", "program.operations[0].qubits: CZ takes 2 distinct"),
        ("program/operations/0/gate", "RZ", "program.operations[0].angles: RZ takes 1 angle(s)"),
        ("program/operations/0/qubits", [1], "program.operations[0].qubits: there is no qubit 1"),
        ("program/operations/0", {"exchange": 0}, "program.operations[0].exchange: there is no"),
        ("program/operations/0", {"reset": 0}, 'steps: make 0 measurement(s) of role "program"'),
        ("program/operations/1/repeat", 10**7, "program.operations: unrolled, they pass the limit"),
        ("readout/0/measure", 1, "readout[0].measure: there is no qubit 1"),
        ("readout/0/into", 10**9, "readout[0].into: there is no classical bit"),
        ("settings/mu_topo", 3, "settings.mu_topo: mu_topo = 3 is not topological"),
        ("settings/legs", 3, "settings.legs: there is no setting 'legs'"),
    ],
)
def test_damage_is_refused_at_its_path(plain, path, value, message):
    assert refusal(edited(plain, path, value)).startswith(f"s.json: {message}")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("steps/0/measure", [1, 2, 3], "steps[0].measure: takes 2 or 4 Majoranas"),
        ("steps/0/measure", [1, 1], "steps[0].measure: [1, 1] names a Majorana twice"),
        ("steps/0/measure", [1, 5], "steps[0].measure: there is no Majorana 5"),
        ("steps/0/role", "encoding", 'steps: make 1 measurement(s) of role "program"'),
        ("steps/1/equals", GONE, "steps[1]: the key 'equals' is missing"),
        ("steps/1/else/0/play", "x", 'steps[1].else[0].play: there is no block "x"'),
        ("steps/3/steps/0/flip_frame", [9], "steps[3].steps[0].flip_frame: there is no Majorana"),
        ("braid", [1], "braid: is [1], but outcomes decide"),
    ],
)
def test_damaged_measurements_and_conditions(conditional, path, value, message):
    assert refusal(edited(conditional, path, value)).startswith(f"s.json: {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "s.json: the file is empty"),
        ("[1]", "s.json: the key 'format' is missing"),
        ('{"format": "braidql.sch', "s.json:1:12: this is not valid JSON: it ends too soon"),
        ('{"a": 1\n "b": 2}', "s.json:2:2: this is not valid JSON: expecting ',' delimiter"),
        ('{"a": 1 // one\n}', "s.json:1:9: this is not valid JSON: it has no comments"),
        ('{"a": 1, "a": 2}', 's.json: the key "a" stands twice'),
        ('{"a": ' + "[" * 100_000, "s.json: the file nests past the limit"),
        ('{"a": ' + "9" * 5000 + "}", "s.json: a number has too many digits"),
    ],
    ids=range(8),
)
def test_text_that_is_no_document(text, message):
    with pytest.raises(BraidqlError) as caught:
        load_saved(text, "s.json")
    assert str(caught.value).startswith(message)


def test_no_stray_value_anywhere_ends_in_a_traceback(conditional):
    def paths(value, path):
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(min(len(value), 2)):
                yield f"{path}{key}"
                yield from paths(value[key], f"{path}{key}/")

    document = conditional.to_dict()
    del document["settings"]
    for index, path in enumerate(paths(document, "")):
        stray = [None, [[]], {"": {}}][index % 3]
        if path != "braid":
            assert refusal(edited(conditional, path, stray)).startswith("s.json: "), path


def nested(schedule, depth):
    steps, operations = (Play("s1"),), (Gate("S", (0,)),)
    for _ in range(depth):
        steps, operations = (Loop(1, steps),), (Repeat(1, operations),)
    program = replace(schedule.program, operations=operations)
    return replace(schedule, steps=steps, program=program, spans=(Span("deep", 1),))


def test_nesting_is_read_up_to_the_limit(plain):
    assert load(nested(plain, limits.NESTING).to_dict()) == nested(plain, limits.NESTING)
    for depth in (limits.NESTING + 1, 150):
        assert "nests past the limit" in refusal(nested(plain, depth).to_dict())


def test_too_many_sites(plain):
    sites = plain.sites + (Site(0, 1, 10),) * limits.SITES
    assert "sites: 20,005 pass the limit" in refusal(replace(plain, sites=sites).to_dict())


def test_a_script_may_rescale_reorder_and_drop_derived_keys(plain):
    document = plain.to_dict()
    del document["duration"], document["braid"], document["settings"]["leg"]
    document["steps"][1]["repeat"] = 2.0
    for block in document["blocks"].values():
        block["duration"] *= 0.7
        block["ramps"].reverse()
        for ramp in block["ramps"]:
            ramp["start"] *= 0.7
            ramp["duration"] *= 0.7 * (1 + 1e-13)
            ramp["from"] += 1e-13
    loaded = load(document)
    assert loaded.duration == pytest.approx(0.7 * 32)
    assert loaded.braid == [1, 1, 1]
    assert loaded.settings.leg == Settings().leg


@pytest.mark.parametrize(("braid", "protected"), [([1], True), ([], False)])
def test_stale_spans_give_way_to_one(plain, braid, protected):
    document = edited(plain, "steps/2", GONE)
    document["blocks"]["s1"]["braid"] = braid
    del document["duration"], document["braid"]
    assert load(document).spans == (Span("whole program", 2, 3, protected),)


def test_a_large_schedule_loads_quickly_and_is_checked_to_its_end(plain):
    count = 20_000
    large = replace(
        plain,
        sites=plain.sites + tuple(Site(x, 1, 10.0) for x in range(1120)),
        bonds=tuple(Bond(site, site + 1, 1.0, 1.0, 0.0) for site in range(1124)),
        steps=(Play("s1"),) * count,
        program=replace(plain.program, operations=(Gate("S", (0,)),) * count),
        spans=(Span("S q0", 1),) * count,
    )
    text = json_text(large.to_dict())
    start = time.process_time()
    loaded = load_saved(text, "s.json")
    assert time.process_time() - start < 3
    assert loaded == large
    assert "steps[19999].play: must be text" in refusal(edited(large, "steps/19999/play", 1))


def test_the_schema_asks_only_what_the_quick_validation_tells_apart():
    def check(schema, key):
        assert schema.keys() <= {
            *("$schema", "$defs", "$ref", "title", "description", "type", "required", "const"),
            *("properties", "additionalProperties", "dependentSchemas", "anyOf", "items"),
            *("enum", "minimum", "exclusiveMinimum", "minItems", "maxItems", "if", "then", "else"),
        }
        assert "enum" not in schema or key in (*ENUMERATED, "version")
        assert "const" not in schema or key in ("format", "version")
        assert schema.get("minimum", 0) in ((0, 1) if schema.get("type") == "integer" else (0,))
        assert schema.get("exclusiveMinimum", 0) == 0
        assert schema.get("minItems", 1) == schema.get("maxItems", 1) <= 4
        for keyword in ("$defs", "properties", "dependentSchemas"):
            for name, inner in schema.get(keyword, {}).items():
                check(inner, name)
        for keyword in ("items", "additionalProperties", "if", "then", "else"):
            inner = schema.get(keyword)
            if inner:
                check(inner, None)

    check(schedule_schema(), None)
    assert tuple(schedule_schema()["$defs"]["ramp"]["properties"]["shape"]["enum"]) == RAMP_SHAPES


def test_a_trailing_comma_is_named():
    with pytest.raises(BraidqlError, match="trailing comma"):
        load_saved('{"steps": [1, 2,\n]}', "s.json")
