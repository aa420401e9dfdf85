"""An EDI's data sections, of impedances or of spectra, as an estimate for each frequency."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row
from fieldapp.methods.rmt.formats.edi import (
    OHM_PER_FIELD_UNIT,
    EdiBlock,
    edi_number,
    in_third_quadrant,
    opposite_deg,
)
from fieldapp.methods.rmt.tensor import COMPONENTS, IMPEDANCES, TIPPERS, Tensor, TensorElement
from fieldapp.methods.rmt.values import error_pct_of_phase

_Column = Sequence[float | None]

# The standard's order, for a file that doesn't say what its channels are.
_USUAL_CHANNELS = {
    4: "HX HY EX EY",
    5: "HX HY HZ EX EY",
    6: "HX HY EX EY RX RY",
    7: "HX HY HZ EX EY RX RY",
}
_OUTPUTS = (("EX", "x"), ("EY", "y"), ("HZ", ""))
# Measured variances may agree by rounding at two frequencies, but not all along a curve.
_FEWEST_ALIKE = 3


@dataclass(frozen=True)
class EdiSection:
    """A data section of an EDI file, with what is needed to read its blocks."""

    start: EdiBlock
    blocks: list[EdiBlock]
    empty: float
    measurements: Mapping[float | None, EdiBlock]
    """The channels' definitions, by their ids."""
    ohm_per_unit: float = OHM_PER_FIELD_UNIT
    """What one unit of its impedances is in ohms."""
    is_ours: bool = False
    """We wrote it, so the errors of its phases are known to be in degrees."""

    def kind_of(self, word: str) -> str:
        measurement = self.measurements.get(edi_number(word))
        return measurement.options.get("CHTYPE", "").upper() if measurement else ""


@dataclass(frozen=True)
class TensorEstimate:
    """The impedance tensor and the tipper at one frequency."""

    frequency_hz: float | None
    tensor: Tensor
    azimuth_deg: float | None
    """Of the impedance's x, where the file gives it."""
    tipper_azimuth_deg: float | None = None
    further: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By component, the fields of `LineValues` that the tensor doesn't give."""


class _Columns:
    """The blocks of an impedance section, each with an item for every frequency."""

    def __init__(self, section: EdiSection) -> None:
        self.section = section
        self._named = {block.name.removesuffix(".EXP"): block for block in reversed(section.blocks)}
        if "FREQ" not in self._named:
            cause = _("this section has no FREQ block. Is the file complete?")
            raise UserError(at_row(section.start.row, cause))
        self.frequencies_hz = self._named["FREQ"].numbers(section.empty)

    def of(self, block: EdiBlock | None) -> _Column:
        count = len(self.frequencies_hz)
        return block.numbers(self.section.empty, count) if block else [None] * count

    def named(self, *names: str) -> _Column:
        return self.of(next((self._named[name] for name in names if name in self._named), None))

    def angles(self, data: Sequence[str], usual: str) -> _Column:
        """A block's ROT is the name of a block of angles, or NORTH, or NONE for the layout's."""
        blocks = [self._named[name] for name in data if name in self._named]
        stated = blocks[0].options.get("ROT", "").upper().removesuffix(".EXP") if blocks else ""
        angle = 0.0 if stated == "NORTH" else edi_number(stated)
        if angle is not None:
            return [angle] * len(self.frequencies_hz)
        return self.named(stated, usual) if blocks and stated != "NONE" else self.of(None)

    def variances(self, name: str) -> _Column:
        return self.named(f"{name}.VAR", f"{name}VAR")

    def placeholders(self) -> dict[str, float]:
        """The elements whose variance is one number at every frequency, with that number.

        A tipper's may be a real floor, so it counts only if it is an impedance's number too.
        """
        names = [f"Z{axes.upper()}" for axes in IMPEDANCES], [f"T{x.upper()}" for x in TIPPERS]
        known = {name: list(filter(None, self.variances(name))) for name in (*names[0], *names[1])}
        alike = {
            name: values[0] for name, values in known.items() if len(set(values)) == 1 < len(values)
        }
        is_one_number = len({value for name in names[0] for value in known[name]}) == 1
        found = {
            name: alike[name]
            for name in names[0]
            if name in alike and (is_one_number or len(known[name]) >= _FEWEST_ALIKE)
        }
        return found | {name: alike[name] for name in names[1] if alike.get(name) in found.values()}

    def elements(self, name: str, scale: float, has_errors: bool) -> list[TensorElement | None]:
        parts = self.named(f"{name}R"), self.named(f"{name}I")
        variances = self.variances(name) if has_errors else self.of(None)
        return [
            None
            if real is None or imaginary is None
            else TensorElement(scale * complex(real, imaginary), _error(variance, scale))
            for real, imaginary, variance in zip(*parts, variances, strict=True)
        ]


