"""SEG EDI to stations: an xy and a yx reading at each frequency, the highest first."""

import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pydantic import ValidationError

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.core.text import printable, rounded
from fieldapp.formats.options import ParsedStations
from fieldapp.formats.table.grid import check_rows
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.units import LENGTH
from fieldapp.methods.rmt.formats.edi import (
    EMPTY,
    NO_DATE_REMARK,
    EdiBlock,
    EdiInfo,
    blocks_of,
    date_in,
    edi_number,
    info_of,
)
from fieldapp.methods.rmt.formats.edi_sections import (
    EdiSection,
    TensorEstimate,
    impedance_estimates,
    spectra_estimates,
)
from fieldapp.methods.rmt.tensor import COMPONENTS, IMPEDANCES, TIPPERS
from fieldapp.methods.rmt.values import LineValues, SpectralLine, with_phase_error

_LONGITUDE_KEYS = ("LONG", "LON", "LONGITUDE")
# Past any height in metres or feet, so it stands for a blank.
_HIGHEST = 1e5


def place_of(head: Mapping[str, str], layout: Mapping[str, str], warnings: list[str]) -> Place:
    """Where the file says that its station is.

    The layout's reference point counts only where the head is silent. 0, 0 is no position.
    """
    reference = {key.removeprefix("REF"): text for key, text in layout.items()}
    source = head if head.get("LAT") or head.get("LATITUDE") else reference
    north = source.get("LAT") or source.get("LATITUDE") or ""
    east = next(filter(None, map(source.get, _LONGITUDE_KEYS)), "")
    latitude, longitude = _degrees(north), _degrees(east)
    elevation_m = _elevation_m(head) or _elevation_m(reference)
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        if north or east:
            text = quoted(f"{north}, {east}")
            warnings.append(_("{text} is no latitude and longitude, and is left out.", text=text))
        return Place(elevation_m=elevation_m)
    if latitude == longitude == 0:
        return Place(elevation_m=elevation_m)
    if abs(longitude) > 180:
        longitude = (longitude + 180) % 360 - 180
    if elevation_m is None and edi_number(source.get("ELEV", "")) == 0:
        elevation_m = 0.0
    return Place(latitude=latitude, longitude=longitude, elevation_m=elevation_m)


def _degrees(text: str) -> float | None:
    """The sign is read from the text, since -0 degrees has none. Rounding gives 60 seconds."""
    bare = text.upper().strip("NSEW ")
    words = [word for word in re.split(r"[:°'\"\s]+", bare.lstrip("+-")) if word]
    parts = [abs(number) for word in words if (number := edi_number(word)) is not None]
    if not 1 <= len(parts) == len(words) <= 3 or any(part > 60 for part in parts[1:]):
        return None
    size = sum(part / 60.0**place for place, part in enumerate(parts))
    return -size if re.search(r"(?<![\d.]E)-|[SW]", text.upper()) else size


def _elevation_m(options: Mapping[str, str]) -> float | None:
    """Programs write 0 for an elevation that they don't know."""
    elevation, unit = edi_number(options.get("ELEV", "")), LENGTH.unit(options.get("UNITS", ""))
    if not elevation or abs(elevation) > _HIGHEST:
        return None
    return elevation * (unit.scale if unit else 1)


_READERS = {"=MTSECT": impedance_estimates, "=SPECTRASECT": spectra_estimates}
_NOTHING = EdiBlock("", 1, "")
_OTHER_SIGN = re.compile(r"SIGN_?CONVENTION\W+exp\(\s*-", re.I)
_SAYS_OHMS = re.compile(r"\b(?:impedances?|z)\b[^\n.]{0,40}\bohms?\b(?![ .*_-]?m)", re.I)


@dataclass
class _Site:
    """All under one >HEAD. Files that were joined end to end have several."""

    head: EdiBlock = _NOTHING
    info: EdiBlock = _NOTHING
    layout: EdiBlock = _NOTHING
    measurements: dict[float | None, EdiBlock] = field(default_factory=dict)
    sections: list[EdiSection] = field(default_factory=list)


