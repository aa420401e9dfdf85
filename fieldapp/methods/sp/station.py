"""One self-potential profile, judged and interpreted."""

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Json, Station
from fieldapp.methods.bodies.explanation import Explanation
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.bodies.station import ProfileStation
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.sp.checks import millivolts
from fieldapp.methods.sp.interpretation import explain
from fieldapp.methods.sp.reduction import Reduction
from fieldapp.methods.sp.values import Position
from fieldapp.methods.walk.fieldwork import picket_text


class SpProfile(ProfileStation):
    result_key = "sp_mv"

    def __init__(self, station: Station, fit: FitOptions | None) -> None:
        self.station, self._reduced = station, Reduction(station)
        self.judged, self.values = self._reduced.judged, self._reduced.sp_mv
        self._conclude((), fit)

    @property
    def label(self) -> str:
        return _("SP, mV")

    def explain(self, profile: AnomalyProfile, fit: FitOptions) -> Explanation:
        return explain(profile, fit)

    def own_keys(self) -> Json:
        closures = self._reduced.network.closures.values()
        return {
            "base_mv": self._reduced.setup.base_mv,
            "closures": [
                {"misclosure_mv": round(one.misclosure_mv, 6), "legs": one.legs} for one in closures
            ],
        }

    def reading_keys(self, index: int) -> Json:
        reduced = self._reduced
        position = reduced.positions[index]
        return {
            "x_m": position.x_m,
            "sp_mv": self.values[index],
            **reduced.values[index].model_dump(),
            "pair_mv": reduced.pair_mv[index],
            "pair": position.is_pair,
            **position.model_dump(include={"from_m", "base", "tie", "swapped"}),
            "base_mv": reduced.setup.base_mv,
            **self.place_keys(index),
        }

    def headline(self, index: int) -> str:
        position, sp_mv = self._reduced.positions[index], self.values[index]
        is_raw = position.is_pair or sp_mv is None
        shown_mv = self._reduced.values[index].raw_mv if is_raw else sp_mv
        return f"{place_text(position)}: {millivolts(shown_mv or 0.0)}"

    def table(self) -> Table:
        reduced = self._reduced
        rows = tuple(
            (_where(position), f"{one.raw_mv:.1f}", "" if sp_mv is None else f"{sp_mv:.1f}")
            for position, one, sp_mv in zip(
                reduced.positions, reduced.values, self.values, strict=True
            )
        )
        return Table((_("x, m"), _("Read, mV"), self.label), rows)


def place_text(position: Position) -> str:
    if position.is_pair:
        return _("The pair's own voltage")
    if position.x_m is None:
        return _("Base {name}", name=position.tie)
    return picket_text(position.x_m)


def _where(position: Position) -> str:
    if position.x_m is None:
        return _("pair") if position.is_pair else position.tie or ""
    return f"{round(position.x_m, 2):.8g}"