def _error(variance: float | None, scale: float) -> float | None:
    return scale * math.sqrt(variance) if variance and variance > 0 else None


def _with_proven_unit(section: EdiSection, warnings: list[str]) -> EdiSection:
    """Where a file has resistivities beside its impedances, they show if those are in ohms."""
    columns = _Columns(section)
    ratios = [
        0.2 * abs(element.value) * abs(element.value) / frequency_hz / rhoa_ohmm
        for axes in ("XY", "YX")
        for frequency_hz, element, rhoa_ohmm in zip(
            columns.frequencies_hz,
            columns.elements(f"Z{axes}", 1, has_errors=False),
            columns.named(f"RHO{axes}"),
            strict=True,
        )
        if frequency_hz and element and element.value and rhoa_ohmm
    ]
    if not ratios or not math.isclose(
        statistics.median(ratios), OHM_PER_FIELD_UNIT**2, rel_tol=0.1
    ):
        return section
    warnings.append(
        _("its resistivities show that its impedances are in ohms, so they are read as that.")
    )
    return replace(section, ohm_per_unit=1.0)


def _elements(
    columns: _Columns, warnings: list[str]
) -> list[dict[str, list[TensorElement | None]]]:
    """The impedances and the tipper, by their axes."""
    if placeholders := columns.placeholders():
        cause = _(
            "the variances of {names} are one number at every frequency, such as {value:g}. That "
            "is a placeholder, so their errors are unknown, and the fit uses its error floor.",
            names=", ".join(placeholders),
            value=next(iter(placeholders.values())),
        )
        warnings.append(at_row(columns.section.start.row, cause))

    def column(name: str, scale: float) -> list[TensorElement | None]:
        return columns.elements(name, scale, has_errors=name not in placeholders)

    return [
        {axes: column(f"Z{axes.upper()}", columns.section.ohm_per_unit) for axes in IMPEDANCES},
        {axis: column(f"T{axis.upper()}", 1) for axis in TIPPERS},
    ]


def impedance_estimates(section: EdiSection, warnings: list[str]) -> Iterator[TensorEstimate]:
    """Read a section that lists impedances, or resistivities and phases."""
    columns = _Columns(_with_proven_unit(section, warnings))
    elements, tippers = _elements(columns, warnings)
    # With no Hz, some programs fill the tipper with zeros.
    if any(item and item.value for column in tippers.values() for item in column):
        elements |= tippers
    z_angles = columns.angles(("ZXYR", "ZYXR"), "ZROT")
    rho_angles = columns.angles(("RHOXY", "RHOYX", "PHSXY", "PHSYX"), "RHOROT")
    tipper_angles = columns.angles(("TXR", "TYR"), "TROT")
    written = {component: _written(columns, component) for component in COMPONENTS}
    coherences = {
        component: _coherences(columns, component, elements[2 * component[0]])
        for component in COMPONENTS
    }
    for index, frequency_hz in enumerate(columns.frequencies_hz):
        known = {name: element for name, column in elements.items() if (element := column[index])}
        # Zero is a blank too, except on the diagonal, where layered ground gives it.
        known = {
            name: value for name, value in known.items() if value.value or name not in COMPONENTS
        }
        has_impedance = any(name in known for name in COMPONENTS)
        same_axes = (z_angles[index] or 0) == (rho_angles[index] or 0)
        further: dict[str, dict[str, float]] = {name: {} for name in COMPONENTS}
        for name in COMPONENTS:
            if name not in known and (same_axes or not has_impedance):
                further[name] |= written[name][index]
            elif section.is_ours and "phase_error_deg" in written[name][index]:
                further[name]["phase_error_deg"] = written[name][index]["phase_error_deg"]
            if (coherence := coherences[name][index]) is not None:
                further[name]["coherence"] = coherence
        by_rho = not has_impedance and any(written[name][index] for name in COMPONENTS)
        azimuth_deg = rho_angles[index] if by_rho else z_angles[index]
        yield TensorEstimate(
            frequency_hz, Tensor(known), azimuth_deg, tipper_angles[index], further
        )


