"""What the exported tables of layered models share."""

from collections.abc import Iterator

from fieldapp.core.records import Json


def layer_rows(model: Json) -> Iterator[Json]:
    """From the top down, numbered from 1. The last has no thickness and no bottom."""
    top_m = 0.0
    layers = zip(model["rho_ohmm"], [*model["thickness_m"], None], strict=True)
    for number, (rho_ohmm, thickness_m) in enumerate(layers, 1):
        yield {
            "layer": number,
            "rho_ohmm": rho_ohmm,
            "thickness_m": thickness_m,
            "top_m": top_m,
            "bottom_m": thickness_m and top_m + thickness_m,
        }
        top_m += thickness_m or 0
