"""A schedule with the figures that a fresh simulation gave it, and what they mean for a target."""

from __future__ import annotations

from dataclasses import dataclass

from braidql.backends import Figures
from braidql.results.comparison import Comparison
from braidql.schedule.model import Schedule
from braidql.tables.phrases import time_text

# For each platform, what helps against hybridization, and what against leakage.
_CURES = {
    "kitaev": (
        "raise leg, move mu_triv further from 2",
        "raise leg, bring pairing nearer 1 and mu_topo nearer 0",
    ),
    "dots": (
        "raise leg, lower residual, bring pairing nearer hopping and mu_topo nearer 0",
        "raise mu_triv, bring pairing nearer hopping and mu_topo nearer 0",
    ),
    "nanowire": ("raise leg or electrode_width", "raise leg, widen the gap by zeeman or rashba"),
}


@dataclass(frozen=True)
class Verdict:
    """With draws of disorder or noise, `figures` are their mean, and `comparison` has the first."""

    schedule: Schedule
    comparison: Comparison
    figures: Figures
    sampling_error: float = 0.0
    worst_draw: float | None = None

    @classmethod
    def of(cls, schedule: Schedule, comparison: Comparison) -> Verdict:
        row = comparison.rows[0]
        figures = Figures(row.physical_fidelity, row.leakage, row.error_estimate)
        scatter = (row.standard_error or {}).get("physical_fidelity") or 0
        return cls(schedule, comparison, figures, 2 * scatter)

    @property
    def infidelity(self) -> float:
        return 1 - self.figures.physical_fidelity

    @property
    def numerical_error(self) -> float:
        # An estimate below the tolerance that set the step is not relied on.
        return max(self.figures.error, self.schedule.settings.tolerance)

    @property
    def uncertainty(self) -> float:
        return self.numerical_error + self.sampling_error

    @property
    def bound(self) -> float:
        """What is held against the target."""
        return self.infidelity + self.uncertainty

    @property
    def reached(self) -> str:
        settings = self.schedule.settings
        draws = f" over {settings.samples} draws" * (self.worst_draw is not None)
        return (
            f"{self.infidelity:.2e} +/- {self.uncertainty:.1e}{draws}, at a duration of "
            f"{time_text(self.schedule.duration)} {settings.units.time}"
        )

    def remedy(self, max_slope: float | None) -> str:
        """The main cause of the infidelity, and what to change."""
        if self.numerical_error > self.infidelity:
            if self.comparison.backend == "composed":
                cause = "The composed backend's error estimate, several times the leakage, is"
            else:
                cause = "The simulation's own error is"
            return f"{cause} too large to confirm it; raise the target or shorten the program."
        gates, whole = self.comparison.by_gate, 1 - self.comparison.rows[0].physical_fidelity
        fixed = [gate for gate in gates if not (gate.exchanges and gate.protected)]
        worst = min(fixed, key=lambda gate: gate.physical_fidelity, default=None)
        if worst and sum(1 - gate.physical_fidelity for gate in fixed) > whole / 2:
            return (
                f"'{worst.gate}' alone costs {1 - worst.physical_fidelity:.1e}, and waits and "
                "timed rotations keep their length; shorten or remove it, raise leg, or raise the "
                "target."
            )
        settings = self.schedule.settings
        first = "raise max_slope, " * (max_slope is not None)
        first += "lower disorder, " * bool(settings.disorder) + "lower noise, " * settings.noisy
        against_rotation, against_leakage = _CURES.get(settings.platform, ("raise leg",) * 2)
        if self.figures.leakage < self.infidelity / 2:
            return (
                "Most of that is wrong rotation, as Majoranas hybridize, which slower ramps only "
                f"worsen; {first}{against_rotation}, or raise the target."
            )
        return (
            f"Most of that is leakage into the bulk; {first}{against_leakage}, or raise the target."
        )
