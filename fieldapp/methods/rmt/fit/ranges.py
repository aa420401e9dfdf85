"""The ranges of an RMT model's values."""

from fieldapp.methods.layers.ranges import Range, layer_ranges
from fieldapp.methods.rmt.fit.layers import LayeredFit


def ranges_of(fit: LayeredFit) -> dict[str, list[Range]]:
    """A range for each layer, by the keys of a model. A rho_v that was tied may be anything."""
    by_key = layer_ranges(fit.problem, fit.parameters, fit.layers)
    vertical = zip(by_key.pop("rho_vertical_ohmm"), fit.tied, strict=True)
    if fit.request.anisotropic:
        by_key["rho_vertical_ohmm"] = [(None, None) if tied else ends for ends, tied in vertical]
    return by_key
