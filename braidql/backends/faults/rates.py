"""How likely faults are, from the settings and the steps alone.

Hits come at one rate on all Majoranas, and that process is unchanged by any rotation among them.
So it commutes with braids, pulses and hybridization, and all the hits since one measurement can be
dealt just before the next.
"""

import math
from collections.abc import Sequence

from braidql.schedule.model import Schedule
from braidql.schedule.steps import MeasureParity, Step, longest_path
from braidql.settings import Settings


def hit_chance(settings: Settings, duration: float) -> float:
    """Of an odd number of hits on one Majorana, since two cancel: (1 - exp(-2 rate t)) / 2."""
    return -math.expm1(-2 * settings.poison_rate * duration) / 2


def measurements(steps: Sequence[Step]) -> int:
    return int(longest_path(steps, lambda step: isinstance(step, MeasureParity)))


def fault_places(schedule: Schedule, steps: Sequence[Step]) -> int:
    """How many different faults one run can meet."""
    settings, count = schedule.settings, measurements(steps)
    hits = (count + 1) * schedule.code.majoranas
    return count * bool(settings.measurement_error) + hits * bool(settings.poison_rate)


def any_fault_chance(schedule: Schedule, steps: Sequence[Step]) -> float:
    """At most. The read-out's errors are not among them, since they act on the result."""
    settings, count = schedule.settings, measurements(steps)
    if count and settings.measurement_error == 1:
        return 1.0
    hits = settings.poison_rate * schedule.code.majoranas * schedule.duration_of(steps)
    return -math.expm1((count and count * math.log1p(-settings.measurement_error)) - hits)
