"""Warnings of bare numbers that were probably meant in another unit. A written unit is believed."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from braidql.settings.platforms import PLATFORMS
from braidql.settings.table import RULES
from braidql.settings.units import SIZES, Measured, unit_of

_COMMON_RADIANS = [math.pi * share for share in (1 / 6, 1 / 4, 1 / 3, 1 / 2, 1, 2)]


def unit_doubts(platform: str, values: Mapping[str, Any]) -> list[str]:
    """The warnings for values from `read_setting`. A program's `wait` may be among them."""
    found = []
    for name, value in values.items():
        if not isinstance(value, float) or isinstance(value, Measured) or not value:
            continue
        dimension = "time" if name == "wait" else RULES[name].dimension
        lowest, highest = PLATFORMS[platform].realistic.get(name, (0, math.inf))
        if dimension == "angle" and _looks_like_radians(abs(value)):
            found.append(radians_doubt(name, value))
        elif not lowest <= abs(value) < highest:
            own = unit_of(dimension, PLATFORMS[platform].units)
            sizes = SIZES[dimension]
            fitting = [
                unit for unit in sizes if lowest <= abs(value) * float(sizes[unit]) < highest
            ]
            # Those that a laboratory uses most come first.
            fitting.sort(key=lambda unit: unit not in ("ueV", "eV", "s", "um", "eV A", "Hz"))
            example = f", as in {value:g} {fitting[0]}" if fitting else ""
            found.append(
                f"{name} = {value:g} means {value:g} {own}, far from any real device's; write the "
                f"unit that you mean{example}, or {value:g} {own} to keep it"
            )
    return found


def radians_doubt(name: str, value: float) -> str:
    return (
        f"{name} is in degrees, and {value:.6g} looks like radians; if so write "
        f"{math.degrees(value):.6g}, or add the unit rad, and if not add deg"
    )


def _looks_like_radians(angle: float) -> bool:
    """Whether it was computed as a fraction of π, or is a common one typed to a few digits."""
    share = angle / math.pi
    computed = math.isclose(share, Fraction(share).limit_denominator(3600), rel_tol=1e-14)
    return computed or any(math.isclose(angle, one, rel_tol=1e-3) for one in _COMMON_RADIANS)
