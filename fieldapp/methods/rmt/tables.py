"""An RMT model's tables, as data."""

from collections.abc import Mapping, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.methods.layers.tables import earth_table, marks_legend
from fieldapp.methods.rmt.fit.layers import LayeredFit


def layers_table(fit: LayeredFit, unresolved: Sequence[str], misfits: Mapping[str, float]) -> Table:
    legend = []
    if "phase_misfit_deg" in misfits:
        legend.append(_("Phase misfit {value:.1f} degrees.", value=misfits["phase_misfit_deg"]))
    if "tipper_misfit" in misfits:
        legend.append(_("Tipper misfit {value:.3f}.", value=misfits["tipper_misfit"]))
    if "ves_misfit_pct" in misfits:
        legend.append(_("VES misfit {value:.1f} %.", value=misfits["ves_misfit_pct"]))
    legend += marks_legend(unresolved, fit.request.fixed)
    if fit.request.anisotropic:
        legend += _anisotropy_notes(fit)
    return earth_table(fit.earth, legend, unresolved, fit.request.fixed)


def _anisotropy_notes(fit: LayeredFit) -> list[str]:
    if not fit.request.sounding.senses_vertical:
        return [_("A plane wave doesn't sense vertical resistivity. That takes a cable or a VES.")]
    return [
        _("Layer {number}'s vertical resistivity isn't resolved: taken as isotropic.", number=n)
        for n, tied in enumerate(fit.tied, 1)
        if tied
    ]
