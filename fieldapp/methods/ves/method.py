"""VES behind the method interface, with its forward problem."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Annotated

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json, Reading, Station
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fit_options import MODEL_OPTIONS, FitOptions
from fieldapp.methods.interface import (
    DesignsSurveys,
    DrawsMaps,
    DrawsSections,
    FitsModels,
    Method,
    Picture,
    PictureOptions,
    Stitches,
    SurveyDesign,
    TiesLines,
    UsesRelatedStations,
    plain_columns,
)
from fieldapp.methods.layers.models import DcModel, batches
from fieldapp.methods.ves import maps, neighbours, sections
from fieldapp.methods.ves.fieldwork import VesFieldwork
from fieldapp.methods.ves.profile import VesProfile, is_profile
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.stitching import STITCHES
from fieldapp.physics.dc import layered as dc

_Place = Annotated[float, Field(ge=-1e7, le=1e7)] | None

_RESISTANCE_SQL = """coalesce(
    json_extract(measured, '$.voltage_v') / json_extract(measured, '$.current_a'),
    (select avg(value) from json_each(measured, '$.resistances_ohm')))"""


class _Case(FrozenModel):
    model: DcModel
    electrodes_m: tuple[tuple[_Place, _Place, _Place, _Place], ...] = Field(min_length=1)


def forward(case: Json) -> Json:
    """The apparent resistivity of a case's `model` at each of its `electrodes_m`."""
    checked = _Case.checked(case)
    model, electrodes = checked.model, checked.electrodes_m
    for index, four in enumerate(electrodes):
        try:
            dc.geometric_factor_m(four)
        except ValueError:
            cause = _("these electrode positions give no geometric factor")
            raise UserError(f"electrodes_m[{index}]: {cause}") from None
    response: defaultdict[str, list[float]] = defaultdict(list)
    for some in batches(electrodes, len(model.rho_ohmm)):
        response["rhoa_ohmm"] += dc.apparent_resistivity_ohmm(model.earth, some).tolist()
        if model.chargeability_mvv:
            apparent = dc.apparent_chargeability(model.earth, model.chargeability_mvv, some)
            response["chargeability_mvv"] += apparent.tolist()
    return dict(response)


class Ves(
    FitsModels, Stitches, TiesLines, DrawsSections, DrawsMaps, DesignsSurveys, UsesRelatedStations
):
    """Vertical electrical sounding and resistivity profiling."""

    name = "ves"
    fieldwork = VesFieldwork(name)
    fit_options = (*MODEL_OPTIONS, "layers", "smooth", "stitch", "joint", "target")
    sections: Sequence[str] = sections.KINDS
    usual_sections: Sequence[str] = ("pseudo", "geoelectric")
    sections_with_estimates: Sequence[str] = ("geoelectric", "smooth")
    maps: Sequence[str] = maps.KINDS
    is_cut_by_spacing = True
    has_pending_estimates = True
    view_columns: Mapping[str, str] = {
        **plain_columns(["array", "ab2_m", "x_m", "mn2_m"], ["voltage_v", "current_a"]),
        "resistance_ohm": _RESISTANCE_SQL,
        "rhoa_ohmm": f"""coalesce({_RESISTANCE_SQL} * coalesce(
            json_extract(position, '$.factor_m'), json_extract(measured, '$.written_factor_m')),
            json_extract(measured, '$.written_rhoa_ohmm'))""",
        **plain_columns([], ["deviation_pct", "chargeability_mvv"]),
    }

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return VesProfile(station) if is_profile(station) else VesSounding(station, fit)

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        return [] if is_profile(station) else neighbours.groups_wanted(station)

    def groups_served(
        self, outline: Station, ends: Callable[[], tuple[Reading, ...]]
    ) -> Collection[Hashable]:
        return neighbours.groups_served(outline)

    def choose_related(self, station: Station, outlines: Sequence[Station]) -> Sequence[Station]:
        return neighbours.nearest_among(station, outlines)

    def has_model(self, station: Station) -> bool:
        return not is_profile(station)

    def stitches(self) -> Sequence[tuple[str, str]]:
        labels = (_("to the last MN"), _("to the first MN"), _("to their average"), _("none"))
        return list(zip(labels, STITCHES, strict=True))

    def tie_line(
        self, line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
    ) -> list[Assessment]:
        return sections.tie_line(line, fit, places, strength)

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        return sections.section(kind, line, options)

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        return maps.area_map(kind, stations, options)

    def design(self, case: Json) -> SurveyDesign:
        from fieldapp.methods.ves.design import design  # Not at start-up.

        return design(case)

    def forward(self, case: Json) -> Json:
        return forward(case)


METHOD: Method = Ves()
