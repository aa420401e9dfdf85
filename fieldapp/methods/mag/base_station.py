"""A base station as people see it: the field against time. It has no bodies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, SeriesRole, Table, linear_axis
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import Assessment, JudgedReading, reading_fields, station_fields
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.mag.base_record import record_of
from fieldapp.methods.mag.neighbours import spike
from fieldapp.methods.mag.results import BaseStationResult, MagneticReading
from fieldapp.methods.mag.setup import BASE
from fieldapp.methods.mag.values import nanoteslas
from fieldapp.methods.related import RelatedStations
from fieldapp.physics.arrays import Mask
from fieldapp.physics.units import DAY_S, HOUR_S

_MARGIN = 0.05
# No screen or page has the dots for more.
_MOST_DRAWN = 2000


class BaseStation(Assessment):
    """The assessment of a base station's record."""

    result_key = "field_nt"

    def __init__(self, station: Station, fit: FitOptions | None) -> None:
        self.station, self._is_fitted = station, bool(fit and fit.fits)
        self.record = record_of(station, fit.related if fit else RelatedStations())
        self.judged = tuple(
            JudgedReading(reading, self._flags(index), used)
            for index, (reading, used) in enumerate(
                zip(station.readings, self.record.used.tolist(), strict=True)
            )
        )
        self.flags = tuple(self._station_flags())

    def _flags(self, index: int) -> tuple[Flag, ...]:
        """A moment that has passed can't be redone, so a bad reading is only left out."""
        record = self.record
        flags = [
            replace(flag, verdict=Verdict.CHECK, remedy=_left_out())
            if flag.verdict is Verdict.REDO
            else flag
            for flag in record.flags[index]
        ]
        if record.is_spike[index]:
            flags.append(spike(record.field_nt[index], record.expected_nt[index], _left_out()))
        elif record.is_stormy[index]:
            cause = _("The field changes as in a magnetic storm.")
            flags.append(Flag("storm", Verdict.CHECK, cause, _("Tell the rovers to wait.")))
        return tuple(flags)

    def _station_flags(self) -> Iterator[Flag]:
        if self.station.readings and not self.record.used.any():
            cause = _("The base record has no usable reading with a time.")
            yield Flag("empty_base", Verdict.REDO, cause, _("Check the sensor and its place."))

    def unfinished(self) -> None:
        return None

    def control_value(self, index: int) -> None:
        return None

    def reading_result(self, index: int) -> MagneticReading:
        values, level_nt = self.record.values[index], self.record.level_nt
        is_used = level_nt is not None and self.judged[index].used
        return MagneticReading(
            **reading_fields(self.judged[index]),
            **values.model_dump(),
            x_m=None,
            corrected_nt=None,
            variation_nt=round(values.field_nt - (level_nt or 0), 4) if is_used else None,
            role=BASE,
        )

    def station_result(self) -> BaseStationResult:
        result = BaseStationResult(**station_fields(self), role=BASE, level_nt=self.record.level_nt)
        if not self._is_fitted:
            return result
        return result.model_copy(update={"bodies": [], "radius_m": None})

    def _time(self, index: int) -> str:
        return self.record.times.text(self.record.times.seconds[index])

    def headline(self, index: int) -> str:
        return f"{self._time(index)}: {nanoteslas(self.record.field_nt[index])}"

    def summary(self) -> str:
        if self.record.level_nt is None:
            return _("base station")
        return _(
            "base at {level}, range {range}",
            level=nanoteslas(self.record.level_nt),
            range=nanoteslas(np.ptp(self.record.field_nt[self.record.used])),
        )

    def table(self) -> Table:
        rows = tuple(
            (self._time(index), f"{field_nt:.2f}")
            for index, field_nt in enumerate(self.record.field_nt.tolist())
        )
        return Table((_("time"), _("field nT")), rows)

    def plot(self) -> Plot | None:
        """Days that don't follow on each other are laid over one another, by the time of day."""
        record = self.record
        if not record.used.any():
            return None
        seconds, used = record.times.seconds, record.used
        days = np.unique(seconds[used] // DAY_S)
        is_one_run = np.ptp(seconds[used]) <= DAY_S
        hours = (seconds - days[0] * DAY_S if is_one_run else seconds % DAY_S) / HOUR_S
        x = linear_axis(_("Time of day, h"), hours[used].tolist(), _MARGIN / 2)
        y = linear_axis(_("Field, nT"), record.field_nt[used].tolist(), _MARGIN)

        def series(role: SeriesRole, label: str, chosen: Mask) -> Series:
            order = np.flatnonzero(chosen)[np.argsort(hours[chosen])]
            order = order[:: 1 + len(order) // _MOST_DRAWN]
            # A spike is drawn at the edge, so that it doesn't flatten the day's curve.
            shown_nt = np.clip(record.field_nt[order], y.at(_MARGIN / 4), y.at(1 - _MARGIN / 4))
            return Series(role, label, tuple(hours[order].tolist()), tuple(shown_nt.tolist()))

        drawn = [series(SeriesRole.CURVE, _("base"), used)]
        if not is_one_run:
            labels = [record.times.text(day * DAY_S, with_date=True)[:10] for day in days]
            drawn = [
                series(SeriesRole.COMPARED, label, used & (seconds // DAY_S == day))
                for day, label in zip(days, labels, strict=True)
            ]
        if (left_out := ~used & (x.low <= hours) & (hours <= x.high)).any():
            drawn.append(series(SeriesRole.REJECTED, _("not used"), left_out))
        return Plot(x, y, tuple(drawn))


def _left_out() -> str:
    return _("It is left out of the variation.")
