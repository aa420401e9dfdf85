"""An RMT model's tables, as data."""

from collections.abc import Mapping, Sequence

from fieldapp.core.i18n import _, ngettext
from fieldapp.core.plot import Table
from fieldapp.methods.layers.tables import earth_table
from fieldapp.methods.rmt.layers import LayeredFit
from fieldapp.physics.em.layered import EmEarth


def summary(fit: LayeredFit, misfit_pct: float, is_saved: bool) -> str:
    parts = (
        ngettext("{count} layer", "{count} layers", fit.layers),
        _("misfit {percent:.1f} %", percent=misfit_pct),
        _("with VES") if fit.request.sounding.ves else "",
        _("saved") if is_saved else "",
    )
    return "  ".join(filter(None, parts))


def layers_table(fit: LayeredFit, unresolved: Sequence[str], misfits: Mapping[str, float]) -> Table:
    marks = dict.fromkeys(unresolved, "?") | dict.fromkeys(fit.request.fixed, "*")
    legend = []
    if "phase_misfit_deg" in misfits:
        legend.append(_("Phase misfit {value:.1f} degrees.", value=misfits["phase_misfit_deg"]))
    if "tipper_misfit" in misfits:
        legend.append(_("Tipper misfit {value:.3f}.", value=misfits["tipper_misfit"]))
    if "ves_misfit_pct" in misfits:
        legend.append(_("VES misfit {value:.1f} %.", value=misfits["ves_misfit_pct"]))
    if unresolved:
        legend.append(_("? marks a value that the data don't settle."))
    if fit.request.fixed:
        legend.append(_("* marks a fixed value."))
    if fit.request.anisotropic:
        legend += _anisotropy_notes(fit)
    return earth_table(fit.earth, marks, " ".join(legend))


def smooth_table(earth: EmEarth, misfit_pct: float) -> Table:
    legend = _("The smooth model, with a misfit of {percent:.1f} %.", percent=misfit_pct)
    return earth_table(earth, {}, legend)


def _anisotropy_notes(fit: LayeredFit) -> list[str]:
    if not fit.request.sounding.senses_vertical:
        return [_("A plane wave doesn't sense vertical resistivity. That takes a cable or a VES.")]
    return [
        _("Layer {number}'s vertical resistivity isn't resolved: taken as isotropic.", number=n)
        for n, tied in enumerate(fit.tied, 1)
        if tied
    ]
