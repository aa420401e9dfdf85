"""The `plan` command's case for RMT, and its answer as a report, a table and sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from drivers import gts1
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import FrozenModel, Json
from fieldapp.core.text import rounded
from fieldapp.methods.interface import SurveyDesign
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.rmt.planning import siting
from fieldapp.methods.rmt.planning.site_search import NULL_DEG, RESOLVED_ERROR, SiteSearch
from fieldapp.methods.rmt.planning.siting import (
    BaseFrequency,
    Harmonics,
    ReceiverSite,
    RmtGear,
    bases_of,
)
from fieldapp.methods.rmt.records.mains import clear_base_hz
from fieldapp.methods.rmt.section_curves import rough_frequency
from fieldapp.methods.rmt.values import SourceCable, SpectralLine, resistivity_and_phase
from fieldapp.methods.rmt.zones import zones_by_model
from fieldapp.physics.units import HZ_PER_KHZ

# Within this of the null, the far field is under a third of what it is broadside.
_NEAR_NULL_DEG = 7.0


class _PlanCase(FrozenModel):
    """With the keys of a case for `forward`, so that one file serves both."""

    gear: RmtGear = Field(default_factory=RmtGear)
    frequency_hz: tuple[siting.Positive, ...] = ()
    source_length_m: siting.Length | None = None
    receiver_m: tuple[siting.Coordinate, siting.Coordinate] | None = None

    @property
    def whole_gear(self) -> RmtGear:
        """What `gear` leaves open is as in the case."""
        given = {
            "source_length_m": self.source_length_m,
            "lowest_hz": min(self.frequency_hz, default=None),
            "highest_hz": max(self.frequency_hz, default=None),
        }
        open_keys = given.keys() - self.gear.model_fields_set
        return self.gear.model_copy(update={key: given[key] for key in open_keys if given[key]})


def design(case: Json) -> SurveyDesign:
    """Say where to lay a cable. The case holds a `model`, or is one, and may hold the `gear`."""
    model = EmModel.checked(case.get("model", case))
    checked = _PlanCase.checked(case)
    gear = checked.whole_gear
    if not (bases := bases_of(gear)):
        raise UserError(
            _(
                "No band of the receiver, 1 kHz to 1 MHz, lies from {low:g} to {high:g} Hz.",
                low=gear.lowest_hz,
                high=gear.highest_hz,
            )
        )
    search = SiteSearch(Harmonics(model.earth, bases, gear.source_length_m))
    given_m = (0.0, gear.offset_m) if gear.offset_m else checked.receiver_m
    site = search.site_at(given_m) if given_m else search.best_site
    lines, zones = _lines(site), search.zone_bounds()
    shortfalls = tuple(_shortfalls(site, lines, bases, gear))
    positions = [
        {
            "band": base.band,
            "base_hz": base.base_hz,
            "current_a": base.current_a,
            "source_length_m": gear.source_length_m,
            "along_m": site.receiver_m[0],
            "offset_m": site.receiver_m[1],
        }
        for base in bases
    ]
    report = {
        "method": "rmt",
        "model": model.as_json(),
        "gear": gear.model_dump(mode="json"),
        "zones": zones,
        "vertical": _vertical(search, site),
        "null_deg": NULL_DEG,
        "depth_range_m": _depth_range_m(site),
        "load_ohm": gear.load_ohm,
        "lines": lines,
        "feasible": not shortfalls,
        "shortfalls": list(shortfalls),
        "positions": positions,
    }
    rows = tuple(
        tuple(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in position.values())
        for position in positions
    )
    summary = (
        *_place(site, search),
        *_zones(zones),
        *_signal(site, bases, gear),
        *_mains(bases),
        *(shortfalls or [_("The gear can do all of it.")]),
    )
    return SurveyDesign(report, Table(tuple(positions[0]), rows), summary)


def _lines(site: ReceiverSite) -> list[Json]:
    """What to expect of each harmonic."""
    (along_m, offset_m), all_lines = site.receiver_m, site.lines
    cable = SourceCable(length_m=all_lines.length_m, along_m=along_m, offset_m=offset_m)
    lines = [SpectralLine(frequency_hz=hz, cable=cable) for hz in all_lines.frequency_hz.tolist()]
    zones = zones_by_model(lines, all_lines.earth)
    return [
        {
            "band": all_lines.bands[n],
            "frequency_hz": line.frequency_hz,
            "expected_ohmm": rhoa_ohmm,
            "expected_phase_deg": phase_deg,
            "zone": zones[n],
            "signal_t": float(site.signal_t[n]),
            "signal_to_noise": float(site.signal_to_noise[n]),
        }
        for n, line in enumerate(lines)
        for rhoa_ohmm, phase_deg in [resistivity_and_phase(line, complex(site.impedance_ohm[n]))]
    ]


def _vertical(search: SiteSearch, site: ReceiverSite) -> Json:
    best = search.vertical_site
    return {
        "layers": [layer + 1 for layer in search.vertical_layers],
        "best_offset_m": best.receiver_m[1] if best else None,
        "furthest_offset_m": search.furthest_vertical_m,
        "error_pct": [
            100 * error if error < RESOLVED_ERROR else None
            for error in site.vertical_errors.tolist()
        ],
    }


def _depth_range_m(site: ReceiverSite) -> list[float]:
    """Near the cable its distance limits the depth, as the spacing does in a VES."""
    depth_m = np.minimum(site.lines.depth_m, math.hypot(*site.receiver_m) / 2)
    return [float(depth_m.min()), float(depth_m.max())]


def _place(site: ReceiverSite, search: SiteSearch) -> Iterator[str]:
    (along_m, offset_m), length_m = site.receiver_m, site.lines.length_m
    if along_m:
        yield _(
            "The station is {along:g} m along and {offset:g} m off a cable of {length:g} m.",
            along=along_m,
            offset=offset_m,
            length=length_m,
        )
    else:
        yield _(
            "Lay {length:g} m of cable with its middle {offset:g} m from the station, broadside.",
            length=length_m,
            offset=abs(offset_m),
        )
    low_m, high_m = _depth_range_m(site)
    yield _(
        "The sounding sees from about {low} to {high} m.",
        low=rounded(low_m, 2),
        high=rounded(high_m, 2),
    )
    if best := search.vertical_site:
        yield _(
            "Vertical resistivity (layer {layers}) is best sensed {best:g} m broadside, and "
            "still at {furthest:g} m.",
            layers=", ".join(str(layer + 1) for layer in search.vertical_layers),
            best=best.receiver_m[1],
            furthest=search.furthest_vertical_m,
        )
    else:
        yield _("No distance broadside resolves this earth's vertical resistivity.")


def _zones(zones: Sequence[Json]) -> Iterator[str]:
    yield _("Zones in metres from the cable, broadside / in line. The intermediate lies between.")
    for zone in zones:
        near, far, wave = (
            " / ".join(rounded(zone[side][key], 2) for side in ("broadside", "in_line"))
            for key in ("near_to_m", "far_from_m", "wave_from_m")
        )
        yield "  " + _(
            "{frequency}: near to {near}, far from {far}, wave from {wave}",
            frequency=rough_frequency(zone["frequency_hz"]),
            near=near,
            far=far,
            wave=wave,
        )
    yield _(
        "In the far zone, Ex and Hy vanish {angle:.0f} degrees off the cable's axis. Keep away "
        "from there, or measure Zyx.",
        angle=NULL_DEG,
    )


def _signal(site: ReceiverSite, bases: Sequence[BaseFrequency], gear: RmtGear) -> Iterator[str]:
    yield _("Currents into a load of {load} ohm:", load=rounded(gear.load_ohm))
    for base in bases:
        in_band = np.array(site.lines.bands) == base.band
        yield "  " + _(
            "{band}: {frequency} at {current:g} A. Its weakest line is {ratio} times the coils' "
            "noise.",
            band=base.band,
            frequency=_("{khz:.7g} kHz", khz=base.base_hz / HZ_PER_KHZ),
            current=base.current_a,
            ratio=rounded(float(site.signal_to_noise[in_band].min()), 2),
        )


def _mains(bases: Sequence[BaseFrequency]) -> Iterator[str]:
    """The frequencies of interest may leave no room for a base that avoids the mains."""
    exposed = [base.base_hz for base in bases if clear_base_hz(base.base_hz) != base.base_hz]
    if not exposed:
        yield _("The harmonics of these bases miss those of the mains, at 50 and at 60 Hz.")
    for base_hz in exposed:
        yield _(
            "Near a power line, send {clear:.7g} Hz in place of {base:.7g} Hz: its harmonics miss "
            "those of the mains.",
            clear=clear_base_hz(base_hz),
            base=base_hz,
        )


def _shortfalls(
    site: ReceiverSite, lines: Sequence[Json], bases: Sequence[BaseFrequency], gear: RmtGear
) -> Iterator[str]:
    if gear.lowest_hz < siting.LOWEST_HZ or gear.highest_hz > siting.HIGHEST_HZ:
        yield _("The receiver records only from 1 kHz to 1 MHz.")
    if not gts1.LOAD_OHM[0] <= gear.load_ohm <= gts1.LOAD_OHM[1]:
        yield _("The transmitter needs a load of 10 to 1000 ohm. Change the groundings.")
    if any(gear.most_current_a(base.base_hz) < siting.LEAST_CURRENT_A for base in bases):
        yield _("The source can't drive the transmitter's least current of 0.1 A.")
    if weak := [line for line in lines if line["signal_to_noise"] < siting.ENOUGH_SIGNAL]:
        yield _(
            "Lines that may be lost in the noise: {frequencies}. Come nearer, or lay a longer "
            "cable.",
            frequencies=", ".join(rough_frequency(line["frequency_hz"]) for line in weak),
        )
    bearing_deg = math.degrees(math.atan2(abs(site.receiver_m[1]), abs(site.receiver_m[0])))
    if abs(bearing_deg - NULL_DEG) < _NEAR_NULL_DEG:
        yield _("The station lies near the null of Ex and Hy. Turn the cable, or measure Zyx.")
    if (gear.target_depth_m or 0) > _depth_range_m(site)[1]:
        yield _("It doesn't see to the target's depth of {depth:g} m.", depth=gear.target_depth_m)
