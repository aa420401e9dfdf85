"""Tables with a row per layer, for every method that has layers."""

from collections.abc import Mapping, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.physics.em.layered import EmEarth


def by_layer(titles: Sequence[str], columns: Sequence[Sequence[str]], legend: str) -> Table:
    """The last layer's cells are blank where it has no bottom."""
    rows = tuple(
        (str(index + 1), *(column[index] if index < len(column) else "" for column in columns))
        for index in range(len(columns[0]))
    )
    return Table(("#", *titles), rows, legend)


def range_text(ends: tuple[float | None, float | None]) -> str:
    low, high = ends
    if low is None:
        return _("any") if high is None else f"< {rounded(high)}"
    return f"> {rounded(low)}" if high is None else f"{rounded(low)}-{rounded(high)}"


def ranges_table(ranges: Mapping[str, Sequence[tuple[float | None, float | None]]]) -> Table:
    columns = [list(map(range_text, column)) for column in ranges.values()]
    legend = _("Ranges among the models that fit as well, at 90 % confidence.")
    return by_layer(_titles()[: len(columns)], columns, legend)


def earth_table(earth: EmEarth, marks: Mapping[str, str], legend: str) -> Table:
    def cells(values: Sequence[float], key: str = "") -> list[str]:
        return [rounded(value) + marks.get(f"{key}{n}", "") for n, value in enumerate(values, 1)]

    columns = [cells(earth.rho_ohmm, "rho"), cells(earth.thickness_m, "h"), cells(earth.depth_m)]
    if earth.rho_vertical_ohmm:
        columns += [cells(earth.rho_vertical_ohmm, "rhov"), cells(earth.anisotropy)]
    return by_layer(_titles()[: len(columns)], columns, legend)


def _titles() -> list[str]:
    return [_("rho, ohm m"), _("h, m"), _("Depth, m"), _("rho v, ohm m"), _("Anisotropy")]
