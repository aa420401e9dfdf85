"""A sounding's rows to spacings."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from pydantic import TypeAdapter, ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import Record, TablePart
from fieldapp.methods.ves.formats.vocabulary import array_mentioned, array_named
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Electrodes

# Lengths are rounded to what a tape shows, and a crew may shorten the last spread to fit the field.
_WENNER_TOLERANCE, _WENNER_SHARE = 0.03, 0.8
# The columns that give `ab2_m`, with its share of each, and the array that their title implies.
_LENGTHS = {
    "ab2": (1.0, None),
    "ab": (0.5, None),
    "ao": (1.0, Array.THREE_ELECTRODE),
    "am": (1.0, Array.POLE_POLE),
}
_AB2_PER_A = {Array.WENNER: 1.5, Array.WENNER_BETA: 1.0, Array.POLE_POLE: 1.0}
# Where a table gives a and n, `ab2_m` is a times so much for each n, plus so much.
_AB2_BY_N = {
    Array.DIPOLE: (0.5, 0.5),
    Array.SCHLUMBERGER: (1.0, 0.5),
    Array.THREE_ELECTRODE: (1.0, 0.5),
    Array.POLE_POLE: (1.0, 0.0),
}


class SpacingReader:
    """How one sounding's rows give their spacings. `chosen` is the array that the user named."""

    def __init__(self, part: TablePart, records: Sequence[Record], chosen: Array | None) -> None:
        self._part, self._records, self._chosen = part, records, chosen
        keys = part.columns.keys()
        self._length_key = next((key for key in _LENGTHS if key in keys), None)
        self.by_electrodes = {"a", "m"} <= keys and not keys.isdisjoint({"b", "n"})
        self._stated = chosen or array_mentioned(part.heading)
        self._has_n_factor = self._n_is_a_factor()
        self._check_columns()
        self._array = self._stated or self._implied_array()

    @property
    def settles_mn(self) -> bool:
        """Whether MN may be known without a column of its own."""
        return "a" in self._part.columns or not self._array.chooses_mn

    def length_m(self, record: Record) -> float | None:
        """The number that places a row, whatever it means."""
        return record.value(self._length_key or "a")

    def spacing(self, record: Record, mn2_m: float | None, segment: int | None) -> Spacing:
        """A row's spacing. An error names the row."""
        try:
            return self._spacing(record, mn2_m, segment)
        except ValidationError as error:
            problem = first_problem(error)
        except UserError as error:
            raise UserError(at_row(record.row, str(error))) from None
        cause = _(
            "{problem}. Mend the row, or say what the columns hold with {option.columns}.",
            problem=problem,
        )
        raise UserError(at_row(record.row, cause))

    def _spacing(self, record: Record, mn2_m: float | None, segment: int | None) -> Spacing:
        array = self._array
        if self._chosen is None and "array" in self._part.columns and "array" in record.texts:
            array = array_named(record.texts["array"])
        electrodes: Electrodes | None = None
        if self.by_electrodes:
            a, b, m, n = map(record.value, "abmn")
            electrodes = a, b, m, n
            if self._length_key is None:
                return spacing_of(electrodes, array if self._stated else None)
        elif "electrodes" in record.texts:
            electrodes = TypeAdapter(Electrodes).validate_json(record.texts["electrodes"])
        length_m = self.length_m(record) or 0
        if self._length_key:
            ab2_m = length_m * _LENGTHS[self._length_key][0]
        elif self._has_n_factor and array in _AB2_BY_N and (separation := record.value("n")):
            per_n, offset = _AB2_BY_N[array]
            ab2_m = (per_n * separation + offset) * length_m
            mn2_m = length_m / 2 if array.chooses_mn else None
        elif array in _AB2_PER_A:
            ab2_m, mn2_m = length_m * _AB2_PER_A[array], None
        else:
            raise self._unclear_a()
        spacing = _made(array, ab2_m, mn2_m, electrodes, segment)
        return _signed_as_written(spacing, record)

    def _implied_array(self) -> Array:
        if self._length_key is None:
            return Array.WENNER
        share, array = _LENGTHS[self._length_key]
        if array is Array.THREE_ELECTRODE and self._part.columns[self._length_key].title == "OA":
            # French sheets call half of a symmetric AB so.
            array = None
        thirds = [
            math.isclose(3 * mn2_m, share * length_m, rel_tol=_WENNER_TOLERANCE)
            for record in self._records
            if (length_m := self.length_m(record)) and (mn2_m := self.half_mn_m(record))
        ]
        nearly_all = sum(thirds) > 1 and sum(thirds) >= _WENNER_SHARE * len(self._records)
        return array or (Array.WENNER if nearly_all else Array.SCHLUMBERGER)

    def half_mn_m(self, record: Record) -> float | None:
        """Beside AB, an `a` has passed `_check_columns` only as Wenner's, which is MN."""
        beside_ab = self._length_key and not self.by_electrodes and record.value("a")
        return record.value("mn2") or (record.value("mn") or beside_ab or 0) / 2 or None

    def _check_columns(self) -> None:
        """Refuse the columns that can be read in more than one way."""
        columns, records = self._part.columns, self._records
        has_mn = not columns.keys().isdisjoint({"mn", "mn2"})
        if self.by_electrodes:
            places = [record.value(key) for record in records for key in "abmn"]
            counted = all(
                place_m is None or (place_m >= 0 and place_m.is_integer()) for place_m in places
            )
            if counted and not self._part.units["a"] and not self._length_key:
                cause = _(
                    "A, B, M and N may be the electrodes' numbers or their positions. If they "
                    "are metres, say so with {option.columns} A=a_m."
                )
                raise UserError(at_row(self._part.header_row, cause))
        elif self._length_key == "am" and has_mn and not self._stated:
            raise self._at_header(self._unclear_a("am"))
        elif "a" in columns and not (self._length_key and has_mn):
            pairs = [(record.value("a"), self._wenner_a_m(record)) for record in records]
            odd = any(
                not math.isclose(a_m, other_m, rel_tol=_WENNER_TOLERANCE)
                for a_m, other_m in pairs
                if a_m and other_m
            )
            # A Wenner array has no other length, so a `b` or an `n` beside it shows another array.
            has_other = not (self._length_key or columns.keys().isdisjoint({"b", "m"}))
            lacks_array = self._has_n_factor and self._stated not in _AB2_BY_N
            if odd or has_other or lacks_array:
                raise self._at_header(self._unclear_a())

    def _n_is_a_factor(self) -> bool:
        """Beside `a`, an `n` is the separation in units of it, unless it only counts the rows."""
        if "n" not in self._part.columns or self._length_key or self.by_electrodes:
            return False
        if self._stated is Array.DIPOLE:
            return True
        pairs = [(record.value("a"), record.value("n")) for record in self._records]
        factors = [factor for _a_m, factor in pairs if factor is not None]
        counts = all(before < after for before, after in pairwise(factors))
        a_repeats = 2 * len({a_m for a_m, _factor in pairs}) <= len(pairs)
        if set(factors) <= {1}:
            return self._stated in _AB2_BY_N
        return a_repeats or not counts

    def _wenner_a_m(self, record: Record) -> float | None:
        """What the other columns make Wenner's a."""
        if self._length_key:
            return (self.length_m(record) or 0) * _LENGTHS[self._length_key][0] / 1.5
        return 2 * (self.half_mn_m(record) or 0)

    def _unclear_a(self, key: str = "a") -> UserError:
        column = self._part.columns[key]
        return UserError(
            _(
                "it isn't clear which length column {column} holds. Name the array with "
                "{option.array}, or the length with {option.columns} {number}=ab2_m, "
                "{number}=mn_m or {number}=mn2_m.",
                column=column.name,
                number=column.index + 1,
            )
        )

    def _at_header(self, error: UserError) -> UserError:
        return UserError(at_row(self._part.header_row, str(error)))


