"""Where the two electrodes stood for each row of a table."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby

from fieldapp.core.i18n import _
from fieldapp.formats.names import name_key
from fieldapp.formats.stations import is_yes
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import in_range
from fieldapp.methods.sp import limits
from fieldapp.methods.sp.values import Position
from fieldapp.methods.walk.formats.points import Point


def positions_of(
    points: Sequence[Point], pair_rows: Collection[int], is_leapfrog: bool
) -> list[Position | None]:
    """None for a row that has no place. A base that is written once holds for the rows under it."""
    named_m = {one.name: one.x_m for one in reversed(points) if one.name and one.x_m is not None}
    spellings = _base_spellings(points)
    bases = set(spellings.values())
    positions: list[Position | None] = []
    base, rear_m = None, _start_m(points, pair_rows) if is_leapfrog else None
    for point in points:
        record = point.record
        if record.is_exported or "base" in record.texts:
            base = spellings.get(record.texts.get("base", ""))
            rear_m = None if record.is_exported else named_m.get(base or "")
        if "from" in record.numbers:
            rear_m = record.value("from")
        # A walk that comes back to a named point closes on it, wherever the receiver puts it.
        x_m = named_m.get(point.name, point.x_m) if point.place else point.x_m
        tie = record.texts.get("tie") or (point.name if point.name in bases else None)
        is_pair = record.row in pair_rows or is_yes(record, "pair")
        with in_range(record):
            position = Position(
                x_m=x_m,
                tie=tie if x_m is None else None,
                from_m=x_m if is_pair and x_m is not None else rear_m,
                base=base if rear_m is None else None,
                swapped=is_yes(record, "swapped"),
            )
        positions.append(position if is_pair or tie or x_m is not None else None)
        if is_leapfrog and x_m is not None and not is_pair:
            rear_m = x_m
    return _with_repeated_legs(positions, points, pair_rows) if is_leapfrog else positions


def _base_spellings(points: Sequence[Point]) -> dict[str, str]:
    """Each base as it is written, and as its point or its first mention spells it."""
    names = [point.name for point in points]
    written = [point.record.texts["base"] for point in points if "base" in point.record.texts]
    if points and points[0].record.is_exported:
        return {base: base for base in written}
    first = {name_key(name): name for name in reversed((*names, *written))}
    return {base: base if base in names else first[name_key(base)] for base in set(written)}


def _start_m(points: Sequence[Point], pair_rows: Collection[int]) -> float | None:
    """A first row with no voltage is the start. Any other is a step on from it."""
    placed = [one for one in points if one.x_m is not None and one.record.row not in pair_rows]
    pickets_m = list(dict.fromkeys(one.x_m for one in placed if one.x_m is not None))
    if len(pickets_m) < 2:
        return None
    has_voltage = any(one.value for stack in placed[0].record.stacks.values() for one in stack)
    return round(2 * pickets_m[0] - pickets_m[1], 6) if has_voltage else pickets_m[0]


def _with_repeated_legs(
    positions: list[Position | None], points: Sequence[Point], pair_rows: Collection[int]
) -> list[Position | None]:
    """A picket that is written twice running is its leg read again."""
    for index in range(1, len(positions)):
        before, own, record = positions[index - 1], positions[index], points[index].record
        is_stated = record.row in pair_rows or "from" in record.numbers or is_yes(record, "pair")
        if before and own and own.is_pair and own.x_m == before.x_m and not is_stated:
            positions[index] = before
    return positions


def with_returns(
    read: Sequence[tuple[Position, float]], first_row: int, warnings: list[str]
) -> list[Position]:
    """A profile that starts near zero, and comes back to that picket alone, has its base there."""
    positions = [position for position, _mv in read]
    (first, first_mv), pickets_m = read[0], [one.x_m for one in positions]
    visits = Counter(x_m for x_m, _run in groupby(pickets_m))
    is_plain = all(one.x_m is not None and one.rear == "" for one in positions)
    revisited = [x_m for x_m, count in visits.items() if count > 1]
    if not is_plain or revisited != [first.x_m] or abs(first_mv) > limits.PAIR_MV:
        return positions
    cause = _(
        "the walk comes back to this picket, so it is taken as the base, and its readings as the "
        "pair's own voltage."
    )
    warnings.append(at_row(first_row, cause))
    return [one.model_copy(update={"from_m": first.x_m}) for one in positions]
