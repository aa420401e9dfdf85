"""A station's tables, as data."""

from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _, ngettext
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.layers.tables import by_layer, range_text
from fieldapp.methods.ves.interpretation import Interpretation
from fieldapp.methods.ves.layers import LayeredFit
from fieldapp.methods.ves.spacing import Array
from fieldapp.methods.ves.values import Reduced


def summary(fit: LayeredFit, is_saved: bool) -> str:
    layers = ngettext("{count} layer", "{count} layers", fit.layers)
    misfit = _("misfit {percent:.1f} %", percent=fit.misfit_pct)
    return "  ".join(
        filter(None, (fit.earth.curve_type, layers, misfit, _("saved") if is_saved else ""))
    )


def readings_table(array: Array, reduced: Sequence[Reduced]) -> Table:
    """Columns that no reading fills are left out."""

    def milli(value: float | None) -> str:
        return rounded(None if value is None else value * 1e3)

    def length(value: float | None) -> str:
        return "-" if value is None else f"{round(value, 3):g}"

    columns = {
        "x": [length(one.spacing.x_m) for one in reduced],
        array.spacing_name: [length(one.spacing.ab2_m) for one in reduced],
        "MN/2": [length(one.spacing.half_mn_m) for one in reduced],
        _("U mV"): [milli(one.values.voltage_v) for one in reduced],
        _("I mA"): [milli(one.values.current_a) for one in reduced],
        _("U/I ohm"): [
            rounded(None if one.values.current_a else one.resistance_ohm) for one in reduced
        ],
        _("rho"): [rounded(one.rhoa_ohmm) for one in reduced],
        _("mV/V"): [rounded(one.values.chargeability_mvv) for one in reduced],
        _("SP mV"): [milli(one.values.sp_v) for one in reduced],
    }
    always = {array.spacing_name, _("rho")}
    shown = {
        title: cells for title, cells in columns.items() if set(cells) - {"-"} or title in always
    }
    return Table(tuple(shown), tuple(zip(*shown.values(), strict=True)))


def layers_table(model: Interpretation, misfit_all_pct: float) -> Table:
    earth, fixed = model.earth, model.fit.fixed

    def marked(key: str, values: Sequence[float]) -> list[str]:
        names = [f"{key}{number}" for number in range(1, len(values) + 1)]
        marks = (
            "*" if name in fixed else "?" if name in model.unresolved else "" for name in names
        )
        return [rounded(value) + mark for value, mark in zip(values, marks, strict=True)]

    columns = [
        marked("rho", earth.rho_ohmm),
        marked("h", earth.thickness_m),
        *(
            list(map(rounded, one))
            for one in (earth.depth_m, model.conductance_s, model.transverse_ohmm2)
        ),
    ]
    titles = _titles()
    if model.chargeability:
        columns.append(list(map(rounded, model.chargeability[0])))
        titles.append(_("mV/V"))
    legend = [
        _("Misfit to all readings, unstitched: {percent:.1f} %.", percent=misfit_all_pct),
        _("? marks a value that the data don't settle.") if model.unresolved else "",
        _("* marks a fixed value.") if fixed else "",
    ]
    return by_layer(titles, columns, " ".join(filter(None, legend)))


def further_tables(model: Interpretation) -> Iterator[Table]:
    if model.ranges:
        columns = [list(map(range_text, ranges)) for ranges in model.ranges.values()]
        legend = _("Ranges among the models that fit as well, at 90 % confidence.")
        yield by_layer(_titles(), columns, legend)
    if model.options.smooth:
        earth, misfit_pct = model.smooth
        columns = [
            list(map(rounded, one)) for one in (earth.rho_ohmm, earth.thickness_m, earth.depth_m)
        ]
        legend = _("The smooth model, with a misfit of {percent:.1f} %.", percent=misfit_pct)
        yield by_layer(_titles()[:3], columns, legend)


def _titles() -> list[str]:
    return [_("rho, ohm m"), _("h, m"), _("Depth, m"), _("S, S"), _("T, ohm m2")]
