"""An RMT sounding's layered model, with its misfits, resolution and table."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Station
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.automatic import LayeredFit
from fieldapp.methods.layers.bounds import OPEN
from fieldapp.methods.layers.induction import InductionInterpretation
from fieldapp.methods.layers.interpretation import doubtful_parameters
from fieldapp.methods.layers.models import SAVED_PERMITTIVITIES
from fieldapp.methods.layers.posterior import model_ranges
from fieldapp.methods.layers.results import Range, StaticShiftResult
from fieldapp.methods.rmt.fit import LEAST_RESOLUTION, RmtFit, smooth_fit
from fieldapp.methods.rmt.fit_choices import choices_of
from fieldapp.methods.rmt.fit_workflow import fit_station
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.static_shift import StaticShift, fitted_shift, shifts_by_neighbours
from fieldapp.methods.rmt.values import LineReading, SpectralLine
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.scatter import rms

# A permittivity whose ln is less certain than this is within no bound that is worth seeking.
_HOPELESS_PERMITTIVITY = 2.0


class RmtInterpretation(InductionInterpretation):
    """The layered model that is fitted to a station's usable lines."""

    def __init__(
        self,
        data: Sequence[LineReading],
        options: FitOptions,
        permittivity: float | None = None,
        ves: Observations | None = None,
        station: Station | None = None,
    ) -> None:
        """`ves`, a stitched sounding at the same picket, is fitted jointly.

        Without a `permittivity`, a given model's own is taken. With the `station`, its neighbours
        may show a static shift.
        """
        self.options = options
        found = fit_station(
            data,
            options,
            permittivity,
            ves,
            lambda: shifts_by_neighbours(station, data, options.related) if station else [],
        )
        self._take(found.fit, found.static_shifts)

    def with_fit(self, fit: RmtFit) -> Self:
        """The same with another model, such as one that is tied to its neighbours."""
        other = self._without_model()
        refitted = fit.request.further.fitted_shifts
        shifts = [
            fitted_shift(fit, shift.component) if shift.component in refitted else shift
            for shift in self.static_shifts
        ]
        other._take(fit, shifts)
        return other

    def _take(self, fit: RmtFit, static_shifts: Sequence[StaticShift]) -> None:
        self.fit, self.static_shifts = fit, static_shifts
        self.earth, self.fixed = self.fit.earth, self.fit.request.fixed
        self.misfits = _misfits(self.fit)
        self.misfit_pct = _misfit_pct(self.misfits)
        self.is_slow = self.fit.request.sounding.has_cable
        self.remark = self._remark()

    def _remark(self) -> str:
        sounding = self.fit.request.sounding
        parts = (
            _("with VES") if sounding.ves else "",
            _("tipper only") if len(sounding.tippers) and not sounding.shifted_rows else "",
            _("static shift") if self.static_shifts else "",
        )
        return "  ".join(filter(None, parts))

    def responses(self, lines: Sequence[SpectralLine]) -> list[tuple[float, float, complex | None]]:
        """Each line's apparent resistivity, phase in degrees, and tipper if it has a cable.

        The resistivity is as it would be measured, with the static shift.
        """
        factors = {name: math.exp(log_shift) for name, log_shift in self.fit.log_shifts.items()}
        found = zip(lines, responses(self.earth, lines), strict=True)
        return [
            (rhoa_ohmm * factors.get(line.component, 1), phase_deg, tipper)
            for line, (rhoa_ohmm, phase_deg, tipper) in found
        ]

    @property
    def layered(self) -> LayeredFit:
        return self.fit.layered

    def _layered_at(self, parameters: Floats) -> LayeredFit:
        tied = np.r_[self.fit.tied[0], self.fit.tied, self.fit.tied[-1]]
        own, shifts = self.fit.log_permittivities, self.fit.log_shifts
        fitted = [shifts[component] for component in self.fit.request.further.fitted_shifts]
        parameters = np.concatenate([parameters, own[:1], own, own[-1:], fitted])
        return RmtFit(self.fit.request, tied, parameters).layered

    def _may_be_bounded(self) -> Collection[int]:
        places = self.fit.request.further.permittivities(self.fit.layers)
        return [
            index
            for index in range(places.stop)
            if index < places.start or self.fit.uncertainty[index] < _HOPELESS_PERMITTIVITY
        ]

    def _ranges(self) -> dict[str, list[Range]]:
        """A rho_v that was tied may be anything, and so may a permittivity that isn't felt."""
        places = self.fit.request.further.permittivities(self.fit.layers)
        unfelt = set(range(places.stop)).difference(self._may_be_bounded())
        by_key = model_ranges(
            self._earths.models,
            self.layered,
            self._open_parameters | dict.fromkeys(unfelt, OPEN),
            permittivity=self.fit.request.further.has_permittivity,
        )
        vertical = zip(by_key.pop("rho_vertical_ohmm"), self.fit.tied, strict=True)
        if self.fit.request.anisotropic:
            by_key["rho_vertical_ohmm"] = [OPEN if tied else ends for ends, tied in vertical]
        return by_key

    @cached_property
    def smooth(self) -> tuple[EmEarth, float]:
        fit = smooth_fit(self.fit)
        return fit.earth, _misfit_pct(_misfits(fit))

    @cached_property
    def resolution(self) -> dict[str, float]:
        """The resolution matrix's diagonal, for each value of the model that isn't fixed."""
        request = self.fit.request
        held = request.held(self.fit.layers)
        return {
            name: share
            for name, share in zip(self.fit.names, self.fit.resolution.tolist(), strict=True)
            if name not in held
            and not name.startswith("shift")
            and (request.anisotropic or not name.startswith("rhov"))
        }

    def _is_doubtful(self) -> dict[str, bool]:
        fit, vertical = self.fit, slice(2 * self.fit.layers - 1, 3 * self.fit.layers - 1)
        is_unseen = fit.tied | (fit.resolution[vertical] < LEAST_RESOLUTION)
        doubtful = doubtful_parameters(fit.names, fit.uncertainty)
        for name, unseen in zip(fit.names[vertical], is_unseen.tolist(), strict=True):
            doubtful[name] = fit.request.anisotropic and (doubtful[name] or unseen)
        for name in fit.names[vertical.stop :]:
            doubtful[name] = name.startswith("eps") and (doubtful[name] or name in self.bounds)
        return doubtful

    def _model_fields(self, earth: EmEarth) -> dict[str, Any]:
        fields = super()._model_fields(earth)
        if earth.rho_vertical_ohmm:
            fields["rho_vertical_ohmm"] = list(earth.rho_vertical_ohmm)
        return fields | {"permittivity": list(earth.permittivities)}

    def model_to_save(self) -> dict[str, Any]:
        """Release 0.1 reads one permittivity, so it is given the one that the data feel most."""
        model = self.model_result().to_dict() | {"fixed": list(self.fixed)}
        permittivities = model.pop("permittivity")
        if self.fit.request.further.has_permittivity:
            model[SAVED_PERMITTIVITIES] = permittivities
        if (leading := self.fit.leading_permittivity) != EmEarth.permittivity:
            model["permittivity"] = leading
        if self.static_shifts:
            model["static_shifts"] = [shift.as_json() for shift in self.static_shifts]
        return model

    def result_fields(self) -> dict[str, Any]:
        fields = {**self.misfits, **super().result_fields(), "resolution": self.resolution}
        if self.earth.rho_vertical_ohmm:
            fields["anisotropy"] = list(self.earth.anisotropy)
        fields["static_shifts"] = [StaticShiftResult(**dict(shift)) for shift in self.static_shifts]
        return fields

    def model_table(self) -> Table:
        notes = _notes(self.fit, self.misfits) + [shift.note for shift in self.static_shifts]
        if (
            choices_of(self.options).data.startswith("tipper")
            and "tipper_misfit" not in self.misfits
        ):
            notes.append(_("There is no tipper from a cable, so the impedance is fitted."))
        is_by_layer = self.fit.request.further.has_permittivity
        further = {"permittivity": self.earth.permittivities} if is_by_layer else None
        return self.layers_table(notes, further)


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
