"""An RMT sounding's layered model, with all that follows from it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Json
from fieldapp.methods.interface import FitOptions
from fieldapp.methods.layers.limits import UNRESOLVED_FACTOR
from fieldapp.methods.layers.parameters import (
    fixed_values,
    parameter_names,
)
from fieldapp.methods.layers.ranges import Range, open_ends, ranges_report
from fieldapp.methods.layers.tables import (
    fit_summary,
    ranges_table,
    smooth_table,
)
from fieldapp.methods.rmt import tables
from fieldapp.methods.rmt.fit.data import Datum
from fieldapp.methods.rmt.fit.layers import (
    LEAST_RESOLUTION,
    LayeredFit,
    Request,
    fit_fewest_layers,
    fit_from,
    fit_layers,
)
from fieldapp.methods.rmt.fit.problem import Sounding
from fieldapp.methods.rmt.fit.ranges import ranges_of
from fieldapp.methods.rmt.fit.smooth import smooth_fit
from fieldapp.methods.rmt.forward import checked_model
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import Line
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.physics.em.layered import EmEarth


class Interpretation:
    def __init__(
        self,
        data: Sequence[Datum],
        options: FitOptions,
        permittivity: float | None = None,
        ves: Observations | None = None,
    ) -> None:
        """`ves`, a stitched sounding at the same picket, is fitted jointly.

        Without a `permittivity`, a given model's own is taken.
        """
        self.options = options
        self.fit = _fitted(data, options, permittivity, ves)
        self.earth = self.fit.earth
        self.misfits = _misfits(self.fit)
        self.misfit_pct = _misfit_pct(self.misfits)

    def responses(self, lines: Sequence[Line]) -> list[tuple[float, float, complex | None]]:
        """Each line's apparent resistivity, phase in degrees, and tipper if it has a cable."""
        return responses(self.earth, lines)

    @cached_property
    def ranges(self) -> dict[str, list[Range]] | None:
        return ranges_of(self.fit) if self.options.ranges else None

    @cached_property
    def smooth(self) -> tuple[EmEarth, float]:
        """The smooth earth, and its misfit in per cent."""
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

    @cached_property
    def unresolved(self) -> list[str]:
        """What the data don't settle."""
        fit = self.fit
        doubtful = fit.uncertainty > math.log(UNRESOLVED_FACTOR)
        doubtful[-fit.layers :] |= fit.tied | (fit.resolution[-fit.layers :] < LEAST_RESOLUTION)
        if self.ranges:
            is_open = open_ends(self.ranges)
            doubtful[: len(is_open)] |= is_open
        flagged = zip(fit.names, doubtful, strict=True)
        return [name for name, flag in flagged if flag and name in self.resolution]

    def keys(self) -> Json:
        keys: dict[str, Any] = {
            "model": _model_keys(self.earth),
            "fixed": list(self.fit.request.fixed),
            **self.misfits,
            "misfit_pct": self.misfit_pct,
            "depth_m": list(self.earth.depth_m),
            "unresolved": self.unresolved,
            "resolution": self.resolution,
        }
        if self.earth.rho_vertical_ohmm:
            keys["anisotropy"] = list(self.earth.anisotropy)
        if self.ranges:
            keys["ranges"] = ranges_report(self.ranges)
        if self.options.smooth:
            keys["smooth"] = {**_model_keys(self.smooth[0]), "misfit_pct": self.smooth[1]}
        return keys

    def summary(self) -> str:
        joint = _("with VES") if self.fit.request.sounding.ves else ""
        return fit_summary(self.fit.layers, self.misfit_pct, self.options.is_saved, joint)

    def model_table(self) -> Table:
        return tables.layers_table(self.fit, self.unresolved, self.misfits)

    def further_tables(self) -> list[Table]:
        further = [ranges_table(self.ranges)] if self.ranges else []
        return [*further, smooth_table(*self.smooth)] if self.options.smooth else further


def _fitted(
    data: Sequence[Datum], options: FitOptions, permittivity: float | None, ves: Observations | None
) -> LayeredFit:
    given = None if options.given is None else checked_model(options.given).earth
    fixed = dict(options.fixed)
    if given:
        names = parameter_names(len(given.rho_ohmm), vertical=True)
        fixed = fixed_values(
            options, names, given.rho_ohmm + given.thickness_m + given.vertical_ohmm
        )
    if permittivity is None:
        permittivity = (given or EmEarth).permittivity
    anisotropic = (
        options.anisotropic
        or bool(given and given.rho_vertical_ohmm)
        or any(name.startswith("rhov") for name in fixed)
    )
    request = Request(Sounding(data, permittivity, ves), fixed, anisotropic)
    if given:
        return fit_from(request, given, options.refine)
    if options.layers is None:
        return fit_fewest_layers(request)
    return fit_layers(request, options.layers)


def _misfits(fit: LayeredFit) -> dict[str, float]:
    """The RMS misfit of each kind of data that there is."""
    sounding, residuals = fit.request.sounding, fit.residuals
    kinds = {
        "misfit_pct": 100 * residuals[sounding.rho_rows],
        "phase_misfit_deg": np.degrees(residuals[sounding.phase_rows]),
        # A tipper has two rows, and its misfit is that of the complex number.
        "tipper_misfit": math.sqrt(2) * residuals[sounding.tipper_rows],
        "ves_misfit_pct": 100 * residuals[sounding.ves_rows],
    }
    return {key: math.sqrt(np.mean(rows**2)) for key, rows in kinds.items() if len(rows)}


def _misfit_pct(misfits: dict[str, float]) -> float:
    """That of the resistivities, or where there are none, of what stands in for them."""
    otherwise = misfits.get("ves_misfit_pct", 100 * misfits.get("tipper_misfit", 0))
    return misfits.get("misfit_pct", otherwise)


def _model_keys(earth: EmEarth) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "rho_ohmm": list(earth.rho_ohmm),
        "thickness_m": list(earth.thickness_m),
    }
    if earth.rho_vertical_ohmm:
        keys["rho_vertical_ohmm"] = list(earth.rho_vertical_ohmm)
    if earth.permittivity != EmEarth.permittivity:
        keys["permittivity"] = earth.permittivity
    return keys
