"""The ranges of a body's place, top and bottom, whatever its shape.

Bodies of very different forms give nearly the same curve, so the fitted shape proves little. Every
body of the ensemble is put in the fitted one's stead, with its place, size and potential free, and
is weighted by its evidence (Laplace's approximation). The ranges are quantiles of that mixture.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.sp.fit.ensemble import TERMS, centre_and_breadth, ensemble, series_terms
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.polarised import potential_mv

_SHARES = (0.05, 0.95)
# The anomaly is linearised at these ln breadths about the fitted body's. Each has a normal prior,
# and together they make a level one. The shift's prior is in breadths.
_STRETCHES, _STRETCH_SPREAD, _SHIFT_SPREAD = (-0.35, 0.0, 0.35), 0.175, 0.4
# No body of the ensemble is the true one. Where the data are so exact that fewer than so many
# would count, the noise is taken to be larger, until they do.
_FEWEST_BODIES = 20
_INFLATIONS = 1.3 ** np.arange(90)
_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class _Matches:
    """How the ensemble fits, as arrays [stretch, body]."""

    misfit: Floats
    log_volume: Floats
    moves: Floats
    """The shift and the ln stretch, along a new first axis."""
    variances: Floats


def place_ranges(
    body: Json, x_m: Floats, own_mv: Floats, whiten: Callable[[Floats], Floats]
) -> dict[str, list[float]] | None:
    """The ranges of `x_m`, `top_m` and `bottom_m`, or None if the readings show no such anomaly.

    `own_mv` is what the other bodies leave of the readings. `whiten` gives rows a noise of 1, and
    takes out what the background and the other bodies could explain.
    """
    bodies = ensemble()
    centre_m, breadth_m = _extent_m(body)
    breadths_m = breadth_m * np.exp(_STRETCHES)
    observed = whiten(own_mv) * np.sign(body["potential_mv"])
    terms = [whiten(series_terms((x_m - centre_m) / each_m)) for each_m in breadths_m]
    fits = [_match(its_terms, observed) for its_terms in terms]
    matches = _Matches(*(np.stack(parts, axis=-2) for parts in zip(*fits, strict=True)))
    if not np.isfinite(matches.misfit).any():
        return None
    weights, inflation = _weights(matches)
    picked = np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    node, which = np.unravel_index(picked, weights.shape)
    random = np.random.default_rng(0)
    spreads = np.sqrt(inflation * matches.variances[:, node, which])
    spreads = np.minimum(spreads, [[_SHIFT_SPREAD], [_STRETCH_SPREAD]])
    shifts, stretches = random.normal(matches.moves[:, node, which], spreads)
    sizes_m = breadths_m[node] * np.exp(np.clip(stretches, -5, 5))
    places_m = centre_m + breadths_m[node] * shifts + sizes_m * bodies.x[which]
    tops_m = sizes_m * bodies.top[which]
    # The fit and the ensemble err in different ways, so the tops are centred between the two.
    tops_m *= np.sqrt(body["top_m"] / np.median(tops_m))
    draws = {
        "x_m": places_m,
        "top_m": tops_m,
        "bottom_m": sizes_m * bodies.bottom[which],
    }
    return {key: np.quantile(values, _SHARES).tolist() for key, values in draws.items()}


def _extent_m(body: Json) -> tuple[float, float]:
    reach_m = max(body["top_m"], body.get("width_m", 0.0) / 4, body.get("radius_m", 0.0) / 2)
    x_m = body["x_m"] + reach_m * np.sinh(np.linspace(-4, 4, 101))
    centre_m, breadth_m = centre_and_breadth(
        x_m, potential_mv([{**body, "potential_mv": 1.0}], x_m)
    )
    return float(centre_m), float(breadth_m)


def _match(terms: Floats, observed: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The fields of `_Matches` at one breadth, from the whitened terms [3, term, point]."""
    series, flat = ensemble().series, terms.reshape(3 * TERMS, -1)
    products = (flat @ flat.T).reshape(3, TERMS, 3, TERMS)
    own, own_shift, own_stretch, shift, both, stretch = (
        np.einsum("bt,bt->b", series @ products[row, :, column], series)
        for row, column in zip(*np.triu_indices(3), strict=True)
    )
    match, by_shift, by_stretch = (terms @ observed) @ series.T
    own += 1e-300
    # The potential is solved for first, which leaves two equations.
    size = np.where(match > 0, match / own, np.nan)
    by_shift, by_stretch = (
        size * (by_shift - size * own_shift),
        size * (by_stretch - size * own_stretch),
    )
    shift = size**2 * np.maximum(shift - own_shift**2 / own, 0) + _SHIFT_SPREAD**-2
    stretch = size**2 * np.maximum(stretch - own_stretch**2 / own, 0) + _STRETCH_SPREAD**-2
    both = size**2 * (both - own_shift * own_stretch / own)
    determinant = np.maximum(shift * stretch - both**2, 1e-12 * shift * stretch)
    moves = np.array([stretch * by_shift - both * by_stretch, shift * by_stretch - both * by_shift])
    moves /= determinant
    misfit = -size * match - moves[0] * by_shift - moves[1] * by_stretch
    log_volume = np.log(determinant * (1 + size * match))
    misfit, log_volume = np.nan_to_num(misfit, nan=np.inf), np.nan_to_num(log_volume)
    return misfit, log_volume, moves, np.array([stretch, shift]) / determinant


def _weights(matches: _Matches) -> tuple[Floats, float]:
    """Each fit's share, and the factor by which the noise's variance was raised."""
    misfit = matches.misfit - matches.misfit.min()
    priors = (matches.moves[0] / _SHIFT_SPREAD) ** 2 + (matches.moves[1] / _STRETCH_SPREAD) ** 2
    priors = np.nan_to_num(priors)
    for inflation in _INFLATIONS:
        deviances = (misfit - priors) / inflation + priors + matches.log_volume
        weights = np.exp((deviances.min() - deviances) / 2)
        weights /= weights.sum()
        if 1 / (weights.sum(axis=0) ** 2).sum() >= _FEWEST_BODIES:
            break
    return weights, float(inflation)