def read_edi(text: str, file: str, stem: str, in_ohm: bool = False) -> ParsedStations:
    """Read the stations of an EDI file. `in_ohm` says that its impedances are in ohms."""
    blocks = blocks_of(text)
    warnings: list[str] = []
    stations, count = [], 0
    for site in _sites(blocks):
        if in_ohm:
            site.sections = [replace(section, ohm_per_unit=1.0) for section in site.sections]
        elif _SAYS_OHMS.search(site.info.text):
            warnings.append(
                _(
                    "its text speaks of impedances in ohms. If they are, give "
                    "{option.impedance_in_ohm}."
                )
            )
        for station in _stations(site, file, stem, warnings):
            stations.append(station)
            check_rows(count := count + len(station.readings))
    if not stations:
        raise UserError(_("this EDI holds no impedances, resistivities, tipper or spectra."))
    if all(block.name != "END" for block in blocks):
        # What is left of a number that was cut through is still a number.
        if not text[-1].isspace():
            cause = _("the file breaks off here, with no >END. Copy it again.")
            raise UserError(at_row(text.count("\n") + 1, cause))
        warnings.append(_("there is no >END, so the file may have been cut short."))
    read_notes = [
        _(
            "SEG EDI. Frequencies: {count}. The x axis is {azimuth:g} degrees from north.",
            count=len({reading.position["frequency_hz"] for reading in station.readings}),
            azimuth=station.setup.get("azimuth_deg", 0),
        )
        for station in stations
    ]
    if in_ohm:
        read_notes.append(_("The impedances are read as ohms."))
    return ParsedStations(stations, list(dict.fromkeys(read_notes)), warnings)


def _sites(blocks: Sequence[EdiBlock]) -> list[_Site]:
    sites = [_Site()]
    data: list[EdiBlock] = []
    for block in blocks:
        site = sites[-1]
        if block.name == "HEAD":
            sites.append(_Site(block))
        elif block.name == "INFO":
            site.info = block
        elif block.name == "=DEFINEMEAS":
            site.layout = block
        elif block.name in {"HMEAS", "EMEAS"}:
            site.measurements.setdefault(block.option_number("ID"), block)
        elif block.name.startswith("="):
            data, empty = [], site.head.option_number("EMPTY")
            site.sections.append(
                EdiSection(block, data, EMPTY if empty is None else empty, site.measurements)
            )
        else:
            data.append(block)
    return sites


def _stations(site: _Site, file: str, stem: str, warnings: list[str]) -> Iterator[Station]:
    sections = _chosen(site.sections, warnings)
    info = info_of(site.info.text)
    acquired = "" if NO_DATE_REMARK in site.info.text else site.head.options.get("ACQDATE", "")
    origin = Origin(file=file, simulated=info.simulated, day=date_in(acquired))
    if _OTHER_SIGN.search(site.info.text):
        warnings.append(_("it says that time goes as exp(-iwt). Its phases are read unchanged."))
    for section in sections:
        estimates = _in_order(replace(section, is_ours=info.is_ours), warnings)
        azimuth_deg = _azimuth_deg(estimates, site)
        aligned = [_aligned(estimate, azimuth_deg or 0, warnings) for estimate in estimates]
        readings = tuple(
            reading for own in aligned for reading in _readings(own, info, origin, warnings)
        )
        if not readings:
            warnings.append(at_row(section.start.row, _("this section is empty.")))
            continue
        names = [site.head.options.get("DATAID"), section.start.options.get("SECTID")]
        name = next(filter(None, names if len(sections) == 1 else names[::-1]), stem)
        place = place_of(site.head.options, site.layout.options, warnings)
        grid = {"x_m": info.numbers.get("grid_x_m"), "y_m": info.numbers.get("grid_y_m")}
        setup = {"azimuth_deg": azimuth_deg, "permittivity": info.numbers.get("permittivity")}
        yield Station(
            "rmt",
            printable(info.names.get(name) or name),
            printable(info.line),
            place.model_copy(update=grid),
            {key: value for key, value in setup.items() if value is not None},
            readings=readings,
        )


