"""One profile through all its cable positions: resistivity over the section of zones."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, SeriesRole, Table, linear_axis, log_axis
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.cable.interpretation import CableInterpretation
from fieldapp.methods.cable.plots import section_plot
from fieldapp.methods.cable.station import CableProfile
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.methods.interface import Picture, PictureOptions

KINDS = ("zones", "profile")
USUAL = ("zones",)

_MARGIN = 0.03


def interpretations(stations: Sequence[Assessment]) -> list[CableInterpretation]:
    """The interpretations of the cable profiles that have pickets in use."""
    found = [station.interpreted for station in stations if isinstance(station, CableProfile)]
    return [
        interpretation
        for interpretation in found
        if interpretation and len(interpretation.reduced.x_m)
    ]


def section(kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
    """Draw one of `KINDS` for a profile.

    `options` has no say, since the pickets place everything.
    """
    parts = interpretations(line)
    above = _curves([part.reduced for part in parts])
    if not parts or (kind == "profile" and above is None):
        raise UserError(_("This profile has no picket with a resistivity yet."))
    report = {
        "stations": [
            {
                "name": part.reduced.station.name,
                "cable": part.reduced.setup.cable,
                "x_m": part.reduced.x_m.tolist(),
                "rho_eff_ohmm": [
                    rho if np.isfinite(rho) else None for rho in part.reduced.rho_eff_ohmm.tolist()
                ],
                **part.result_fields(),
                "explanation": part.explanation and part.explanation.to_dict(),
                "zones": [zone.to_dict() for zone in part.zones],
                "targets": [target.result().to_dict() for target in part.targets],
            }
            for part in parts
        ]
    }
    table = Table(
        (_("Station"), _("Pickets"), _("Zones")),
        tuple(
            (part.reduced.station.name, str(len(part.reduced.x_m)), part.summary())
            for part in parts
        ),
    )
    if kind == "profile" and above:
        return Picture(_("Effective resistivity"), above, table, (), report)
    crossings = [pair for part in parts for pair in part.crossings]
    plot = section_plot([(part.reduced, part.construction) for part in parts], crossings, above)
    return Picture(_("Anomalous zones"), plot, table, (), report)


def _curves(profiles: Sequence[ReducedProfile]) -> Plot | None:
    several = len({profile.frequency_hz for profile in profiles}) > 1
    series = tuple(
        Series(
            SeriesRole.COMPARED,
            _(
                "{cable}, {frequency:g} Hz",
                cable=profile.setup.cable,
                frequency=profile.frequency_hz,
            )
            if several
            else profile.setup.cable,
            tuple(profile.x_m[known].tolist()),
            tuple(profile.rho_eff_ohmm[known].tolist()),
        )
        for profile in profiles
        if (known := np.isfinite(profile.rho_eff_ohmm)).any()
    )
    if not series:
        return None
    x = linear_axis(
        _("Distance, m"), [x for profile in profiles for x in profile.x_m.tolist()], _MARGIN
    )
    y = log_axis(_("Resistivity, ohm m"), [y for curve in series for y in curve.y], least=3)
    return Plot(x, y, series)
