"""Settings from text or Python values, checked one by one and then against their platform."""

from collections.abc import Mapping
from typing import Any

from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.settings.platforms import PLATFORMS
from braidql.settings.quantities import check_unit, plain, read_number, whole
from braidql.settings.table import OF_PRESETS, OPTIONAL, RULES, Rule, Settings, settings_of
from braidql.settings.units import Measured


def setting_name(name: str, place: Place | None = None) -> str:
    """The table's spelling of a setting's name."""
    known = name.strip().lower().replace("-", "_")
    if known not in RULES:
        advice = did_you_mean(known, RULES, "the settings are " + ", ".join(RULES))
        raise BraidqlError(f"there is no setting '{name}'; {advice}", place)
    return known


def read_setting(name: str, value: Any, place: Place | None = None) -> Any:
    """One setting's value, from text or a Python value, checked as far as all platforms agree."""
    name = setting_name(name, place)
    value, rule = plain(value), RULES[name]
    if value is None and name in OPTIONAL:
        return None
    read: Any
    if rule.kind is str:
        read = _read_word(rule, value)
    else:
        read = _allowed(rule, read_number(name, value, rule.dimension, place))
    if read is None:
        advice = f"give {rule.expectation()}"
        if rule.choices:
            advice = did_you_mean(str(value), rule.choices, advice)
        raise BraidqlError(f"{name} cannot be {repr(value)[:60]}; {advice}", place)
    return read


def _read_word(rule: Rule, value: Any) -> str | None:
    if not isinstance(value, str):
        return None
    word = value.strip().strip("\"'").lower()
    if rule.choices:
        word = word.replace("_", "-")
        return word if word in rule.choices else None
    return word if word and set(word) <= set("01+-") else None


def _allowed(rule: Rule, number: float | None) -> float | None:
    if rule.kind is int and number is not None and abs(number) <= rule.highest + 1:
        number = whole(number)
    if number is None or not rule.lowest <= number <= rule.highest:
        return None
    return number if isinstance(number, Measured) and rule.dimension else rule.kind(number)


def check_on_platform(platform: str, name: str, value: Any, place: Place | None = None) -> Any:
    """A value from `read_setting` as a bare one, unless this platform cannot take it."""
    row = PLATFORMS[platform]
    if name not in settings_of(platform):
        if value is None:
            return None
        owners = " or ".join(other for other in PLATFORMS if name in settings_of(other))
        raise BraidqlError(
            f"the {platform} platform has no setting {name}; leave it out, or set platform = "
            f"{owners}",
            place,
        )
    if value is None:
        return None if name in OF_PRESETS else row.defaults.get(name)
    check_unit(name, value, RULES[name].dimension, platform, place)
    if name in row.refusals and (cause := row.refusals[name](value)):
        shown = f"{value:g}" if isinstance(value, float) else value
        raise BraidqlError(f"{name} = {shown} {cause}", place)
    return float(value) if isinstance(value, Measured) else value


class SetLines(dict[str, Any]):
    """A program's settings, which remember where they were written."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, Place] = {}


def merged(*layers: Mapping[str, Any]) -> SetLines:
    """The values that layers give, each overriding those before it as a flag does a `set` line."""
    values = SetLines()
    for layer in layers:
        given = {setting_name(name): read_setting(name, value) for name, value in layer.items()}
        # A later exchange_time must win, though `time` replaces it within one layer.
        if "exchange_time" in given:
            values.pop("time", None)
        values.update(given)
        values.places = {name: at for name, at in values.places.items() if name not in given}
        values.places |= getattr(layer, "places", {})
    return values


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The platform's defaults overridden by each layer in turn."""
    values = merged(*layers)
    platform = values.get("platform", Settings.platform)
    checked = {
        name: check_on_platform(platform, name, value, values.places.get(name))
        for name, value in values.items()
    }
    return Settings(**{**PLATFORMS[platform].defaults, **checked})


def check_initial(settings: Settings, qubits: int) -> None:
    """Refuses a starting state that does not have one character for each qubit."""
    if settings.initial is not None and len(settings.initial) != qubits:
        raise BraidqlError(
            f"initial = {settings.initial} does not fit {qubits} qubit{'s' * (qubits > 1)}; "
            "give one character for each"
        )
