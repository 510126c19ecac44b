"""The frozen hand-over from the compiler to the backends, which prints and saves itself."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from braidql.errors import BraidqlError
from braidql.files import FilePath, check_writable, json_text, write_whole
from braidql.schedule.content import ScheduleContent
from braidql.schedule.page import schedule_page
from braidql.schedule.waveforms import waveform_csv
from braidql.schedule.writing import schedule_to_dict
from braidql.tables.page import Displayed, Page


class Schedule(ScheduleContent, Displayed):
    """A device and the mu ramps that carry out a program on it."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of format "braidql.schedule"."""
        return schedule_to_dict(self)

    def save(self, path: FilePath, *, spacing: float | str | None = None) -> None:
        """Writes a .json file for `braidql.load`, or a .csv of every control against time.

        `spacing` is the time between rows; by default the shortest ramp gets twenty.
        """
        check_writable(path, ".json", ".csv")
        if Path(path).suffix.lower() == ".csv":
            write_whole(path, waveform_csv(self, spacing))
        elif spacing is not None:
            raise BraidqlError("spacing is for sampled waveforms; drop it, or write a .csv file")
        else:
            write_whole(path, json_text(self.to_dict()))

    def restricted(self, sites: Sequence[int], majoranas: slice) -> tuple[Self, list[int]]:
        """The device cut down to a rising list of sites and some Majoranas, all counted afresh.

        Also gives the controls that are kept. Blocks, steps and code are the caller's to replace.
        """
        number = {site: index for index, site in enumerate(sites)}
        bonds = tuple(
            replace(bond, source=number[bond.source], target=number[bond.target])
            for bond in self.bonds
            if bond.source in number and bond.target in number
        )
        spelled, controls = None, list(sites)
        if self.spelled is not None:
            spelled, controls = self.spelled.restricted(sites)
            spelled = replace(spelled, seeds=spelled.seeds[majoranas])
        part = replace(
            self,
            sites=tuple(self.sites[site] for site in sites),
            bonds=bonds,
            majoranas=tuple(number[site] for site in self.majoranas[majoranas]),
            angles=self.angles[majoranas],
            spelled=spelled,
        )
        return part, controls

    def _page(self) -> Page:
        return schedule_page(self)
