"""What soundings and profiles share: readings that are reduced, and checked one by one."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag
from fieldapp.methods.assessment import HasModel, JudgedReading, judge_readings, reading_fields
from fieldapp.methods.ves.checks import check_reading, check_resolution
from fieldapp.methods.ves.remarks import excuse_faint, said_once
from fieldapp.methods.ves.results import VesReadingResult
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import ReducedReading, reduce_reading, spacing_at
from fieldapp.physics.units import MA_PER_A, MV_PER_V

# These numbers are not just rough but false, so they have no say about their neighbours.
_FALSE_NUMBER = {"clipping", "open_circuit"}


class CheckedReadings:
    """A station's readings, reduced and checked one by one."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.reduced: tuple[ReducedReading, ...] = tuple(map(reduce_reading, station.readings))
        self._flags: list[list[Flag]] = [check_reading(reduced) for reduced in self.reduced]
        stuck = dict(check_resolution(self.reduced))
        for index, flag in stuck.items():
            # That such a voltage is weak goes without saying.
            others = (other for other in self._flags[index] if other.code != "weak_signal")
            self._flags[index] = [flag, *others]
        self.comparable = [
            index
            for index, reduced in enumerate(self.reduced)
            if reduced.positive_ohmm
            and not reduced.reading.struck
            and not any(flag.code in _FALSE_NUMBER for flag in self._flags[index])
            and (reduced.reading.overruled or index not in stuck)
        ]
        """The indices of the readings that are compared with each other."""

    @cached_property
    def planned(self) -> list[Spacing]:
        return [spacing_at(step.position) for step in self.station.plan]

    def judge(
        self, curve_flags: Iterable[tuple[int, Flag]], borne_out: Iterable[int] = ()
    ) -> tuple[tuple[JudgedReading, ...], list[Flag]]:
        """Judge the readings, and give the findings that recur as flags of the station.

        The rows of `curve_flags` count only the comparable readings, and so do those of the
        readings that are `borne_out` by the curve.
        """
        flags = [list(own) for own in self._flags]
        for row, flag in curve_flags:
            flags[self.comparable[row]].append(flag)
        excuse_faint(self.reduced, flags, {self.comparable[row] for row in borne_out})
        places = [reduced.spacing for reduced in self.reduced]
        judged = judge_readings(self.station.readings, flags, self.comparable, places)
        return said_once(judged, places)


class ResistivityStation(HasModel):
    """A VES sounding or profile. `reduced` and `judged` have an item for each of its readings."""

    def __init__(self, checked: CheckedReadings) -> None:
        self.station, self.reduced, self._checked = checked.station, checked.reduced, checked

    @property
    def array(self) -> Array:
        known = [reduced.spacing for reduced in self.reduced[:1]] or self._planned
        return known[0].array if known else Array.SCHLUMBERGER

    @property
    def _planned(self) -> list[Spacing]:
        return self._checked.planned

    def reading_result(self, index: int) -> VesReadingResult:
        reduced = self.reduced[index]
        spacing, values = reduced.spacing, reduced.values
        return VesReadingResult(
            **reading_fields(self.judged[index]),
            ab2_m=spacing.ab2_m,
            mn2_m=spacing.half_mn_m,
            electrodes_m=list(spacing.electrodes),
            factor_m=spacing.factor_m if spacing.is_complete else None,
            voltage_v=values.voltage_v,
            current_a=values.current_a,
            resistance_ohm=reduced.resistance_ohm,
            rhoa_ohmm=reduced.rhoa_ohmm,
            uncertainty_pct=100 * reduced.error,
            deviation_pct=reduced.deviation_pct,
            sp_v=values.sp_v,
            chargeability_mvv=values.chargeability_mvv,
            phase_mrad=values.phase_mrad,
            **self._extra_reading_fields(index),
        )

    @abstractmethod
    def _extra_reading_fields(self, index: int) -> dict[str, Any]:
        """The fields of a reading's result that only a sounding has, or only a profile."""

    def headline(self, index: int) -> str:
        reduced = self.reduced[index]
        value = _("{value} ohm m", value=rounded(reduced.rhoa_ohmm, 4))
        return f"{reduced.spacing.describe()}: {value}"

    def table(self) -> Table:
        return readings_table(self.array, self.reduced)


def readings_table(array: Array, reduced: Sequence[ReducedReading]) -> Table:
    """A row for each reading. Columns that no reading fills are left out."""

    def scaled(value: float | None, factor: float) -> str:
        return rounded(None if value is None else value * factor)

    def length(value: float | None) -> str:
        return "-" if value is None else f"{round(value, 3):g}"

    columns = {
        "x": [length(reading.spacing.x_m) for reading in reduced],
        array.spacing_name: [length(reading.spacing.ab2_m) for reading in reduced],
        "MN/2": [length(reading.spacing.half_mn_m) for reading in reduced],
        _("U mV"): [scaled(reading.values.voltage_v, MV_PER_V) for reading in reduced],
        _("I mA"): [scaled(reading.values.current_a, MA_PER_A) for reading in reduced],
        _("U/I ohm"): [
            rounded(None if reading.values.current_a else reading.resistance_ohm)
            for reading in reduced
        ],
        _("rho"): [rounded(reading.rhoa_ohmm) for reading in reduced],
        _("mV/V"): [rounded(reading.values.chargeability_mvv) for reading in reduced],
        _("SP mV"): [scaled(reading.values.sp_v, MV_PER_V) for reading in reduced],
    }
    always = {array.spacing_name, _("rho")}
    shown = {
        title: cells for title, cells in columns.items() if set(cells) - {"-"} or title in always
    }
    return Table(tuple(shown), tuple(zip(*shown.values(), strict=True)))
