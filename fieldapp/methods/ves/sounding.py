"""A VES station, judged, stitched and fitted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.interface import Assessment, FitOptions, Judged
from fieldapp.methods.ves import display, limits
from fieldapp.methods.ves.curve_checks import Gate, check_curve, gates_of
from fieldapp.methods.ves.depth import depth_advice
from fieldapp.methods.ves.layers import LayeredFit, fit_fewest_layers, fit_layers, parameter_names
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.reading_checks import check_reading
from fieldapp.methods.ves.screening import screen
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.stitching import Curve, stitched_curve
from fieldapp.methods.ves.values import Reduced, reduce
from fieldapp.physics.dc import apparent_resistivity_ohmm

# These numbers are not just rough but false, so they have no say about their neighbours.
_FALSE_NUMBER = {"clipping", "open_circuit"}


class Sounding(Assessment):
    """`reduced` and `judged` have an item for each of the station's readings."""

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        self.station = station
        self.reduced: tuple[Reduced, ...] = tuple(map(reduce, station.readings))
        self.curve = Curve()
        self.fit: LayeredFit | None = None
        self.expected_ohmm: dict[int, float] = {}
        """What the other readings make of each one that was screened, by its index."""
        self._stitch_factor = 1.0
        self._asked_to_fit = options is not None
        self._gates: list[tuple[Gate, Spacing, Spacing]] = []

        judged = [Judged(one.reading, tuple(check_reading(one))) for one in self.reduced]
        sound = [
            index
            for index, one in enumerate(judged)
            if self.reduced[index].positive_ohmm
            and not one.reading.struck
            and not any(flag.code in _FALSE_NUMBER for flag in one.flags)
        ]
        if sound:
            used = self._judge_curve(judged, sound)
            if options is not None and used.spacings:
                self._fit(used, options)
        self.judged = tuple(self._with_superseded(judged))
        self.flags = tuple(self._station_flags())

    @property
    def array(self) -> Array:
        known = [one.spacing for one in self.reduced[:1]] or self._planned
        return known[0].array if known else Array.SCHLUMBERGER

    @cached_property
    def _planned(self) -> list[Spacing]:
        return [Spacing.model_validate(step.position) for step in self.station.plan]

    def _judge_curve(self, judged: list[Judged], sound: list[int]) -> Observations:
        """Add the curve's flags to `judged`, stitch, and return the readings to fit."""
        observations = Observations.of([self.reduced[index] for index in sound])
        screening = screen(observations)
        flags = {index: list(judged[index].flags) for index in sound}
        for row, flag in check_curve(observations, screening, self._planned):
            flags[sound[row]].append(flag)
        for index in sound:
            one = replace(judged[index], flags=tuple(flags[index]))
            judged[index] = replace(one, used=one.verdict is not Verdict.REDO)

        used = np.array([judged[index].used for index in sound])
        self._stitch_factor = math.exp(np.abs(screening.log_shift[used]).max(initial=0))
        self.curve = stitched_curve(observations, screening, used)
        self._gates = [
            (gate, observations.spacings[gate.narrow], observations.spacings[gate.wide])
            for gate in gates_of(observations, screening)
        ]
        self.expected_ohmm = dict(zip(sound, np.exp(screening.log_expected).tolist(), strict=True))
        stitched = replace(observations, log_rhoa=observations.log_rhoa - screening.log_shift)
        return stitched.only(used)

    def _fit(self, used: Observations, options: FitOptions) -> None:
        if options.layers is None:
            self.fit = fit_fewest_layers(used, options.fixed)
        else:
            self.fit = fit_layers(used, options.layers, options.fixed)
        target_m = self.station.setup.get("target_depth_m")
        self.advice = depth_advice(self.curve, self.fit, target_m, self._planned)

    def _with_superseded(self, judged: list[Judged]) -> list[Judged]:
        """Mark what a later reading has redone, and put each reading's worst flag first."""
        latest_used = {
            self.reduced[index].spacing: index for index, one in enumerate(judged) if one.used
        }
        return [
            replace(
                one,
                flags=tuple(sorted(one.flags, key=lambda flag: -flag.verdict.rank)),
                superseded=one.verdict is Verdict.REDO
                and latest_used.get(self.reduced[index].spacing, -1) > index,
            )
            for index, one in enumerate(judged)
        ]

    def _station_flags(self) -> Iterator[Flag]:
        if len(self.curve.ab2_m) < limits.FEWEST_FOR_A_CURVE:
            cause = _("There are too few usable spacings for a curve.")
            yield Flag("few_readings", Verdict.CHECK, cause, _("Measure more of them."))
            return
        if self._stitch_factor > limits.WIDEST_STITCH:
            cause = _(
                "Stitching scales readings by a factor of up to {factor:.1f}.",
                factor=self._stitch_factor,
            )
            remedy = _("The resistivities are in doubt by as much: look at the gates.")
            yield Flag("stitching", Verdict.CHECK, cause, remedy)
        if self.fit and self.fit.misfit_pct > limits.MISFIT_PCT:
            cause = _("The model misses the curve by {percent:.1f} %.", percent=self.fit.misfit_pct)
            remedy = _("The ground may not be layered: look at the flagged readings and the gates.")
            yield Flag("misfit", Verdict.CHECK, cause, remedy)

    @property
    def unresolved(self) -> list[str]:
        """What the data don't settle. Another reference segment would scale every rho."""
        if self.fit is None:
            return []
        in_doubt = self._stitch_factor > limits.UNRESOLVED_FACTOR
        return [
            name
            for name in parameter_names(self.fit.layers)
            if name in self.fit.unresolved
            or (in_doubt and name.startswith("rho") and name not in self.fit.fixed)
        ]

    @cached_property
    def fitted_ohmm(self) -> tuple[float, ...]:
        """The model's response at each reading's own electrodes. Empty without a model."""
        if self.fit is None:
            return ()
        electrodes = [one.spacing.electrodes for one in self.reduced]
        return tuple(apparent_resistivity_ohmm(self.fit.earth, electrodes).tolist())

    @property
    def misfit_all_pct(self) -> float | None:
        """The misfit over every positive reading that isn't struck out, unstitched."""
        squares = [
            math.log(max(fitted, 1e-12) / one.positive_ohmm) ** 2
            for one, fitted in zip(self.reduced, self.fitted_ohmm, strict=False)
            if one.positive_ohmm and not one.reading.struck
        ]
        return 100 * math.sqrt(sum(squares) / len(squares)) if squares else None

    def reading_keys(self, index: int) -> Json:
        one = self.reduced[index]
        spacing, values = one.spacing, one.values
        keys = {
            "ab2_m": spacing.ab2_m,
            "mn2_m": spacing.half_mn_m,
            "electrodes_m": list(spacing.electrodes),
            "factor_m": spacing.factor_m if spacing.is_complete else None,
            "voltage_v": values.voltage_v,
            "current_a": values.current_a,
            "resistance_ohm": one.resistance_ohm,
            "rhoa_ohmm": one.rhoa_ohmm,
            "uncertainty_pct": 100 * one.error,
            "deviation_pct": one.deviation_pct,
            "sp_v": values.sp_v,
            "chargeability_mvv": values.chargeability_mvv,
            "phase_mrad": values.phase_mrad,
        }
        return keys | ({"fitted_ohmm": self.fitted_ohmm[index]} if self.fit else {})

    def station_keys(self) -> Json:
        keys = {
            "array": self.array.value,
            "curve": {"ab2_m": list(self.curve.ab2_m), "rhoa_ohmm": list(self.curve.rhoa_ohmm)},
            "gates": [
                {"ab2_m": wide.ab2_m, "mn2_m": [narrow.mn2_m, wide.mn2_m], "ratio": gate.ratio}
                for gate, narrow, wide in self._gates
            ],
        }
        return {**keys, **self._model_keys()} if self._asked_to_fit else keys

    def _model_keys(self) -> Json:
        fit, advice = self.fit, self.advice
        return {
            "model": fit
            and {"rho_ohmm": list(fit.earth.rho_ohmm), "thickness_m": list(fit.earth.thickness_m)},
            "misfit_pct": fit and fit.misfit_pct,
            "misfit_all_pct": self.misfit_all_pct,
            "curve_type": fit and fit.curve_type,
            "unresolved": self.unresolved,
            "deep_enough": advice and advice.enough,
            "advice": advice and advice.text,
        }

    def headline(self, index: int) -> str:
        one = self.reduced[index]
        value = _("{value} ohm m", value=rounded(one.rhoa_ohmm, 4))
        return f"{one.spacing.describe()}: {value}"

    def summary(self) -> str:
        return display.summary(self.fit) if self.fit else ""

    def table(self) -> Table:
        return display.readings_table(self.array, self.reduced)

    def model_table(self) -> Table | None:
        return (
            display.layers_table(self.fit, self.unresolved, self.misfit_all_pct or 0)
            if self.fit
            else None
        )

    def plot(self) -> Plot | None:
        return display.sounding_plot(self.reduced, self.judged, self.curve, self.fit)