@lru_cache(maxsize=4096)
def _made(
    array: Array,
    ab2_m: float,
    mn2_m: float | None,
    electrodes: Electrodes | None,
    segment: int | None,
) -> Spacing:
    """Soundings share their spacings, and checking one is most of a row's cost."""
    ab2_m = float(f"{ab2_m:.12g}")
    return Spacing(array=array, ab2_m=ab2_m, mn2_m=mn2_m, electrodes_m=electrodes, segment=segment)


def _signed_as_written(spacing: Spacing, record: Record) -> Spacing:
    """A negative K says that M and N stood the other way round, so a negative U is normal."""
    negative = (record.value("factor") or 0) < 0
    if not (negative and spacing.is_complete) or spacing.electrodes_m or spacing.factor_m < 0:
        return spacing
    a, b, m, n = spacing.electrodes
    return _made(spacing.array, spacing.ab2_m, spacing.mn2_m, (a, b, n, m), spacing.segment)


def spacing_of(electrodes: Electrodes, array: Array | None) -> Spacing:
    """Name the array that the electrodes stand in, and label it with that array's lengths."""
    current = sorted(place_m for place_m in electrodes[:2] if place_m is not None)
    potential = sorted(place_m for place_m in electrodes[2:] if place_m is not None)
    if not (current and potential):
        raise UserError(_("it lacks the position of an electrode. Fill that in."))
    ab2_m, mn2_m = (current[-1] - current[0]) / 2, (potential[-1] - potential[0]) / 2
    apart_m = abs(current[0] + ab2_m - potential[0] - mn2_m)
    if not (ab2_m and mn2_m):
        found, length_m = Array.THREE_ELECTRODE if ab2_m or mn2_m else Array.POLE_POLE, apart_m
    elif apart_m < max(ab2_m, mn2_m):
        # By reciprocity, AB inside MN is the same spread as MN inside AB.
        found, length_m, mn2_m = Array.SCHLUMBERGER, max(ab2_m, mn2_m), min(ab2_m, mn2_m)
    else:
        found, length_m = Array.DIPOLE, apart_m / 2
    return _made(array or found, length_m, float(f"{mn2_m:.12g}") or None, electrodes, None)


def as_wenner(spacings: Sequence[Spacing]) -> Sequence[Spacing]:
    """Rename symmetric spreads that were given by their electrodes, if MN is always AB/3."""
    if len(spacings) > 1 and all(
        spacing.array is Array.SCHLUMBERGER
        and math.isclose(3 * (spacing.mn2_m or 0), spacing.ab2_m, rel_tol=_WENNER_TOLERANCE)
        for spacing in spacings
    ):
        return [
            _made(Array.WENNER, spacing.ab2_m, spacing.mn2_m, spacing.electrodes_m, None)
            for spacing in spacings
        ]
    return spacings