def _written(columns: _Columns, component: str) -> list[dict[str, float]]:
    """Resistivities and phases as the file has them. The sine of a phase's error is that of Z."""
    axes = component.upper()
    phases = columns.named(f"PHS{axes}")
    is_opposite = component == "yx" and in_third_quadrant(phases)
    errors = columns.named(f"RHO{axes}.ERR"), columns.named(f"PHS{axes}.ERR")
    found: list[dict[str, float]] = []
    for rho, phase, rho_error, phase_error in zip(
        columns.named(f"RHO{axes}"), phases, *errors, strict=True
    ):
        found.append(fields := {})
        if rho is not None and rho <= 0:
            continue
        if rho:
            fields["rhoa_ohmm"] = rho
        if phase is not None:
            fields["phase_deg"] = opposite_deg(phase) if is_opposite else phase
        if fields and phase_error:
            fields["error_pct"] = error_pct_of_phase(phase_error)
            fields["phase_error_deg"] = phase_error
        elif rho and rho_error:
            fields["error_pct"] = 50 * abs(rho_error) / rho
    return found


def _coherences(
    columns: _Columns, component: str, diagonal: Sequence[TensorElement | None]
) -> _Column:
    """A scalar impedance is judged by its pair of channels, and a tensor by the E it predicts."""
    section, electric = columns.section, f"E{component[0].upper()}"

    def column(name: str, kinds: set[str]) -> _Column:
        for block in section.blocks:
            if block.name == name and kinds <= {
                section.kind_of(block.options.get(key, "")) for key in ("MEAS1", "MEAS2")
            }:
                return columns.of(block)
        return columns.of(None)

    pairs = column("COH", {electric, f"H{component[1].upper()}"})
    return [
        predicted if element else pair
        for element, pair, predicted in zip(
            diagonal, pairs, column("EPREDCOH", {electric}), strict=True
        )
    ]


def spectra_estimates(section: EdiSection, _warnings: list[str]) -> Iterator[TensorEstimate]:
    """Solve a section of cross-spectra for the tensor at each frequency."""
    channels = _channels(section)
    size = len(section.start.words())
    for block in section.blocks:
        if block.name == "SPECTRA":
            packed = np.array(block.numbers(section.empty, size**2), dtype=float)
            averages = block.option_number("AVGT")
            tensor = _solved(packed.reshape(size, size), channels, averages, section.ohm_per_unit)
            yield TensorEstimate(
                block.option_number("FREQ"), tensor, block.option_number("ROTSPEC")
            )


def _channels(section: EdiSection) -> dict[str, int]:
    """Each channel's place. Two beyond the station's own are the remote reference."""
    kinds = [section.kind_of(word) for word in section.start.words()]
    if not {"HX", "HY"} <= set(kinds):
        kinds = _USUAL_CHANNELS.get(len(kinds), "").split()
    if not kinds:
        cause = _("the spectra's channels are not listed, or lack HX and HY. Mend the list.")
        raise UserError(at_row(section.start.row, cause))
    indices: dict[str, int] = {
        kind: kinds.index(kind) for kind in ("HX", "HY", "HZ", "EX", "EY") if kind in kinds
    }
    others = [place for place in range(len(kinds)) if place not in indices.values()]
    remote = others[-2:] if len(others) > 1 else (indices["HX"], indices["HY"])
    return {**indices, "RX": remote[0], "RY": remote[1]}


def _solved(
    packed: np.ndarray, channels: Mapping[str, int], averages: float | None, ohm_per_unit: float
) -> Tensor:
    """Z = <E R*> <H R*>^-1, with the errors of Gamble, Goubau and Clarke (1979).

    The real parts of the cross-powers are under the diagonal, and the imaginary ones over it.
    """
    upper = np.tril(packed, -1).T - 1j * np.triu(packed, 1)
    powers = upper + upper.conj().T + np.diag(np.diag(packed))
    local, remote = [channels["HX"], channels["HY"]], [channels["RX"], channels["RY"]]
    elements = {}
    with np.errstate(all="ignore"):
        try:
            inverse = np.linalg.inv(powers[np.ix_(local, remote)])
        except np.linalg.LinAlgError:
            return Tensor()
        spread = np.diag(inverse.conj().T @ powers[np.ix_(remote, remote)] @ inverse)
        for kind, axis in _OUTPUTS:
            scale = ohm_per_unit if axis else 1.0
            if (output := channels.get(kind)) is None:
                continue
            row = powers[output, remote] @ inverse
            weights, involved = np.append(-row, 1), [*local, output]
            residual = weights @ powers[np.ix_(involved, involved)] @ weights.conj()
            for magnetic, value, factor in zip("xy", row, spread, strict=True):
                variance = float(abs(residual * factor)) / averages if averages else None
                if np.isfinite(value) and row.any():
                    elements[axis + magnetic] = TensorElement(
                        scale * complex(value), _error(variance, scale)
                    )
    return Tensor(elements)
