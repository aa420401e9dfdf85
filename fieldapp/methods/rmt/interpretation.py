"""An RMT sounding's layered model, with its misfits, resolution and table."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.automatic import LayeredFit
from fieldapp.methods.layers.bounds import OPEN
from fieldapp.methods.layers.fitting import (
    fixed_values,
    parameter_names,
)
from fieldapp.methods.layers.induction import InductionInterpretation
from fieldapp.methods.layers.interpretation import (
    doubtful_parameters,
)
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.layers.results import Range
from fieldapp.methods.rmt.fit import (
    LEAST_RESOLUTION,
    FitRequest,
    RmtFit,
    fit_automatically,
    fit_from,
    fit_layers,
    smooth_fit,
)
from fieldapp.methods.rmt.fit_problem import RmtObservations
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import LineReading, SpectralLine
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.scatter import rms


class RmtInterpretation(InductionInterpretation):
    """The layered model that is fitted to a station's usable lines."""

    def __init__(
        self,
        data: Sequence[LineReading],
        options: FitOptions,
        permittivity: float | None = None,
        ves: Observations | None = None,
    ) -> None:
        """`ves`, a stitched sounding at the same picket, is fitted jointly.

        Without a `permittivity`, a given model's own is taken.
        """
        self.options = options
        self.fit = _fit_model(data, options, permittivity, ves)
        self.earth, self.fixed = self.fit.earth, self.fit.request.fixed
        self.misfits = _misfits(self.fit)
        self.misfit_pct = _misfit_pct(self.misfits)
        self.is_slow = self.fit.request.sounding.has_cable
        self.remark = _("with VES") if self.fit.request.sounding.ves else ""

    def responses(self, lines: Sequence[SpectralLine]) -> list[tuple[float, float, complex | None]]:
        """Each line's apparent resistivity, phase in degrees, and tipper if it has a cable."""
        return responses(self.earth, lines)

    @property
    def layered(self) -> LayeredFit:
        return self.fit.layered

    def _layered_at(self, parameters: Floats) -> LayeredFit:
        tied = np.r_[self.fit.tied[0], self.fit.tied, self.fit.tied[-1]]
        return RmtFit(self.fit.request, tied, parameters).layered

    def _ranges(self) -> dict[str, list[Range]]:
        """A rho_v that was tied may be anything."""
        by_key = super()._ranges()
        vertical = zip(by_key.pop("rho_vertical_ohmm"), self.fit.tied, strict=True)
        if self.fit.request.anisotropic:
            by_key["rho_vertical_ohmm"] = [OPEN if tied else ends for ends, tied in vertical]
        return by_key

    @cached_property
    def smooth(self) -> tuple[EmEarth, float]:
        fit = smooth_fit(self.fit.request.sounding, self.fit.request.anisotropic)
        return fit.earth, _misfit_pct(_misfits(fit))

    @cached_property
    def resolution(self) -> dict[str, float]:
        """The resolution matrix's diagonal, for each value of the model that isn't fixed."""
        request = self.fit.request
        return {
            name: share
            for name, share in zip(self.fit.names, self.fit.resolution.tolist(), strict=True)
            if name not in request.fixed and (request.anisotropic or not name.startswith("rhov"))
        }

    def _is_doubtful(self) -> dict[str, bool]:
        fit, vertical = self.fit, slice(-self.fit.layers, None)
        is_unseen = fit.tied | (fit.resolution[vertical] < LEAST_RESOLUTION)
        doubtful = doubtful_parameters(fit.names, fit.uncertainty)
        for name, unseen in zip(fit.names[vertical], is_unseen.tolist(), strict=True):
            doubtful[name] = fit.request.anisotropic and (doubtful[name] or unseen)
        return doubtful

    def result_fields(self) -> dict[str, Any]:
        fields = {**self.misfits, **super().result_fields(), "resolution": self.resolution}
        if self.earth.rho_vertical_ohmm:
            fields["anisotropy"] = list(self.earth.anisotropy)
        return fields

    def model_table(self) -> Table:
        return self.layers_table(_notes(self.fit, self.misfits))


def _fit_model(
    data: Sequence[LineReading],
    options: FitOptions,
    permittivity: float | None,
    ves: Observations | None,
) -> RmtFit:
    given = None if options.start.given is None else EmModel.checked(options.start.given).earth
    fixed = dict(options.fixed)
    if given:
        names = parameter_names(len(given.rho_ohmm), vertical=True)
        fixed = fixed_values(
            options, names, given.rho_ohmm + given.thickness_m + given.vertical_ohmm
        )
    if permittivity is None:
        permittivity = (given or EmEarth).permittivity
    anisotropic = (
        options.layers.anisotropic
        or bool(given and given.rho_vertical_ohmm)
        or any(name.startswith("rhov") for name in fixed)
    )
    request = FitRequest(RmtObservations(data, permittivity, ves), fixed, anisotropic)
    if given:
        return fit_from(request, given, options.start.refine)
    if options.layers.count is None:
        return fit_automatically(request)
    return fit_layers(request, options.layers.count)


def _misfits(fit: RmtFit) -> dict[str, float]:
    """The RMS misfit of each kind of data that there is."""
    sounding, residuals = fit.request.sounding, fit.residuals
    kinds = {
        "misfit_pct": 100 * residuals[sounding.rho_rows],
        "phase_misfit_deg": np.degrees(residuals[sounding.phase_rows]),
        # A tipper has two rows, and its misfit is that of the complex number.
        "tipper_misfit": math.sqrt(2) * residuals[sounding.tipper_rows],
        "ves_misfit_pct": 100 * residuals[sounding.ves_rows],
    }
    return {key: rms(rows) for key, rows in kinds.items() if len(rows)}


def _misfit_pct(misfits: dict[str, float]) -> float:
    """That of the resistivities, or where there are none, of what stands in for them."""
    otherwise = misfits.get("ves_misfit_pct", 100 * misfits.get("tipper_misfit", 0))
    return misfits.get("misfit_pct", otherwise)


def _notes(fit: RmtFit, misfits: Mapping[str, float]) -> list[str]:
    legend = []
    if "phase_misfit_deg" in misfits:
        legend.append(_("Phase misfit {value:.1f} degrees.", value=misfits["phase_misfit_deg"]))
    if "tipper_misfit" in misfits:
        legend.append(_("Tipper misfit {value:.3f}.", value=misfits["tipper_misfit"]))
    if "ves_misfit_pct" in misfits:
        legend.append(_("VES misfit {value:.1f} %.", value=misfits["ves_misfit_pct"]))
    if fit.request.anisotropic:
        legend += _anisotropy_notes(fit)
    return legend


def _anisotropy_notes(fit: RmtFit) -> list[str]:
    if not fit.request.sounding.senses_vertical:
        return [_("A plane wave doesn't sense vertical resistivity. That takes a cable or a VES.")]
    return [
        _("Layer {number}'s vertical resistivity isn't resolved: taken as isotropic.", number=n)
        for n, tied in enumerate(fit.tied, 1)
        if tied
    ]
