"""The impedance tensor and the tipper from two cables that send one frequency in turn.

Each cable gives one pair of E and H. Where the two H differ in direction, E = Z H and Hz = T H can
be solved for all of Z and T. Near the cables these still depend on where the cables lie, so there
the fit goes by each cable's own ratios, which it can compute exactly.
"""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Station
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import JudgedReading, must_be_redone
from fieldapp.methods.rmt.checks import judge_records
from fieldapp.methods.rmt.results import TensorElementResult, TensorResult
from fieldapp.methods.rmt.tensor import COMPONENTS, IMPEDANCES, TIPPERS, Tensor, TensorElement
from fieldapp.methods.rmt.values import LineReading, LineValues, SpectralLine, resistivity_and_phase
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.units import HZ_PER_KHZ

_HX, _HY = 2, 3
# The elements that each of Ex, Ey and Hz gives, by its place among the fields.
_ROWS = {0: ("xx", "xy"), 1: ("yx", "yy"), 4: ("x", "y")}
# A transmitter that is set by hand comes back to a frequency within this share.
_SAME_FREQUENCY = 0.005
# The sine of the angle between the two magnetic fields. At 15 degrees errors grow fourfold.
_LEAST_SINE = 0.25
# From so many skin depths on, a cable's impedance is within about 1 % of a plane wave's.
_PLANE_SKIN_DEPTHS = 10.0
# A ratio to less than this share of the magnetic field is ruled by the diagonal element.
_WEAK_SHARE = 0.3
_LEAST_ERROR = 1e-5


@dataclass(frozen=True)
class CrossedTensor:
    """The tensor at one frequency, and the indices of the readings that it comes from."""

    frequency_hz: float
    tensor: Tensor
    indices: tuple[int, ...]
    is_plane_wave: bool
    """Both cables are so far away that it is the ground's own."""

    def result(self) -> TensorResult:
        elements = {
            ("z" if name in IMPEDANCES else "t") + name: TensorElementResult(
                real=element.value.real, imag=element.value.imag, error=element.error
            )
            for name, element in self.tensor.elements.items()
        }
        return TensorResult(
            frequency_hz=self.frequency_hz, is_plane_wave=self.is_plane_wave, **elements
        )

    def cells(self) -> tuple[str, ...]:
        """Its row of `tensor_table`."""
        values = {name: element.value for name, element in self.tensor.elements.items()}
        cells = [rounded(self.frequency_hz / HZ_PER_KHZ, 4)]
        for name in COMPONENTS:
            line = SpectralLine(frequency_hz=self.frequency_hz, component=name)
            pair = resistivity_and_phase(line, values[name]) if name in values else (None, None)
            cells += map(rounded, pair)
        shares = [
            abs(values[diagonal] / values[main]) if values.get(main) else None
            for diagonal, main in (("xx", "xy"), ("yy", "yx"))
        ]
        shares += (abs(values[name]) if name in values else None for name in TIPPERS)
        cells += ("-" if share is None else f"{share:.3f}" for share in shares)
        return (*cells, _("far") if self.is_plane_wave else "")


def tensor_table(tensors: Sequence[CrossedTensor]) -> Table:
    titles = (_("kHz"), _("rho") + " xy", _("phase"), _("rho") + " yx", _("phase"))
    rows = tuple(crossed.cells() for crossed in tensors)
    return Table((*titles, "xx/xy", "yy/yx", "Tx", "Ty", ""), rows)


def records_and_tensors(
    station: Station, data: Sequence[LineReading]
) -> tuple[tuple[JudgedReading, ...], list[CrossedTensor]]:
    """Judge the records, and solve for the tensors of those that are good.

    Over ground that isn't layered, the plain ratio of a weak component may have any phase. So it
    is the tensor that tells whether a channel is reversed.
    """

    def sound(records: Sequence[JudgedReading], excused: Container[str] = ()) -> list[int]:
        good = {
            record.reading.id
            for record in records
            if record.in_force
            and not must_be_redone(
                record.reading, (flag for flag in record.flags if flag.code not in excused)
            )
        }
        readings = enumerate(station.readings)
        return [n for n, reading in readings if reading.record in good and not reading.struck]

    records = judge_records(station, data)
    candidates = sound(records, {"reversed_channel"})
    tensors = _crossed_tensors(data, candidates)
    if tensors and candidates != sound(records):
        everywhere = [replace(crossed, is_plane_wave=True) for crossed in tensors]
        records = judge_records(station, with_tensor_rows(data, everywhere)[0])
        tensors = _crossed_tensors(data, sound(records))
    return records, tensors


