"""One profile for one cable position, judged and interpreted."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import HasFindings, HasModel, reading_fields, station_fields
from fieldapp.methods.cable.checks import is_on_cable, placement_flags
from fieldapp.methods.cable.interpretation import CableInterpretation, interpret_profile
from fieldapp.methods.cable.reduction import CableMeasurement, ProfileReduction, by_picket
from fieldapp.methods.cable.results import CableReadingResult, CableStationResult
from fieldapp.methods.cable.values import COMPONENTS, ReducedProfile
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.walk.fieldwork import picket_text
from fieldapp.methods.walk.plots import profile_plot, reading_series
from fieldapp.physics.em.effective_resistivity import InversionOutcome

_SETUP_KEYS = {"cable", "cable_at_m", "sensor", "mn_m", "coil_mv_per_nt", "weak", "boreholes"}


class CableProfile(HasModel, HasFindings):
    """One profile for one cable position, with its zones and targets if it was interpreted."""

    result_key = "rho_eff_ohmm"

    def __init__(self, station: Station, fit: FitOptions | None) -> None:
        related = fit.related if fit else RelatedStations()
        self.station, self._reduction = station, _reduction_of(station, related)
        self.setup, self.judged = self._reduction.setup, self._reduction.judged
        self._entries = self._reduction.entries
        self._has_relief = any(entry.values.elevation_m is not None for entry in self._entries)
        self._setup_fields = self.setup.model_dump(include=_SETUP_KEYS)
        self._fit = fit if fit and fit.fits else None
        self.is_deferred = self._fit is not None and self._fit.is_hurried
        self.interpretation: CableInterpretation | None = (
            None if self.is_deferred else self.interpreted
        )
        self.flags = tuple(self._station_flags())

    @cached_property
    def interpreted(self) -> CableInterpretation | None:
        """The interpretation even where it is put off, since a section can't do without it."""
        if (fit := self._fit) is None:
            return None

        def others() -> list[ReducedProfile]:
            related, method = fit.related, self.station.method
            stations = (other for other in related.stations if other.method == method)
            return [_reduction_of(other, related).reduced for other in stations]

        return interpret_profile(self.reduced, others, fit)

    @property
    def reduced(self) -> ReducedProfile:
        return self._reduction.reduced

    def _station_flags(self) -> Iterator[Flag]:
        if self._reduction.ratio_unit is None:
            cause = _("Ex/Hy needs the MN line's length and the coil's sensitivity.")
            remedy = _(
                "Set the MN line's length and the coil's sensitivity. The readings are kept."
            )
            yield Flag("no_calibration", Verdict.CHECK, cause, remedy)
        yield from placement_flags(self.reduced)
        if self.interpretation and not self.station.is_under_way:
            yield from self.interpretation.flags

    def unfinished(self) -> Json | None:
        """The component that the last picket still lacks, Hy first."""
        last = next((entry for entry in reversed(self._entries) if not entry.reading.struck), None)
        if last is None or is_on_cable(last.place):
            return None
        picket = {key: value for key, value in last.reading.position.items() if key != "take"}
        beside = (entry for entry in self._entries if entry.picket == last.picket)
        components_read = {
            key
            for entry in beside
            if entry.is_usable or (entry.reading.overruled and not entry.reading.struck)
            for key in entry.amplitudes
        }
        if "hy" not in components_read:
            return picket
        if self.setup.second not in components_read:
            return {**picket, "take": self.setup.second}
        return super().unfinished()

    def reading_result(self, index: int) -> CableReadingResult:
        entry = self._entries[index]
        read = {
            key: value for key in COMPONENTS if (value := getattr(entry.values, key)) is not None
        }
        amplitudes = {**(entry.partner.amplitudes if entry.partner else {}), **read}
        return CableReadingResult(
            **reading_fields(self.judged[index]),
            **self._setup_fields,
            offset_m=entry.place.offset_m,
            hy=amplitudes.get("hy"),
            hz=amplitudes.get("hz"),
            ex=amplitudes.get("ex"),
            rho_eff_ohmm=_rho_ohmm(entry),
            lower_bound=_is_bound(entry),
            component=next(iter(read)) if len(read) == 1 else None,
            x_m=entry.x_m,
            along_m=entry.place.along_m,
            frequency_hz=entry.place.frequency_hz,
            source_length_m=entry.place.length_m,
            current_a=entry.values.current_a,
            deviation_pct=entry.values.deviation_pct,
            overload=entry.values.overload,
            elevation_m=(
                entry.values.elevation_m if self._has_relief else self.station.place.elevation_m
            ),
        )

    def station_result(self) -> CableStationResult:
        return CableStationResult(
            **station_fields(self),
            **self._setup_fields,
            **(self.interpretation.result_fields() if self.interpretation else {}),
            profile=self.station.line or self.station.name,
            along_m=self.reduced.along_m,
            frequency_hz=self.reduced.frequency_hz,
            source_length_m=self.reduced.source_length_m,
        )

    def headline(self, index: int) -> str:
        entry = self._entries[index]
        if _rho_ohmm(entry) and self._reduction.completes_pair(entry):
            result = _("{value} ohm m", value=_rho_text(entry))
        else:
            amplitudes = (
                f"{key.title()} {rounded(value, 4)}" for key, value in entry.amplitudes.items()
            )
            result = ", ".join(amplitudes) or "-"
        return f"{picket_text(entry.x_m)}: {result}"

    def table(self) -> Table:
        keys = "hy", self.setup.second
        rows = tuple(
            (
                f"{round(entry.x_m, 2):.8g}",
                *(
                    rounded(entry.amplitudes[key]) if key in entry.amplitudes else ""
                    for key in keys
                ),
                _rho_text(entry) if self._reduction.completes_pair(entry) else "",
            )
            for entry in self._entries
        )
        return Table((_("x, m"), *(key.title() for key in keys), _("rho")), rows)

    def readings_by_place(self) -> Sequence[Sequence[int]]:
        pickets = by_picket(self._entries).values()
        return [[entry.index for entry in entries] for entries in pickets]

    def findings(self) -> Mapping[str, Sequence[Json]]:
        return self.interpretation.findings() if self.interpretation else {}

    def plot(self) -> Plot | None:
        """The growing curve has the whole panel until the walk is done."""
        completes_pair = self._reduction.completes_pair
        values = [_rho_ohmm(entry) if completes_pair(entry) else None for entry in self._entries]
        series = reading_series(self, values, _("Effective resistivity"))
        curve = profile_plot([self], series, _("Resistivity, ohm m"), log=True)
        if self.interpretation and not self.station.is_under_way:
            return self.interpretation.plot(curve)
        return curve


def _reduction_of(station: Station, related: RelatedStations) -> ProfileReduction:
    return related.of_station(station, ProfileReduction)


def _rho_ohmm(entry: CableMeasurement) -> float | None:
    return entry.effective.rho_ohmm if entry.effective else None


def _is_bound(entry: CableMeasurement) -> bool:
    return entry.effective is not None and entry.effective.outcome is InversionOutcome.AT_LEAST


def _rho_text(entry: CableMeasurement) -> str:
    return (">" if _is_bound(entry) else "") + rounded(_rho_ohmm(entry))
