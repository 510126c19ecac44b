"""How steep a schedule's ramps are, in energy per time. A bond counts by its hopping."""

import math
from collections.abc import Iterable

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.settings import Settings

PEAK_OVER_MEAN = {"smoothstep": 1.5, "sin2": math.pi / 2, "linear": 1.0}
UNDER_THE_LIMIT = 1 - 1e-9  # leaves room for the rounding of levels and times


def slope_unit(settings: Settings) -> str:
    return f"{settings.units.energy} per {settings.units.time}"


def slope_scales(schedule: Schedule) -> Reals:
    """The energy that one unit of each control stands for."""
    bonds = schedule.spelled.controls[schedule.nodes :] if schedule.spelled else ()
    hoppings = [max((abs(one[2]) for one in bond.terms.hopping), default=0) for bond in bonds]
    return np.append(np.ones(schedule.nodes), hoppings)


def steepest(schedule: Schedule, blocks: Iterable[Block] | None = None) -> float:
    """The largest slope in some blocks, by default in all that are played."""
    if blocks is None:
        blocks = schedule.played_blocks.values()
    scales = slope_scales(schedule).tolist()
    slopes = (
        PEAK_OVER_MEAN[one.shape] * scales[one.site] * abs(one.final - one.initial) / one.duration
        for block in blocks
        for one in block.ramps
    )
    return max(slopes, default=0)
