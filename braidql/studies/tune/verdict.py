"""A schedule with the figures that a fresh simulation gave it, and what they mean for a target."""

import math
from dataclasses import dataclass

from braidql.results.comparison import Comparison
from braidql.schedule.content import Ramp
from braidql.schedule.model import Schedule
from braidql.studies.tune.packing import played_blocks
from braidql.tables.page import Page, Table
from braidql.tables.phrases import counted, decimals, figure, provenance, time_text

_PEAK_OVER_MEAN = {"smoothstep": 1.5, "sin2": math.pi / 2, "linear": 1.0}


def slope_of(ramp: Ramp) -> float:
    """The largest |dmu/dt| during a ramp."""
    return _PEAK_OVER_MEAN[ramp.shape] * abs(ramp.final - ramp.initial) / ramp.duration


def steepest(schedule: Schedule) -> float:
    blocks = (schedule.blocks[name] for name in played_blocks(schedule.steps))
    return max((slope_of(ramp) for block in blocks for ramp in block.ramps), default=0)


@dataclass(frozen=True)
class Verdict:
    schedule: Schedule
    comparison: Comparison

    @property
    def infidelity(self) -> float:
        return 1 - self.comparison.rows[0].physical_fidelity

    @property
    def uncertainty(self) -> float:
        """The numerical error, and with several samples two standard errors of their mean."""
        row = self.comparison.rows[0]
        sampling = (row.standard_error or {}).get("physical_fidelity") or 0
        # An estimate below the tolerance that set the step is not relied on.
        return max(row.error_estimate, self.schedule.settings.tolerance) + 2 * sampling

    @property
    def bound(self) -> float:
        """What is held against the target."""
        return self.infidelity + self.uncertainty

    @property
    def reached(self) -> str:
        return (
            f"{self.infidelity:.2e} +/- {self.uncertainty:.1e}, at a duration of "
            f"{time_text(self.schedule.duration)}"
        )

    def remedy(self, max_slope: float | None) -> str:
        """The main cause of the infidelity, and what to change."""
        row = self.comparison.rows[0]
        if self.uncertainty > self.infidelity:
            if self.comparison.backend == "composed":
                cause = "The composed backend's error estimate, several times the leakage, is"
            else:
                cause = "The simulation's own error is"
            return f"{cause} too large to confirm it; raise the target or shorten the program."
        gates = self.comparison.by_gate
        fixed = [gate for gate in gates if not (gate.exchanges and gate.protected)]
        worst = min(fixed, key=lambda gate: gate.physical_fidelity, default=None)
        if worst and sum(1 - gate.physical_fidelity for gate in fixed) > self.infidelity / 2:
            return (
                f"'{worst.gate}' alone costs {1 - worst.physical_fidelity:.1e}, and waits and "
                "timed rotations keep their length; shorten or remove it, raise leg, or raise the "
                "target."
            )
        slope = "raise max_slope, " * (max_slope is not None)
        if row.leakage < self.infidelity / 2:
            return (
                "Most of that is wrong rotation, as Majoranas hybridize, which slower ramps only "
                f"worsen; {slope}raise leg, move mu_triv further from 2, or raise the target."
            )
        return (
            f"Most of that is leakage into the bulk; {slope}raise leg, bring pairing nearer 1 and "
            "mu_topo nearer 0, or raise the target."
        )


def tuning_page(plain: Schedule, tuned: Verdict, target: float) -> Page:
    schedule, row = tuned.schedule, tuned.comparison.rows[0]
    places = decimals(max(row.error_estimate, schedule.settings.tolerance))
    ramps = [
        [name, time_text(one.duration), f"{steepest(one):.4g}"]
        for name, one in (("plain", plain), ("tuned", schedule))
    ]
    figures = [figure(value, places) for value in (tuned.infidelity, row.leakage)]
    return [
        f"{counted(schedule.exchanges, 'exchange')} on {counted(len(schedule.sites), 'site')}: "
        f"a duration of {time_text(schedule.duration)} hbar/t meets the target infidelity of "
        f"{target:g}.",
        Table("", ["ramps", "duration", "largest |dmu/dt|"], "<>>", ramps),
        Table(
            "Confirmed by a fresh simulation",
            ["infidelity", "leakage", "uncertainty"],
            ">>>",
            [[*figures, f"{tuned.uncertainty:.1e}"]],
            provenance(tuned.comparison.backend, schedule.settings),
        ),
        "Tuned ramps cancel leakage by interference, so disorder harms them more than plain ones."
        * bool(schedule.exchanges and schedule.blocks != plain.blocks),
    ]
