"""One profile through all its cable positions: resistivity over the section of zones."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, SeriesRole, Table, linear_axis, log_axis
from fieldapp.methods.assessment import Assessment, HasModel
from fieldapp.methods.cable.interpretation import CableInterpretation
from fieldapp.methods.cable.plots import section_plot
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.methods.interface import Picture, PictureOptions

KINDS = ("zones", "profile")
USUAL = ("zones",)

_MARGIN = 0.03


def interpretations(stations: Sequence[Assessment]) -> list[CableInterpretation]:
    """Of the fitted cable profiles that have pickets in use."""
    found = [one.interpretation for one in stations if isinstance(one, HasModel)]
    return [one for one in found if isinstance(one, CableInterpretation) and len(one.measured.x_m)]


def section(kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
    """`options` has no say, since the pickets place everything."""
    parts = interpretations(line)
    above = _curves([one.measured for one in parts])
    if not parts or (kind == "profile" and above is None):
        raise UserError(_("This profile has no picket with a resistivity yet."))
    report = {
        "stations": [
            {
                "name": one.measured.station.name,
                "cable": one.measured.setup.cable,
                "x_m": one.measured.x_m.tolist(),
                "rho_eff_ohmm": [
                    rho if np.isfinite(rho) else None for rho in one.measured.rho_eff_ohmm.tolist()
                ],
                **one.result_fields(),
                "zones": [zone.to_dict() for zone in one.zones],
                "targets": [target.result().to_dict() for target in one.targets],
            }
            for one in parts
        ]
    }
    table = Table(
        (_("Station"), _("Pickets"), _("Zones")),
        tuple(
            (one.measured.station.name, str(len(one.measured.x_m)), one.summary()) for one in parts
        ),
    )
    if kind == "profile" and above:
        return Picture(_("Effective resistivity"), above, table, (), report)
    crossings = [pair for one in parts for pair in one.crossings]
    plot = section_plot([(one.measured, one.construction) for one in parts], crossings, above)
    return Picture(_("Anomalous zones"), plot, table, (), report)


def _curves(profiles: Sequence[ReducedProfile]) -> Plot | None:
    several = len({one.frequency_hz for one in profiles}) > 1
    series = tuple(
        Series(
            SeriesRole.COMPARED,
            _("{cable}, {frequency:g} Hz", cable=one.setup.cable, frequency=one.frequency_hz)
            if several
            else one.setup.cable,
            tuple(one.x_m[known].tolist()),
            tuple(one.rho_eff_ohmm[known].tolist()),
        )
        for one in profiles
        if (known := np.isfinite(one.rho_eff_ohmm)).any()
    )
    if not series:
        return None
    x = linear_axis(_("Distance, m"), [x for one in profiles for x in one.x_m.tolist()], _MARGIN)
    y = log_axis(_("Resistivity, ohm m"), [y for one in series for y in one.y], least=3)
    return Plot(x, y, series)
