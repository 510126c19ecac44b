"""The one table of settings behind `set` lines, flags, keywords, sweeps and the reference page."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean

RAMP_SHAPES = ("smoothstep", "sin2", "linear")
_LONGEST_TIME = 1e12


@dataclass(frozen=True)
class Rule:
    """What one setting means and which values it takes."""

    meaning: str
    kind: type
    choices: tuple[str, ...] = ()
    lowest: float = -math.inf
    highest: float = math.inf
    at_run: bool = False  # leaves the ramps alone, so a saved schedule may take another value

    def expectation(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is str:
            return "one character a qubit, from 0 1 + -"
        noun = "a whole number" if self.kind is int else "a number"
        return f"{noun} from {self.lowest:g} to {self.highest:g}"


def _setting(default: Any, meaning: str, kind: type, **rule: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(meaning, kind, **rule)})


@dataclass(frozen=True)
class Settings:
    """A value for every setting. Energies are in units of the hopping t, times in hbar/t."""

    geometry: str = _setting(
        "comb",
        "A row of T-junctions, a single one, or a single one inside a 2D lattice",
        str,
        choices=("comb", "tee", "substrate"),
    )
    encoding: str = _setting(
        "auto",
        "How Majoranas hold qubits; auto is dense up to two qubits, else sparse",
        str,
        choices=("auto", "pair", "dense", "sparse"),
    )
    parity: str = _setting(
        "even", "Sum of the dense code's pair occupations", str, choices=("even", "odd")
    )
    leg: int = _setting(10, "Sites in each leg of a junction", int, lowest=1, highest=limits.SITES)
    mu_topo: float = _setting(
        0.05, "Chemical potential of topological sites", float, lowest=-1e4, highest=1e4
    )
    mu_triv: float = _setting(
        10.0, "Chemical potential of trivial sites", float, lowest=-1e4, highest=1e4
    )
    pairing: float = _setting(1.0, "Size of the p-wave pairing", float, lowest=1e-6, highest=1e3)
    alpha: float = _setting(
        0.025,
        "Delay between neighbouring sites' ramps, as a share of one ramp",
        float,
        lowest=0,
        highest=1e3,
    )
    ramp: str = _setting("smoothstep", "Shape of each ramp", str, choices=RAMP_SHAPES)
    exchange_time: float = _setting(
        1300.0, "Duration of one exchange", float, lowest=1e-6, highest=_LONGEST_TIME
    )
    time: float | None = _setting(
        None,
        "Duration of all exchanges together; replaces exchange_time",
        float,
        lowest=1e-6,
        highest=_LONGEST_TIME,
    )
    initial: str | None = _setting(
        None, "Starting state, qubit 0 first; unset is all 0", str, at_run=True
    )
    tolerance: float = _setting(
        1e-6,
        "Numerical error allowed in a probability or fidelity after ten exchanges",
        float,
        lowest=1e-12,
        highest=0.1,
        at_run=True,
    )
    disorder: float = _setting(
        0.0,
        "Each site's mu gets a fixed offset, uniform between -disorder and disorder",
        float,
        lowest=0,
        highest=1e3,
    )
    noise: float = _setting(
        0.0,
        "Standard deviation of the noise on each site's mu",
        float,
        lowest=0,
        highest=1e3,
        at_run=True,
    )
    noise_kind: str = _setting(
        "white", "Spectrum of the noise", str, choices=("white", "1/f", "quasi-static"), at_run=True
    )
    noise_step: float = _setting(
        0.5,
        "White and 1/f noise take a new value this often",
        float,
        lowest=1e-3,
        highest=_LONGEST_TIME,
        at_run=True,
    )
    poison_mode: int | None = _setting(
        None,
        "Start with this bulk quasiparticle excited; 1 is the lowest",
        int,
        lowest=1,
        highest=limits.SITES,
        at_run=True,
    )
    poison_site: int | None = _setting(
        None,
        "Add a fermion on this site, counted from 0",
        int,
        lowest=0,
        highest=limits.SITES,
        at_run=True,
    )
    poison_time: float = _setting(
        0.0, "When that fermion is added", float, lowest=0, highest=_LONGEST_TIME, at_run=True
    )
    samples: int = _setting(
        1,
        "Draws of disorder, noise and parity outcomes to average over",
        int,
        lowest=1,
        highest=1e6,
        at_run=True,
    )
    seed: int | None = _setting(
        None,
        "Seeds disorder, noise, outcomes and shots; if unset, one is drawn and reported",
        int,
        lowest=0,
        highest=2**64,
        at_run=True,
    )


RULES: dict[str, Rule] = {entry.name: entry.metadata["rule"] for entry in fields(Settings)}
_OPTIONAL = {entry.name for entry in fields(Settings) if entry.default is None}


def setting_name(name: str, place: Place | None = None) -> str:
    """The table's spelling of a setting's name."""
    known = name.strip().lower().replace("-", "_")
    if known not in RULES:
        advice = did_you_mean(known, RULES, "the settings are " + ", ".join(RULES))
        raise BraidqlError(f"there is no setting '{name}'; {advice}", place)
    return known


def read_setting(name: str, value: Any, place: Place | None = None) -> Any:
    """One setting's value, checked, from text or from a Python value."""
    name = setting_name(name, place)
    if value is None and name in _OPTIONAL:
        return None
    rule = RULES[name]
    read: Any = _read_word(rule, value) if rule.kind is str else _read_number(rule, value)
    if read is None:
        advice = f"give {rule.expectation()}"
        if rule.choices:
            advice = did_you_mean(str(value), rule.choices, advice)
        raise BraidqlError(f"{name} cannot be {repr(value)[:60]}; {advice}", place)
    if name == "mu_topo" and abs(read) >= 2:
        raise BraidqlError(
            f"mu_topo = {read:g} is not topological; choose a value between -2 and 2", place
        )
    if name == "mu_triv" and abs(read) <= 2:
        raise BraidqlError(
            f"mu_triv = {read:g} is not trivial; choose a value above 2 or below -2", place
        )
    return read


def _read_word(rule: Rule, value: Any) -> str | None:
    if not isinstance(value, str):
        return None
    word = value.strip().strip("\"'").lower()
    if rule.choices:
        word = word.replace("_", "-")
        return word if word in rule.choices else None
    return word if word and set(word) <= set("01+-") else None


def _read_number(rule: Rule, value: Any) -> float | int | None:
    if isinstance(value, str):
        try:
            value = int(value) if value.strip().isdecimal() else float(value)
        except ValueError:
            return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    number: Any = value
    if not rule.lowest <= number <= rule.highest or (rule.kind is int and number != int(number)):
        return None
    return rule.kind(number)


def resolve(*layers: Mapping[str, Any]) -> Settings:
    """The defaults overridden by each layer in turn, as a `set` line is by a flag."""
    values: dict[str, Any] = {}
    for layer in layers:
        given = {setting_name(name): read_setting(name, value) for name, value in layer.items()}
        # A later exchange_time must win, though `time` replaces it within one layer.
        if "exchange_time" in given:
            values.pop("time", None)
        values.update(given)
    return Settings(**values)


def check_initial(settings: Settings, qubits: int) -> None:
    """Refuses a starting state that does not have one character for each qubit."""
    if settings.initial is not None and len(settings.initial) != qubits:
        raise BraidqlError(
            f"initial = {settings.initial} does not fit {qubits} qubit{'s' * (qubits > 1)}; "
            "give one character for each"
        )
