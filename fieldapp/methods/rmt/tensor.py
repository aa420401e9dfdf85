"""The impedance tensor and the tipper at one frequency, and their turning.

New axes lie clockwise of the old ones, seen from above. With R = [[cos, sin], [-sin, cos]],
Z' = R Z R^T and T' = R T. Errors are taken as independent.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import ValidationError

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Reading, Station
from fieldapp.methods.rmt.values import (
    Component,
    Line,
    LineValues,
    impedance_ohm,
    resistivity_and_phase,
)

COMPONENTS: tuple[Component, ...] = ("xy", "yx")
IMPEDANCES = ("xx", "xy", "yx", "yy")
TIPPERS = ("x", "y")
"""Hz/Hx and Hz/Hy."""


@dataclass(frozen=True)
class Element:
    value: complex
    error: float | None = None


@dataclass(frozen=True)
class Tensor:
    """The elements that are known, by their axes. Impedances are in ohms."""

    elements: Mapping[str, Element] = field(default_factory=dict)

    def has(self, names: tuple[str, ...]) -> bool:
        return all(name in self.elements for name in names)

    def only(self, names: tuple[str, ...]) -> "Tensor":
        return Tensor({name: element for name, element in self.elements.items() if name in names})

    def __or__(self, other: "Tensor") -> "Tensor":
        return Tensor({**self.elements, **other.elements})

    def turned(self, degrees: float) -> "Tensor":
        """An impedance or a tipper that lacks an element can't be turned, and is left out."""
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        matrix = {("x", "x"): cos, ("x", "y"): sin, ("y", "x"): -sin, ("y", "y"): cos}

        def element(new: str, names: tuple[str, ...]) -> Element:
            terms = [
                (math.prod(matrix[axes] for axes in zip(new, old, strict=True)), self.elements[old])
                for old in names
            ]
            errors = [weight * term.error for weight, term in terms if term.error is not None]
            error = math.hypot(*errors) if len(errors) == len(terms) else None
            return Element(sum(weight * term.value for weight, term in terms), error)

        whole = [names for names in (IMPEDANCES, TIPPERS) if self.has(names)]
        return Tensor({new: element(new, names) for names in whole for new in names})

    def row(self, line: Line) -> dict[str, Any]:
        """The fields of `LineValues` that a reading takes from the tensor."""
        electric, magnetic = line.component[0], line.component[1]
        fields: dict[str, Any] = {}
        if main := self.elements.get(line.component):
            fields["rhoa_ohmm"], fields["phase_deg"] = resistivity_and_phase(line, main.value)
            if main.error is not None and main.value:
                fields["error_pct"] = 100 * main.error / abs(main.value)
        if diagonal := self.elements.get(2 * electric):
            fields["diagonal_ohm"] = (diagonal.value.real, diagonal.value.imag)
            fields["diagonal_error_ohm"] = diagonal.error
        if tipper := self.elements.get(magnetic):
            fields["tipper"] = (tipper.value.real, tipper.value.imag)
            fields["tipper_error"] = tipper.error
        return fields


def tensor_of(line: Line, values: LineValues) -> Tensor:
    """The elements that one reading holds."""
    electric, magnetic = line.component[0], line.component[1]
    elements: dict[str, Element] = {}
    if (main := impedance_ohm(line, values)) is not None:
        error = None if values.error_pct is None else abs(main) * values.error_pct / 100
        elements[line.component] = Element(main, error)
    if values.diagonal_ohm:
        elements[2 * electric] = Element(complex(*values.diagonal_ohm), values.diagonal_error_ohm)
    if values.tipper:
        elements[magnetic] = Element(complex(*values.tipper), values.tipper_error)
    return Tensor(elements)


def rotated(station: Station, degrees: float) -> Station:
    """Turn the station's axes clockwise. Readings that can't follow are left out, with a note."""
    if not math.isfinite(degrees):
        raise UserError(_("{option.rotate} is an angle in degrees."))
    keys, tensors = _tensors_by_reading(station)
    if not any(tensor.has(IMPEDANCES) for tensor in tensors.values()):
        message = _(
            "'{name}' can't be rotated, since no frequency has all four impedances. "
            "Leave out {option.rotate}.",
            name=station.name,
        )
        raise UserError(message)
    # Beside a scalar impedance the tipper is a scalar too, and no element of a vector.
    turned = {
        key: tensor.turned(degrees)
        for key, tensor in tensors.items()
        if tensor.has(IMPEDANCES) or tensor.elements.keys() == set(TIPPERS)
    }
    try:
        readings = tuple(
            _rotate_reading(reading, turned[key], degrees)
            for reading, key in zip(station.readings, keys, strict=True)
            if key in turned
        )
    except ValidationError:
        message = _("'{name}' can't be rotated: its tensor is out of all range.", name=station.name)
        raise UserError(message) from None
    notes = station.notes
    if lost := len(station.readings) - len(readings):
        notes += (_("Readings left out of the rotation, with no whole tensor: {n}.", n=lost),)
    azimuth_deg = (station.setup.get("azimuth_deg", 0.0) + degrees) % 360
    setup = {**station.setup, "azimuth_deg": azimuth_deg}
    return replace(station, setup=setup, readings=readings, notes=notes)


def _tensors_by_reading(station: Station) -> tuple[list[object], dict[object, Tensor]]:
    """Each reading's tensor, by a key. Repeats at a frequency pair up in their order."""
    seen: Counter[object] = Counter()
    keys: list[object] = []
    tensors: dict[object, Tensor] = {}
    for reading in station.readings:
        line = Line.model_validate(reading.position)
        place = (reading.record, reading.struck, line.frequency_hz)
        seen[place, line.component] += 1
        keys.append(key := (place, seen[place, line.component]))
        of_reading = tensor_of(line, LineValues.model_validate(reading.values))
        tensors[key] = tensors.get(key, Tensor()) | of_reading
    return keys, tensors


def _rotate_reading(reading: Reading, tensor: Tensor, degrees: float) -> Reading:
    """Directions are counted from x, so they fall back by as much as x goes on."""
    line, old = Line.model_validate(reading.position), LineValues.model_validate(reading.values)
    fields = {**tensor.row(line), "coherence": old.coherence}
    if old.bearing_deg is not None:
        fields["bearing_deg"] = (old.bearing_deg - degrees) % 180
    for name, ellipse in (("e_ellipse", old.e_ellipse), ("h_ellipse", old.h_ellipse)):
        if ellipse:
            fields[name] = {
                **ellipse.as_json(),
                "azimuth_deg": (ellipse.azimuth_deg - degrees) % 180,
            }
    position = line.as_json()
    if line.cable:
        position["cable"]["azimuth_deg"] = line.cable.azimuth_deg - degrees
    return replace(reading, position=position, values=LineValues(**fields).as_json())
