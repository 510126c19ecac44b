"""Every setting: its meaning, its values, and its default on the kitaev platform."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from braidql import limits
from braidql.settings.platforms import PLATFORMS
from braidql.settings.units import Units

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
    dimension: str = ""  # a key of `units.SIZES`, or empty for a pure number
    common: bool = True  # if not, only the platforms that give it a default have it
    always_saved: bool = True  # if not, files leave out its default, so older releases open them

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


def _own(meaning: str, lowest: float, highest: float, dimension: str = "") -> Any:
    """A number that only some platforms have."""
    return _setting(
        None, meaning, float, lowest=lowest, highest=highest, dimension=dimension, common=False
    )


@dataclass(frozen=True)
class Settings:
    """A value for every setting, in the platform's units; None for those that it lacks.

    `resolve` makes one with a platform's own defaults.
    """

    platform: str = _setting(
        "kitaev", "What lies under the graph's nodes", str, choices=tuple(PLATFORMS)
    )
    geometry: str | None = _setting(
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
    leg: int | None = _setting(
        10,
        "Nodes in each leg of a junction: sites, dots or electrodes",
        int,
        lowest=1,
        highest=limits.SITES,
    )
    mu_topo: float = _setting(
        0.05,
        "Chemical potential of topological sites",
        float,
        lowest=-1e4,
        highest=1e4,
        dimension="energy",
    )
    mu_triv: float = _setting(
        10.0,
        "Chemical potential of trivial sites",
        float,
        lowest=-1e4,
        highest=1e4,
        dimension="energy",
    )
    pairing: float = _setting(
        1.0, "Size of the pairing", float, lowest=1e-6, highest=1e3, dimension="energy"
    )
    alpha: float = _setting(
        0.025,
        "Delay between neighbouring sites' ramps, as a share of one ramp",
        float,
        lowest=0,
        highest=1e3,
    )
    ramp: str = _setting("smoothstep", "Shape of each ramp", str, choices=RAMP_SHAPES)
    exchange_time: float = _setting(
        1300.0,
        "Duration of one exchange",
        float,
        lowest=1e-6,
        highest=_LONGEST_TIME,
        dimension="time",
    )
    time: float | None = _setting(
        None,
        "Duration of all exchanges together; replaces exchange_time",
        float,
        lowest=1e-6,
        highest=_LONGEST_TIME,
        dimension="time",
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
        dimension="energy",
    )
    disorder_length: float = _setting(
        0.0,
        "Above 0, the disorder is Gaussian, as strong, and correlated over this distance",
        float,
        lowest=0,
        highest=1e9,
        dimension="length",
    )
    noise: float = _setting(
        0.0,
        "Standard deviation of the noise on each node's mu",
        float,
        lowest=0,
        highest=1e3,
        at_run=True,
        dimension="energy",
    )
    noise_kind: str = _setting(
        "white", "Spectrum of the noise", str, choices=("white", "1/f", "quasi-static"), at_run=True
    )
    noise_step: float = _setting(
        0.5,
        "White and 1/f noise take a new value this often",
        float,
        lowest=1e-6,
        highest=_LONGEST_TIME,
        at_run=True,
        dimension="time",
    )
    noise_length: float = _setting(
        0.0,
        "Above 0, the noise is correlated over this distance",
        float,
        lowest=0,
        highest=1e9,
        at_run=True,
        dimension="length",
    )
    noise_low: float | None = _setting(
        None,
        "Lowest frequency of white or 1/f noise in a band",
        float,
        lowest=0,
        highest=1e9,
        at_run=True,
        dimension="frequency",
        always_saved=False,
    )
    noise_high: float | None = _setting(
        None,
        "Highest frequency of the noise; if set, the noise is smooth and noise_step plays no part",
        float,
        lowest=1e-18,
        highest=1e9,
        at_run=True,
        dimension="frequency",
        always_saved=False,
    )
    coupling_noise: float | None = _setting(
        None,
        "Standard deviation of the noise that multiplies each bond, as a share",
        float,
        lowest=0,
        highest=1,
        at_run=True,
        common=False,
        always_saved=False,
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
        0.0,
        "When that fermion is added",
        float,
        lowest=0,
        highest=_LONGEST_TIME,
        at_run=True,
        dimension="time",
    )
    poison_rate: float = _setting(
        0.0,
        "Hits of stray quasiparticles on each Majorana in a unit of time",
        float,
        lowest=0,
        highest=1e6,
        at_run=True,
        dimension="rate",
    )
    measurement_time: float = _setting(
        0.0,
        "The device idles this long at each parity measurement on the way",
        float,
        lowest=0,
        highest=_LONGEST_TIME,
        at_run=True,
        dimension="time",
    )
    measurement_error: float = _setting(
        0.0,
        "Chance that an outcome is recorded wrongly, the read-out's too",
        float,
        lowest=0,
        highest=1,
        at_run=True,
    )
    samples: int = _setting(
        1,
        "Draws of disorder, noise, faults and parity outcomes to average over",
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
    hopping: float = _own("Hopping between two coupled dots", 1e-6, 1e3, "energy")
    residual: float = _own("Share of a coupling that is left when it is off", 0, 1)
    electrode_width: float = _own("Length of wire from one electrode to the next", 1, 1e5, "length")
    lattice_constant: float = _own(
        "Distance between the wire's sites; it must divide electrode_width", 0.01, 1e5, "length"
    )
    mass: float = _own("Effective mass, in electron masses", 1e-4, 100)
    rashba: float = _own("Strength of the spin-orbit coupling", 1e-6, 1e5, "energy length")
    zeeman: float = _own("Zeeman energy, which is half the spin splitting", 0, 1e3, "energy")
    field_tilt: float = _own("Angle of the field from the plane's normal", -180, 180, "angle")
    field_azimuth: float = _own("Angle of the field's in-plane part from x", -360, 360, "angle")

    @property
    def units(self) -> Units:
        return PLATFORMS[self.platform].units

    @property
    def noisy(self) -> bool:
        """Whether noise acts on the nodes or on the bonds."""
        return bool(self.noise or self.coupling_noise)

    def to_dict(self) -> dict[str, Any]:
        """The settings that the platform has, but for those that are saved only when used."""
        return {
            name: getattr(self, name)
            for name in settings_of(self.platform)
            if RULES[name].always_saved or getattr(self, name) != default_of(name, self.platform)
        }


RULES: dict[str, Rule] = {entry.name: entry.metadata["rule"] for entry in fields(Settings)}
# These shape the preset devices, and are None on a user's graph.
OF_PRESETS = ("geometry", "leg")
OPTIONAL = {*OF_PRESETS, *(entry.name for entry in fields(Settings) if entry.default is None)}


def settings_of(platform: str) -> list[str]:
    own = PLATFORMS[platform].defaults
    return [name for name, rule in RULES.items() if rule.common or name in own]


def default_of(name: str, platform: str) -> Any:
    return PLATFORMS[platform].defaults.get(name, getattr(Settings, name))
