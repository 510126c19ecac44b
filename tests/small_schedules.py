"""Fixtures: schedules written out in full."""

from dataclasses import replace

import pytest

from braidql.program import Barrier, Exchange, Gate, If, Measure, Program, Repeat, Reset, Wait
from braidql.schedule.code import Code
from braidql.schedule.content import Block, Bond, Ramp, Site, Span
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, FlipFrame, Loop, MeasureParity, Play, ReadFrame
from braidql.settings import Settings


@pytest.fixture
def plain():
    """A schedule small enough to check by eye. It owes nothing to the compiler."""
    ramps = (
        Ramp(0, 0.0, 4.0, 0.5, 10.5, "linear"),
        Ramp(1, 1.0, 4.0, 0.0, 10.0, "smoothstep"),
        Ramp(1, 5.0, 4.0, 10.0, 0.0, "sin2"),
        Ramp(0, 6.0, 4.0, 10.5, 0.5, "linear"),
    )
    return Schedule(
        sites=(Site(0, 0, 0.5, offset=0.5), *(Site(x, 0, 0.0) for x in range(1, 5))),
        bonds=tuple(Bond(site, site + 1, 1.0, 0.8, 0.0) for site in range(4)),
        majoranas=(0, 1, 3, 4),
        angles=(0.0, 1.5, 0.0, 1.5),
        code=Code("dense", 1),
        blocks={"s1": Block(10.0, ramps, (1,)), "pause": Block(2.0)},
        steps=(Play("s1"), Loop(2, (Play("s1"),)), Play("pause")),
        program=Program(
            (Gate("S", (0,)), Repeat(2, (Exchange(1),)), Wait(2.0)),
            qubits=1,
            bits=(0,),
            settings={"leg": 4},
            source="set leg = 4\nS q0; repeat 2 { exchange 1 2 }; wait 2; measure q0  # π",
            name="plain.braid",
        ),
        readout=(Measure(0, 0),),
        spans=(Span("S q0", 1), Span("repeat 2", 1), Span("wait 2", 1)),
        settings=Settings(leg=4, seed=2**64, initial="+"),
    )


@pytest.fixture
def conditional(plain):
    """Has every kind of step and of operation."""
    steps = (
        MeasureParity((1, 2), "c0", "program", invert=True),
        Branch(("c0", "c1"), 1, (Play("s1"),), (Play("pause"),)),
        MeasureParity((1, 2), "r", "program"),
        Branch(("r",), 1, (FlipFrame((2, 3)),)),
        MeasureParity((1, 2, 3, 4), "m", "encoding"),
        ReadFrame((1, 2), "f"),
    )
    operations = (
        Measure(0, 0, invert=True),
        If((0, 1), 1, (Gate("RZ", (0,), (0.25,)),), (Wait(2.0),)),
        Reset(0),
        Barrier(),
    )
    spans = (Span("measure", 1), Span("if", 1, protected=False), Span("reset", 4, 2))
    program = replace(plain.program, operations=operations, declared=True)
    return replace(plain, steps=steps, program=program, spans=spans)
