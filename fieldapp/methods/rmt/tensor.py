"""The impedance tensor and the tipper at one frequency, and the rotation of a station's axes."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Reading, Station, new_id
from fieldapp.methods.rmt.values import (
    Component,
    LineFields,
    LineValues,
    SpectralLine,
    impedance_ohm,
    resistivity_and_phase,
)
from fieldapp.physics.em.magnetotellurics import rotated_element

COMPONENTS: tuple[Component, ...] = ("xy", "yx")
IMPEDANCES = ("xx", "xy", "yx", "yy")
TIPPERS = ("x", "y")
"""Hz/Hx and Hz/Hy."""
# The share of the horizontal magnetic field that a turned coil needs to give a reading.
_LEAST_EXCITED = 0.1


@dataclass(frozen=True)
class TensorElement:
    """One element of the impedance tensor or of the tipper, with its standard error if known."""

    value: complex
    error: float | None = None


@dataclass(frozen=True)
class Tensor:
    """The known elements of the impedance tensor and the tipper, by their axes.

    Impedances are in ohms.
    """

    elements: Mapping[str, TensorElement] = field(default_factory=dict)

    def has(self, names: tuple[str, ...]) -> bool:
        """Whether all of these elements are known."""
        return all(name in self.elements for name in names)

    def only(self, names: tuple[str, ...]) -> "Tensor":
        return Tensor({name: element for name, element in self.elements.items() if name in names})

    def __or__(self, other: "Tensor") -> "Tensor":
        return Tensor({**self.elements, **other.elements})

    def turned(self, degrees: float) -> "Tensor":
        """The tensor in axes that are turned clockwise.

        An impedance or a tipper that lacks an element can't be turned, and is left out.
        """
        elements: dict[str, TensorElement] = {}
        for names in filter(self.has, (IMPEDANCES, TIPPERS)):
            old = {name: (self.elements[name].value, self.elements[name].error) for name in names}
            elements |= {
                name: TensorElement(*rotated_element(name, old, degrees)) for name in names
            }
        return Tensor(elements)

    def row(self, line: SpectralLine) -> dict[str, Any]:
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


def tensor_of(line: SpectralLine, values: LineValues) -> Tensor:
    """The elements that one reading holds."""
    electric, magnetic = line.component[0], line.component[1]
    elements: dict[str, TensorElement] = {}
    if (main := impedance_ohm(line, values)) is not None:
        error = None if values.error_pct is None else abs(main) * values.error_pct / 100
        elements[line.component] = TensorElement(main, error)
    if values.diagonal_ohm:
        elements[2 * electric] = TensorElement(
            complex(*values.diagonal_ohm), values.diagonal_error_ohm
        )
    if values.tipper:
        elements[magnetic] = TensorElement(complex(*values.tipper), values.tipper_error)
    return Tensor(elements)


def rotate_axes(station: Station, degrees: float) -> Station:
    """Turn the station's axes clockwise. Readings that can't follow are left out, with a note."""
    if not math.isfinite(degrees):
        raise UserError(_("{option.rotate} is an angle in degrees."))
    keys, tensors = _tensors_by_reading(station)
    # A cable's own fields can be turned exactly, and crossed cables' tensor follows from those.
    is_crossed = len({repr(reading.position.get("cable")) for reading in station.readings}) > 1
    by_fields = {
        key
        for reading, key in zip(station.readings, keys, strict=True)
        if reading.values.get("fields") and (is_crossed or not tensors[key].has(IMPEDANCES))
    }
    if not (by_fields or any(tensor.has(IMPEDANCES) for tensor in tensors.values())):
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
    readings: list[Reading] = []
    lost, done = 0, set()
    try:
        for reading, key in zip(station.readings, keys, strict=True):
            if key in by_fields:
                readings += () if key in done else _rotate_fields(reading, degrees)
                done.add(key)
            elif key in turned:
                readings.append(_rotate_reading(reading, turned[key], degrees))
            else:
                lost += 1
    except ValidationError:
        message = _("'{name}' can't be rotated: its tensor is out of all range.", name=station.name)
        raise UserError(message) from None
    notes = station.notes
    if lost:
        notes += (_("Readings left out of the rotation, with no whole tensor: {n}.", n=lost),)
    azimuth_deg = (station.setup.get("azimuth_deg", 0.0) + degrees) % 360
    setup = {**station.setup, "azimuth_deg": azimuth_deg}
    if station.records:  # Their samples stay as they were recorded.
        setup["rotated_deg"] = station.setup.get("rotated_deg", 0.0) + degrees
    return replace(station, setup=setup, readings=tuple(readings), notes=notes)


def _rotate_fields(reading: Reading, degrees: float) -> Iterator[Reading]:
    """A reading for each component that the line's source excites in the new axes."""
    old = LineFields.model_validate(reading.values["fields"])
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turn = np.eye(5)
    turn[:2, :2] = turn[2:4, 2:4] = [[cos, sin], [-sin, cos]]
    values, errors = turn @ old.amplitudes, np.sqrt(turn**2 @ np.square(old.errors))
    least_share = (reading.values.get("error_pct") or 0) / 100
    if not all(old.amplitudes[:4]):  # A channel wasn't recorded.
        return
    for component, electric, coil in (("xy", 0, 3), ("yx", 1, 2)):
        if abs(values[coil]) < _LEAST_EXCITED:
            continue
        ratios, spreads = values / values[coil], errors / abs(values[coil])
        error = max(spreads[electric], least_share * abs(ratios[electric]))
        elements = {component: TensorElement(complex(ratios[electric]), float(error))}
        if values[4]:
            elements[component[1]] = TensorElement(complex(ratios[4]), float(spreads[4]))
        new = replace(reading, position={**reading.position, "component": component}, id=new_id())
        new = _rotate_reading(new, Tensor(elements), degrees)
        yield replace(new, values={**new.values, "fields": LineFields.of(values, errors).as_json()})


def _tensors_by_reading(station: Station) -> tuple[list[object], dict[object, Tensor]]:
    """Each reading's tensor, by a key. Repeats at a frequency pair up in their order."""
    seen: Counter[object] = Counter()
    keys: list[object] = []
    tensors: dict[object, Tensor] = {}
    for reading in station.readings:
        line = SpectralLine.model_validate(reading.position)
        place = (reading.record, reading.struck, line.frequency_hz)
        seen[place, line.component] += 1
        keys.append(key := (place, seen[place, line.component]))
        of_reading = tensor_of(line, LineValues.model_validate(reading.values))
        tensors[key] = tensors.get(key, Tensor()) | of_reading
    return keys, tensors


def _rotate_reading(reading: Reading, tensor: Tensor, degrees: float) -> Reading:
    """Directions are counted from x, so they fall back by as much as x goes on."""
    line, old = (
        SpectralLine.model_validate(reading.position),
        LineValues.model_validate(reading.values),
    )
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
