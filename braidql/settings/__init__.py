"""The one table of settings behind `set` lines, flags, keywords, sweeps and the reference page."""

from braidql.settings.platforms import PLATFORMS
from braidql.settings.reading import (
    SetLines,
    check_initial,
    check_on_platform,
    read_setting,
    resolve,
    setting_name,
)
from braidql.settings.table import OF_PRESETS, RAMP_SHAPES, RULES, Settings, default_of

__all__ = [
    "OF_PRESETS",
    "PLATFORMS",
    "RAMP_SHAPES",
    "RULES",
    "SetLines",
    "Settings",
    "check_initial",
    "check_on_platform",
    "default_of",
    "read_setting",
    "resolve",
    "setting_name",
]
