"""Tables with a row per layer, for every method that has layers."""

from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.layers.results import Range
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth


def earth_table(
    earth: Earth | EmEarth,
    legend: Sequence[str],
    unresolved: Collection[str] = (),
    fixed: Collection[str] = (),
    further: Mapping[str, Sequence[float]] | None = None,
) -> Table:
    """A table with a row for each layer, in which unresolved and fixed values are marked.

    `unresolved` and `fixed` hold names from `parameter_names`, and `further` more columns by key.
    """
    marks = dict.fromkeys(unresolved, "?") | dict.fromkeys(fixed, "*")

    def cells(values: Sequence[float], name: str = "") -> list[str]:
        return [rounded(value) + marks.get(f"{name}{n}", "") for n, value in enumerate(values, 1)]

    columns = {
        "rho_ohmm": cells(earth.rho_ohmm, "rho"),
        "thickness_m": cells(earth.thickness_m, "h"),
        "depth_m": cells(earth.depth_m),
        **{key: cells(values) for key, values in (further or {}).items()},
    }
    if isinstance(earth, EmEarth) and earth.rho_vertical_ohmm:
        columns["rho_vertical_ohmm"] = cells(earth.rho_vertical_ohmm, "rhov")
        columns["anisotropy"] = cells(earth.anisotropy)
    return _by_layer(columns, " ".join(filter(None, legend)))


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
    return _by_layer(columns, _("Ranges among the models that fit as well, at 90 % confidence."))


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
    }
    layers = zip_longest(*columns.values(), fillvalue="")
    rows = tuple((str(number), *cells) for number, cells in enumerate(layers, 1))
    return Table(("#", *(titles[key] for key in columns)), rows, legend)


def _range_text(ends: Range) -> str:
    low, high = ends
    if low is None:
        return _("any") if high is None else f"< {rounded(high)}"
    return f"> {rounded(low)}" if high is None else f"{rounded(low)}-{rounded(high)}"
