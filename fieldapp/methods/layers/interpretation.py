"""A sounding's fitted layers as they are reported: the result's fields, and the tables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import zip_longest
from typing import Any, Generic, Self, TypeVar

import numpy as np

from fieldapp.core.i18n import _, ngettext
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.bounds import NAMES, OPEN, bound_text, derived_bounds, marked_text
from fieldapp.methods.layers.fitting import UNRESOLVED_FACTOR
from fieldapp.methods.layers.ranges import open_ends
from fieldapp.methods.layers.results import (
    LayeredModelResult,
    LayerRanges,
    Range,
    ResistivityBand,
    SmoothModelResult,
    TargetResult,
)
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.scatter import rms


def earth_table(
    earth: Earth | EmEarth,
    legend: Sequence[str],
    unresolved: Collection[str] = (),
    fixed: Collection[str] = (),
    further: Mapping[str, Sequence[float]] | None = None,
    bounds: Mapping[str, Range] | None = None,
) -> Table:
    """A table with a row for each layer, in which unresolved and fixed values are marked.

    `unresolved` and `fixed` hold names from `parameter_names`, and `further` more columns by key.
    """
    marks = dict.fromkeys(unresolved, "?") | dict.fromkeys(fixed, "*")

    def cell(name: str, value: float) -> str:
        return bound_text((bounds or {}).get(name)) or rounded(value) + marks.get(name, "")

    columns = {
        "rho_ohmm": earth.rho_ohmm,
        "thickness_m": earth.thickness_m,
        "depth_m": earth.depth_m,
        **(further or {}),
    }
    if isinstance(earth, EmEarth) and earth.rho_vertical_ohmm:
        columns |= {"rho_vertical_ohmm": earth.rho_vertical_ohmm, "anisotropy": earth.anisotropy}
    cells = {
        key: [cell(f"{NAMES.get(key, key)}{n}", value) for n, value in enumerate(values, 1)]
        for key, values in columns.items()
    }
    return _by_layer(cells, " ".join(filter(None, legend)))


def has_permittivities(table: Table | None) -> bool:
    """Whether a table of layers has a column of them, which then follows the depths."""
    return table is not None and _("eps") in table.columns


def marks_legend(unresolved: Collection[str], fixed: Collection[str]) -> list[str]:
    """The sentences that explain the marks of an `earth_table`."""
    return [
        _("? marks a value that the data don't settle.") if unresolved else "",
        _("* marks a fixed value.") if fixed else "",
    ]


def smooth_table(earth: Earth | EmEarth, misfit_pct: float) -> Table:
    legend = _("The smooth model, with a misfit of {percent:.1f} %.", percent=misfit_pct)
    return earth_table(earth, [legend])


def ranges_table(ranges: Mapping[str, Sequence[Range]]) -> Table:
    columns = {key: list(map(_range_text, column)) for key, column in ranges.items()}
    return _by_layer(columns, _("The 90 % ranges of the posterior."))


def _by_layer(columns: Mapping[str, Sequence[str]], legend: str) -> Table:
    """A table of these columns. The last layer's cells are blank where it has no bottom."""
    titles = {
        "rho_ohmm": _("rho, ohm m"),
        "thickness_m": _("h, m"),
        "depth_m": _("Depth, m"),
        "conductance_s": _("S, S"),
        "transverse_ohmm2": _("T, ohm m2"),
        "chargeability_mvv": _("mV/V"),
        "rho_vertical_ohmm": _("rho v, ohm m"),
        "anisotropy": _("Anisotropy"),
        "permittivity": _("eps"),
    }
    layers = zip_longest(*columns.values(), fillvalue="")
    rows = tuple((str(number), *cells) for number, cells in enumerate(layers, 1))
    return Table(("#", *(titles[key] for key in columns)), rows, legend)


def _range_text(ends: Range) -> str:
    low, high = ends
    if low is None or high is None:
        return bound_text(ends) or _("any")
    return f"{rounded(low)}-{rounded(high)}"


_Earth = TypeVar("_Earth", Earth, EmEarth)