def _chosen(sections: Sequence[EdiSection], warnings: list[str]) -> list[EdiSection]:
    """Spectra beside the impedances that were made from them are the same station."""

    def name(section: EdiSection) -> str | None:
        return section.start.options.get("SECTID")

    finished = {name(section) for section in sections if section.start.name == "=MTSECT"}
    chosen = []
    for section in sections:
        kind = section.start.name
        if kind == "=MTSECT" or (kind in _READERS and name(section) not in finished):
            chosen.append(section)
        else:
            cause = _("section {name} is not used.", name=kind)
            warnings.append(at_row(section.start.row, cause))
    return chosen


def _in_order(section: EdiSection, warnings: list[str]) -> list[TensorEstimate]:
    estimates = list(_READERS[section.start.name](section, warnings))
    stated = section.start.option_number("NFREQ")
    if stated and stated != len(estimates):
        cause = _(
            "NFREQ is {stated:g}, and the section has {count} frequencies.",
            stated=stated,
            count=len(estimates),
        )
        warnings.append(at_row(section.start.row, cause))
    placed = [estimate for estimate in estimates if (estimate.frequency_hz or 0) > 0]
    if lost := len(estimates) - len(placed):
        cause = _("frequencies that are blank or not positive are left out: {count}.", count=lost)
        warnings.append(at_row(section.start.row, cause))
    return sorted(placed, key=lambda estimate: -(estimate.frequency_hz or 0))


def _azimuth_deg(estimates: Sequence[TensorEstimate], site: _Site) -> float | None:
    """The commonest angle of the impedances, else of the tipper, else that of the Hx coil."""
    coils = [
        block.option_number("AZM")
        for block in site.measurements.values()
        if block.options.get("CHTYPE", "").upper() == "HX"
    ]
    has_impedance = any(
        estimate.tensor.only(IMPEDANCES).elements or any(estimate.further.values())
        for estimate in estimates
    )
    of_tipper = [] if has_impedance else [estimate.tipper_azimuth_deg for estimate in estimates]
    for angles in ([estimate.azimuth_deg for estimate in estimates], of_tipper, coils[:1]):
        if known := [angle for angle in angles if angle is not None]:
            return statistics.mode(known)
    return None


def _aligned(estimate: TensorEstimate, azimuth_deg: float, warnings: list[str]) -> TensorEstimate:
    """A station has one pair of axes, where a file may have its own for every frequency."""
    tensor = estimate.tensor
    of_tipper = estimate.tipper_azimuth_deg
    for names, own_deg in (
        (IMPEDANCES, estimate.azimuth_deg),
        (TIPPERS, estimate.azimuth_deg if of_tipper is None else of_tipper),
    ):
        if own_deg is None or own_deg == azimuth_deg:
            continue
        if tensor.has(names):
            tensor |= tensor.only(names).turned(azimuth_deg - own_deg)
            text = _(
                "its rotation angles differ, so values are turned to one of {azimuth:g} degrees.",
                azimuth=azimuth_deg,
            )
        elif tensor.only(names).elements or (
            names is IMPEDANCES and any(estimate.further.values())
        ):
            text = _("its rotation angles differ, and incomplete tensors stay in their own axes.")
        else:
            continue
        if text not in warnings:
            warnings.append(text)
    return replace(estimate, tensor=tensor)


def _readings(
    estimate: TensorEstimate, info: EdiInfo, origin: Origin, warnings: list[str]
) -> Iterator[Reading]:
    frequency_hz = estimate.frequency_hz or 0
    for component in COMPONENTS:
        try:
            cable = info.cable(component, frequency_hz)
            line = SpectralLine(frequency_hz=frequency_hz, component=component, cable=cable)
            fields = {**estimate.further.get(component, {}), **estimate.tensor.row(line)}
            error_deg = fields.pop("phase_error_deg", None)
            values = with_phase_error(LineValues(**fields), error_deg)
        except (ValidationError, OverflowError):
            text = _(
                "{component} at {frequency} Hz is out of all range, and is left out.",
                component=component,
                frequency=rounded(frequency_hz),
            )
            warnings.append(text)
            continue
        if not fields.keys().isdisjoint(("rhoa_ohmm", "phase_deg", "tipper")):
            yield Reading(line.as_json(), values.as_json(), origin)
