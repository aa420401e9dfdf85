"""The regional field and the noise around given bodies, and how likely the readings then are.

The regional field is a line, plus polynomials whose terms die away with degree. A free term would
take up a body's flanks, and a missing one would bend them. The noise may be white or correlated.
All that is unknown is integrated out, so a model pays for each value that it has to get right.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldapp.methods.bodies.noise import estimate_noise
from fieldapp.methods.gravmag.problem import FitTarget
from fieldapp.physics.arrays import Floats
from fieldapp.physics.scatter import bends

# The sizes of the quadratic term, in its own noise, and of each next term in the one before.
_CURVATURES, _DECAYS = np.geomspace(0.1, 1e6, 15), np.geomspace(0.04, 1, 7)
# The noise is estimated from at least this share of the points.
_SPARE_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Background:
    """The regional field and the noise that suit some bodies best."""

    target: FitTarget
    """With that noise, and with the bends of the regional field among its errors."""
    degree: int
    """Of the regional field's last term that stands above the noise."""
    deviance: float
    """Minus twice the logarithm of the evidence, less a constant."""


def likeliest_background(
    target: FitTarget, rest: Floats, moves: Floats, least: float
) -> Background:
    """The background of `rest`, which is what the bodies leave of the readings.

    `target` ignores the polynomials that the regional field may have. `moves` are rows by which
    the bodies' field may still change, at their usual size. `least` is the least noise believed.
    """
    roughness = bends(target.x_m, rest)
    line, curves = target.ignored[:, :2], target.ignored[:, 2:].T
    # The roughest point is left out, so that one spike earns no body.
    spike = np.arange(len(rest)) == 1 + np.argmax(roughness)
    doubts = np.vstack([target.errors, moves])
    free = _with_strongest(np.c_[target.ignored, spike], doubts, max(np.median(roughness), least))
    noise = estimate_noise(rest, free.T, least, restricted=True)
    straight = replace(target, noise=noise, ignored=np.c_[line, spike], errors=doubts)
    sizes, degree = _term_sizes(straight.whiten(curves), straight.whiten(rest))
    bent = sizes[:, None] * curves
    # The noise's own deviance takes the free curves to be of any size. Here they get priors.
    with_priors = replace(straight, errors=np.vstack([doubts, bent])).deviance(rest)
    without = replace(straight, ignored=free, errors=doubts[:0]).deviance(rest)
    return Background(
        replace(target, noise=noise, ignored=line, errors=np.vstack([target.errors, bent])),
        degree,
        noise.deviance + with_priors - without,
    )


def _with_strongest(columns: Floats, rows: Floats, least: float) -> Floats:
    """Orthonormal columns that span these, and the main mixtures of the rows above `least`."""
    basis = np.linalg.qr(columns).Q
    _mixes, sizes, curves = np.linalg.svd(rows - rows @ basis @ basis.T, full_matrices=False)
    room = max(int((1 - _SPARE_SHARE) * len(basis)) - basis.shape[1], 0)
    joined: Floats = np.c_[basis, curves[sizes > least][:room].T]
    return joined


def _term_sizes(curves: Floats, rest: Floats) -> tuple[Floats, int]:
    """The likeliest size of each whitened curve, and the degree of the last that counts."""
    if not len(curves):
        return np.zeros(0), 1
    normal, orders = curves @ curves.T, np.arange(len(curves))
    # The terms of a distant source fall evenly, and those of a wave ever faster.
    decays = np.vstack([np.power.outer(_DECAYS, powers) for powers in (orders, orders**2 / 6)])
    sizes = np.multiply.outer(_CURVATURES / np.sqrt(normal[0, 0]), decays).reshape(-1, len(curves))
    spread = np.eye(len(curves)) + sizes[:, :, None] * normal * sizes[:, None, :]
    matches = sizes * (curves @ rest)
    explained = (matches * np.linalg.solve(spread, matches[..., None])[..., 0]).sum(axis=1)
    likeliest = sizes[np.argmin(np.linalg.slogdet(spread).logabsdet - explained)]
    return likeliest, 1 + int((likeliest**2 * normal.diagonal() > 4).sum())