class LayeredInterpretation(ABC, Generic[_Earth]):
    """A station's layered model, with its misfit, its ranges and what is unresolved.

    Each method's subclass makes the fit, and sets the attributes below. What is slow is worked out
    only when it is shown.
    """

    options: FitOptions
    earth: _Earth
    fixed: Collection[str]
    misfit_pct: float
    remark = ""
    """A few words on how it was fitted, for the summary."""

    @abstractmethod
    def _ranges(self) -> dict[str, list[Range]]: ...

    @abstractmethod
    def _is_doubtful(self) -> dict[str, bool]:
        """Whether the fit's slope leaves each parameter in doubt, by name and in their order."""

    @abstractmethod
    def model_table(self) -> Table: ...

    def _without_model(self) -> Self:
        """A copy that is to get another model, without what was worked out from this one."""
        other = copy(self)
        for name in [name for name in vars(other) if hasattr(type(self), name)]:
            delattr(other, name)
        other.options = self.options.with_start(given=None, is_saved=False)
        return other

    @cached_property
    def smooth(self) -> tuple[_Earth, float] | None:
        """The smooth earth and its misfit in per cent, of a method that has one."""
        return None

    @cached_property
    def bounds(self) -> dict[str, Range]:
        """The values that the data only bound, by names such as `rho3` and `h2`.

        `(low, None)` is over low, and `(None, high)` under high. A value that was typed has none.
        """
        return {}

    @cached_property
    def band(self) -> ResistivityBand | None:
        """The posterior's resistivity against depth, if the options ask for ranges or a target."""
        return None

    @cached_property
    def target(self) -> TargetResult | None:
        """The base that the options ask for."""
        return None

    @cached_property
    def ranges(self) -> dict[str, list[Range]] | None:
        """The range of each value among the equivalent models, if the options ask for it."""
        return self._ranges() if self.options.ranges else None

    @cached_property
    def unresolved(self) -> list[str]:
        """The names of the free parameters that the data don't settle."""
        doubtful = self._is_doubtful()
        is_open = dict(zip(doubtful, open_ends(self.ranges or {}), strict=False))
        free = (name for name in doubtful if name not in self.fixed)
        return [name for name in free if doubtful[name] or is_open.get(name)]

    @cached_property
    def shown_bounds(self) -> dict[str, Range]:
        """The `bounds` of the fitted values, and those that follow, such as `depth2`."""
        start = self.options.start
        if start.given is not None and not start.refine:
            return {}
        fitted = {name: ends for name, ends in self.bounds.items() if name not in self.fixed}
        following = derived_bounds(self.earth, fitted, self.unresolved) if fitted else {}
        return {name: ends for name, ends in following.items() if name not in self.fixed}

    def layers_table(
        self, notes: Sequence[str] = (), further: Mapping[str, Sequence[float]] | None = None
    ) -> Table:
        """The model with its bounds and marks. `notes` start the legend."""
        bounds = self.shown_bounds
        doubtful: list[str] = [name for name in self.unresolved if name not in bounds]
        doubtful += [name for name, ends in bounds.items() if ends == OPEN]
        legend = [*notes, *marks_legend(doubtful, self.fixed)]
        return earth_table(self.earth, legend, doubtful, self.fixed, further, bounds)

    def layers_text(self) -> str:
        """The model in one line, as `120 ohm m, 4.00 m; over 2000 ohm m`."""

        def text(name: str, value: float) -> str:
            return marked_text(value, self.shown_bounds.get(name))

        layers = enumerate(zip_longest(self.earth.rho_ohmm, self.earth.thickness_m), 1)
        return "; ".join(
            _("{value} ohm m", value=text(f"rho{n}", rho_ohmm))
            + (", " + _("{value} m", value=text(f"h{n}", thickness_m)) if thickness_m else "")
            for n, (rho_ohmm, thickness_m) in layers
        )

    def model_result(self) -> LayeredModelResult:
        return LayeredModelResult(**self._model_fields(self.earth))

    def _model_fields(self, earth: _Earth) -> dict[str, Any]:
        return {"rho_ohmm": list(earth.rho_ohmm), "thickness_m": list(earth.thickness_m)}

    def result_fields(self) -> dict[str, Any]:
        """The fields of a `LayeredStationResult` that come from the fit. A method adds its own."""
        fields: dict[str, Any] = {
            "model": self.model_result(),
            "fixed": list(self.fixed),
            "misfit_pct": self.misfit_pct,
            "depth_m": list(self.earth.depth_m),
            "bounds": self.shown_bounds,
            "unresolved": self.unresolved,
        }
        if self.ranges:
            fields["ranges"] = LayerRanges(**self.ranges)
        if self.options.layers.smooth and self.smooth:
            earth, misfit_pct = self.smooth
            fields["smooth"] = SmoothModelResult(**self._model_fields(earth), misfit_pct=misfit_pct)
        return fields

    def summary(self) -> str:
        parts = (
            ngettext("{count} layer", "{count} layers", len(self.earth.rho_ohmm)),
            _("misfit {percent:.1f} %", percent=self.misfit_pct),
            self.remark,
            _("saved") if self.options.start.is_saved else "",
        )
        return "  ".join(filter(None, parts))

    def further_tables(self) -> list[Table]:
        tables = [ranges_table(self.ranges)] if self.ranges else []
        if self.options.layers.smooth and self.smooth:
            tables.append(smooth_table(*self.smooth))
        return tables


def fit_fields(options: FitOptions, fit: LayeredInterpretation[_Earth] | None) -> dict[str, Any]:
    """The fields that interpreting adds to a station's result: null where it gave no model."""
    if not options.fits:
        return {}
    return {
        **dict.fromkeys(("model", "misfit_pct", "misfit_all_pct")),
        "unresolved": [],
        "saved": options.start.is_saved,
        **(fit.result_fields() if fit else {}),
    }


def doubtful_parameters(names: Sequence[str], uncertainty: Floats) -> dict[str, bool]:
    """Whether each parameter is too uncertain to count as resolved, by its name.

    `uncertainty` is the standard deviation of each parameter's logarithm.
    """
    return dict(zip(names, (uncertainty > math.log(UNRESOLVED_FACTOR)).tolist(), strict=True))


def log_misfit_pct(pairs: Iterable[tuple[float, float]]) -> float | None:
    """100 times the RMS of ln(fitted / observed), or None with no such pair."""
    logs = [math.log(fitted / observed) for fitted, observed in pairs]
    return 100 * rms(np.array(logs)) if logs else None


def misfit_flag(misfit_pct: float, remedy: str) -> Flag:
    cause = _("The model misses the curve by {percent:.1f} %.", percent=misfit_pct)
    return Flag("misfit", Verdict.CHECK, cause, remedy)
