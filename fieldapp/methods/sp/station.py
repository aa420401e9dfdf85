"""One self-potential profile, judged and interpreted."""

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Station
from fieldapp.methods.assessment import reading_fields, station_fields
from fieldapp.methods.bodies.explanation import Explanation
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.bodies.station import ProfileStation
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.sp.checks import millivolts
from fieldapp.methods.sp.interpretation import explain
from fieldapp.methods.sp.reduction import SpReduction
from fieldapp.methods.sp.results import LoopClosure, SpReading, SpResult
from fieldapp.methods.sp.values import SpPosition
from fieldapp.methods.walk.fieldwork import picket_text


class SpProfile(ProfileStation):
    """The assessment of a self-potential profile."""

    result_key = "sp_mv"

    def __init__(self, station: Station, fit: FitOptions | None) -> None:
        self.station, self._reduced = station, SpReduction(station)
        self.judged, self.values = self._reduced.judged, self._reduced.sp_mv
        self._flag_and_fit((), fit)

    @property
    def label(self) -> str:
        return _("SP, mV")

    def explain(self, profile: AnomalyProfile, fit: FitOptions) -> Explanation:
        return explain(profile, fit)

    def station_result(self) -> SpResult:
        return SpResult(
            **station_fields(self),
            **self.fit_fields(),
            base_mv=self._reduced.setup.base_mv,
            closures=[
                LoopClosure(misclosure_mv=round(closure.misclosure_mv, 6), legs=closure.legs)
                for closure in self._reduced.network.closures.values()
            ],
        )

    def reading_result(self, index: int) -> SpReading:
        reduced = self._reduced
        position = reduced.positions[index]
        return SpReading(
            **reading_fields(self.judged[index]),
            **position.model_dump(exclude={"near_m"}),
            **reduced.values[index].model_dump(),
            **self.place_fields(index),
            sp_mv=self.values[index],
            pair_mv=reduced.pair_mv[index],
            pair=position.is_pair,
            base_mv=reduced.setup.base_mv,
        )

    def headline(self, index: int) -> str:
        position, sp_mv = self._reduced.positions[index], self.values[index]
        is_raw = position.is_pair or sp_mv is None
        shown_mv = self._reduced.values[index].raw_mv if is_raw else sp_mv
        return f"{place_text(position)}: {millivolts(shown_mv or 0.0)}"

    def table(self) -> Table:
        reduced = self._reduced
        rows = tuple(
            (_where(position), f"{measured.raw_mv:.1f}", "" if sp_mv is None else f"{sp_mv:.1f}")
            for position, measured, sp_mv in zip(
                reduced.positions, reduced.values, self.values, strict=True
            )
        )
        return Table((_("x, m"), _("Read, mV"), self.label), rows)


def place_text(position: SpPosition) -> str:
    if position.is_pair:
        return _("The pair's own voltage")
    if position.x_m is None:
        return _("Base {name}", name=position.tie)
    return picket_text(position.x_m)


def _where(position: SpPosition) -> str:
    if position.x_m is None:
        return _("pair") if position.is_pair else position.tie or ""
    return f"{round(position.x_m, 2):.8g}"