def _crossed_tensors(data: Sequence[LineReading], sound: Sequence[int]) -> list[CrossedTensor]:
    """By rising frequency, from the readings whose indices are `sound`."""
    usable = [n for n in sound if data[n].values.fields and data[n].line.cable]
    if len({data[n].line.cable for n in usable}) < 2:
        return []
    groups: list[list[int]] = []
    for index in sorted(usable, key=lambda n: data[n].line.frequency_hz):
        highest_hz = data[groups[-1][0]].line.frequency_hz * (1 + _SAME_FREQUENCY) if groups else 0
        if data[index].line.frequency_hz > highest_hz:
            groups.append([])
        groups[-1].append(index)
    return [tensor for group in groups if (tensor := _solve(data, group))]


def with_tensor_rows(
    data: Sequence[LineReading], tensors: Sequence[CrossedTensor]
) -> tuple[list[LineReading], set[int]]:
    """The readings with the plane-wave tensors' impedances in place of their plain ratios.

    Also the indices of those that a cable hardly excites, for which the other cable's stand.
    """
    rows, weak = list(data), set()
    for crossed in (crossed for crossed in tensors if crossed.is_plane_wave):
        for index in crossed.indices:
            line, values = data[index].line, data[index].values
            if _share(data[index]) < _WEAK_SHARE:
                weak.add(index)
            row = crossed.tensor.only(IMPEDANCES).row(line)
            rows[index] = replace(data[index], values=values.model_copy(update=row))
    return rows, weak


def whole_rows(
    data: Sequence[LineReading], tensors: Sequence[CrossedTensor]
) -> dict[int, LineValues | None]:
    """Each tensor as one xy and one yx reading, with the tipper, for a file that holds just that.

    They stand at the indices of the best excited readings. The tensor's other readings have None.
    """
    rows: dict[int, LineValues | None] = {}
    for crossed in tensors:
        rows |= dict.fromkeys(crossed.indices)
        by_share = sorted(crossed.indices, key=lambda n: _share(data[n]))
        for index in {data[n].line.component: n for n in by_share}.values():
            row = crossed.tensor.row(data[index].line)
            rows[index] = data[index].values.model_copy(update=row)
    return rows


def _share(datum: LineReading) -> float:
    """How much of the horizontal magnetic field the reading's own coil has."""
    return float(abs(_fields(datum.values)[0][_HY if datum.line.component == "xy" else _HX]))


def _fields(values: LineValues) -> tuple[Complexes, Floats]:
    assert values.fields is not None
    return np.array(values.fields.amplitudes), np.array(values.fields.errors)


def _solve(data: Sequence[LineReading], group: Sequence[int]) -> CrossedTensor | None:
    """Weighted least squares over the records, so that repeats count too."""
    # The xy and yx readings of a record share its fields. The better one's error is the line's.
    by_error = sorted(group, key=lambda n: -(data[n].values.error_pct or 0))
    sources = list(
        {(data[n].line.cable, data[n].values.fields): data[n] for n in by_error}.values()
    )
    fields, errors = map(np.array, zip(*(_fields(datum.values) for datum in sources), strict=True))
    magnetic = fields[:, [_HX, _HY]]
    sines = abs(np.outer(magnetic[:, 0], magnetic[:, 1]) - np.outer(magnetic[:, 1], magnetic[:, 0]))
    if len({datum.line.cable for datum in sources}) < 2 or sines.max() < _LEAST_SINE:
        return None
    frequency_hz = data[group[0]].line.frequency_hz
    fields[:, :2] *= np.sqrt([[frequency_hz / datum.line.frequency_hz] for datum in sources])
    shares = np.array([(datum.values.error_pct or 0) / 100 for datum in sources])
    elements = dict(_elements(fields, errors, np.maximum(shares, _LEAST_ERROR)))
    squared_ohm = np.sum(abs(fields[:, :2]) ** 2, axis=1).max()
    skin_depth_m = math.sqrt(2 * squared_ohm) / (2 * math.pi * frequency_hz * MU0)
    nearest_m = min(datum.line.cable.nearest_m for datum in sources if datum.line.cable)
    is_plane_wave = nearest_m > _PLANE_SKIN_DEPTHS * skin_depth_m
    return CrossedTensor(frequency_hz, Tensor(elements), tuple(group), is_plane_wave)


def _elements(
    fields: Complexes, errors: Floats, shares: Floats
) -> Iterator[tuple[str, TensorElement]]:
    """`fields` and `errors` have a row for each record. A silent channel gives no elements."""
    for channel, names in _ROWS.items():
        if (seen := fields[:, channel]).any():
            error = np.maximum(errors[:, channel], shares * abs(seen))
            error = np.maximum(error, _LEAST_ERROR * abs(seen).max())
            inverse = np.linalg.pinv(fields[:, [_HX, _HY]] / error[:, None])
            found = zip(inverse @ (seen / error), np.linalg.norm(inverse, axis=1), strict=True)
            for name, (value, its_error) in zip(names, found, strict=True):
                yield name, TensorElement(complex(value), float(its_error))
