"""A model of the ground under a profile, its response, and its fit.

The host is a half-space under the known relief. The cover is a thin sheet, and a pipe or a body is
a line. Each carries the current that Ohm's law gives it in the field of the cable and of all the
others, which is one small linear system. That law fixes a current's phase, and so tells a deep body
from a sheet of any shape.

Every value has a normal prior, and a model's `score` is -2 ln of its evidence by Laplace's method.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import Literal, NamedTuple

import numpy as np

from fieldapp.methods.cable.fit import kernels
from fieldapp.methods.cable.fit.placement import tilted, wire_field
from fieldapp.methods.cable.fit.section import DEPTH_STEP, HOST_STEP, Band, GroundSection
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.interruption import allow_interruption

FeatureKind = Literal["body", "pipe", "patch", "hill", "artefact"]

# The values that every model has, each with its prior's mean and deviation, and its bounds.
HOST, COVER_DEPTH, UNIFORM, TILT, HZ_TILT, SHIFT, HEIGHT, RELIEF, ENDLESS = range(9)
_COMMON = np.array(
    [
        (0, 1.0, -3, 2.8),  # ln of the host's resistivity over its first estimate
        (1.5, 0.6, 0, 2.9),  # ln of the depth of the cover's current
        (0, 0.3, -2, 30),  # a cover under the whole line
        (0, 0.04, -0.4, 0.4),  # the coil's tilt in radians
        (0, 0.005, -0.2, 0.2),  # its further tilt when it stands upright
        (0, 3, -30, 30),  # the cable's place, from its first estimate
        (0, 0.6, -10, 10),  # the coil's height above the cable
        (1, 0.1, 0, 2),  # the share of the relief's computed field that is there
        (
            1,
            0.3,
            0,
            1.5,
        ),  # 1 if an anomaly is the share of the field that it is of an endless cable's
    ]
)
# The smooth trends of ln amplitude stay within this, unless the host has layers.
PLAIN_TREND, LAYERED_TREND = 0.004, 0.06
# A line induces in itself as a cylinder of this radius does: in metres, or as a share of the depth.
PIPE_RADIUS_M, BODY_RADIUS = 2.0, 0.22
SHALLOWEST_BODY_M = 5.0
# Deeper than this share of the profile's length, a body can't be told from the host.
DEEPEST_SHARE = 0.4
# A sounding gives the cover's conductance to this share.
_SOUNDING_ERROR = 0.2
_STEP, _MOST_ITERATIONS = 1e-3, 20
# A fit ends once a step gains less than this, or than more while it is still far from the readings.
_SETTLED, _SETTLED_FAR = 0.4, 8.0
# In one step the host's ln rho changes by no more than this.
_LONGEST_STEP = 0.5


class Feature(NamedTuple):
    """Something local in a model. Its `values` are, by its kind:

    body: offset, ln depth, conductance over depth, phase, and two for its elongation
    pipe: offset, ln depth, ln conductance, phase, width
    patch of cover: left and right edges, ln of their width, conductance, weight of long tails
    hill that no elevations show: as a patch, with its height in metres for the conductance
    artefact: the size of a spike or of a step in the current, whose `shape` is of ln amplitude
    """

    kind: FeatureKind
    values: Floats
    shape: Floats | None = None

    def priors(self, section: GroundSection) -> Floats:
        """A row for each value, as in `_COMMON`."""
        span_m, (first_m, last_m) = section.span_m, section.pickets_m[[0, -1]]
        middle_m = (first_m + last_m) / 2
        place = middle_m, span_m / 2, first_m - span_m / 4, last_m + span_m / 4
        if self.kind == "body":
            depths = np.log([SHALLOWEST_BODY_M, max(DEEPEST_SHARE * span_m, 2 * SHALLOWEST_BODY_M)])
            shape = (0, 0.08, -0.25, 0.4), (0, 0.05, -0.2, 0.2)
            return np.array([place, (3.9, 0.7, *depths), (0, 3, -6, 300), (0, 0.12, -1, 1), *shape])
        if self.kind == "pipe":
            return np.array(
                [
                    place,
                    (0.2, 0.6, -1.5, 1.6),
                    (6, 2, 0, 12),
                    (-0.3, 0.5, -1.55, 0.6),
                    (0.02, 0.08, 0, 0.5),
                ]
            )
        if self.kind in ("patch", "hill"):
            edge = middle_m, span_m, first_m - 4 * span_m, last_m + 4 * span_m
            width = 3.2, 1.2, math.log(section.widths_m.min() / 4), math.log(span_m / 2)
            peak = (0, 1.5, -5, 60) if self.kind == "patch" else (0, 15, -80, 80)
            return np.array([edge, edge, width, peak, (0, 0.25, 0, 1)])
        return np.array([(0, 0.3, -5, 5)])


class Cover(NamedTuple):
    """A cover whose conductance varies at random: by how much, and over what distance."""

    deviation: float
    length_m: float
    is_rough: bool


@lru_cache(maxsize=16)
def cover_basis(section: GroundSection, length_m: float, is_rough: bool) -> Floats:
    """Columns whose sum, with weights of unit deviation, is such a cover of unit deviation."""
    apart = np.abs(section.nodes_m - section.nodes_m[:, None]) / length_m
    sizes, shapes = np.linalg.eigh(
        (1 + apart) * np.exp(-apart) if is_rough else np.exp(-(apart**2) / 2)
    )
    kept = np.flatnonzero(sizes > 1e-7 * sizes[-1])[-60:]
    return np.asarray(shapes[:, kept] * np.sqrt(sizes[kept]))


def patch_shapes(nodes_m: Floats, values: Floats) -> Floats:
    """The conductance at the nodes, for each row of a patch's values."""
    from scipy.special import ndtr

    left_m, right_m, ln_width, peak, tails = values.T[..., None]
    width_m = np.exp(ln_width)
    half = np.hypot((right_m - left_m) / 2 / width_m, 0.02)

    def box(at: Floats | float) -> Floats:
        short = ndtr(at + half) - ndtr(at - half)
        long = (np.arctan(at + half) - np.arctan(at - half)) / math.pi
        return np.asarray(short + tails * (long - short))

    return np.asarray(peak * box((nodes_m - (left_m + right_m) / 2) / width_m) / box(0.0))


def line_kernels(
    band: Band, k: float, lines: Floats, others: tuple[Floats, Floats]
) -> tuple[Complexes, Complexes, Complexes]:
    """For one ampere in each line: Ex at the others, the field at the pickets, and the cable's Ex.

    A row of `lines` is offset, ln depth and the two elongations. `others` is offsets and depths.
    """
    at_m, depth_m = lines[:, :1], np.exp(lines[:, 1:2])
    ex = kernels.buried_ex(k, np.hypot(at_m - others[0], 1.0), depth_m, others[1])
    apart_m = band.places_m - at_m - 1j * (band.section.elevation_m(at_m) - depth_m)
    # The current is spread evenly between two ends, at this complex distance from its middle.
    reach_m = np.sqrt(3 * (lines[:, 2:3] + 1j * lines[:, 3:4]) + 1e-9) * np.maximum(
        depth_m, SHALLOWEST_BODY_M
    )
    direct = kernels.free_field(np.arctanh(reach_m / apart_m) / reach_m)
    field = direct + kernels.induced_field(k, band.offset_m - at_m, depth_m)
    driving = kernels.surface_ex(k, at_m - band.section.cable_m, depth_m)[:, 0]
    return -1j * band.omega_mu * ex, np.hstack(list(field)), -1j * band.omega_mu * driving


def own_ex(band: Band, k: float, radius_m: Floats, depth_m: Floats) -> Complexes:
    """The field that one ampere in a line induces in that line."""
    return -1j * band.omega_mu * kernels.buried_ex(k, radius_m, depth_m, depth_m)


@dataclass(frozen=True, eq=False)
class GroundModel:
    """A section's model, with its misfit and its evidence."""

    section: GroundSection
    common: Floats
    factors: Floats
    """A row for each band, of the factors of its `terms`."""
    weights: Floats
    """Of the columns of the cover's basis."""
    cover: Cover | None = None
    features: tuple[Feature, ...] = ()
    trend: float = PLAIN_TREND

    @classmethod
    def bare(cls, section: GroundSection) -> "GroundModel":
        common = _COMMON[:, 0].copy()
        if section.placement:
            common[TILT] = np.clip(math.radians(section.placement.tilt_deg), *_COMMON[TILT, 2:])
            common[HEIGHT] = np.clip(section.placement.height_m, *_COMMON[HEIGHT, 2:])
        factors = np.zeros((len(section.bands), len(section.bands[0].terms)))
        return cls(section, common, factors, np.empty(0))

    @cached_property
    def values(self) -> Floats:
        parts = (feature.values for feature in self.features)
        return np.concatenate([self.common, self.factors.ravel(), *parts, self.weights])

    @cached_property
    def priors(self) -> Floats:
        """Rows of the mean, the deviation and the two bounds of `values`."""
        terms = [(0, 2, -9, 9)] + [(0, self.trend, -2, 2)] * (self.factors.shape[1] - 1)
        parts = [feature.priors(self.section) for feature in self.features]
        weights = np.tile([0, 1, -50, 50], (len(self.weights), 1))
        return np.vstack([_COMMON, *[terms] * len(self.factors), *parts, weights]).T

    def with_values(self, values: Floats) -> "GroundModel":
        sizes = [len(self.common), self.factors.size, *(len(f.values) for f in self.features)]
        common, factors, *parts, weights = np.split(values.clip(*self.priors[2:]), np.cumsum(sizes))
        features = tuple(
            f._replace(values=part) for f, part in zip(self.features, parts, strict=True)
        )
        factors = factors.reshape(self.factors.shape)
        moved = replace(self, common=common, factors=factors, features=features, weights=weights)
        vars(moved)["priors"] = self.priors
        return moved

    def of_kind(self, *kinds: FeatureKind) -> list[Feature]:
        return [feature for feature in self.features if feature.kind in kinds]

    @cached_property
    def basis(self) -> Floats:
        if self.cover is None:
            return np.empty((len(self.section.nodes_m), 0))
        return self.cover.deviation * cover_basis(self.section, *self.cover[1:])

    @cached_property
    def conductance(self) -> Floats:
        """Of the cover at each node, beyond the host's own, in the section's unit."""
        total = self.common[UNIFORM] + self.basis @ self.weights
        for patch in self.of_kind("patch"):
            total = total + patch_shapes(self.section.nodes_m, patch.values)
        return np.asarray(total)

    @cached_property
    def hills_m(self) -> Floats:
        """The height of the ground at each node, where no elevations were given."""
        nodes_m = self.section.nodes_m
        hills = (patch_shapes(nodes_m, hill.values) for hill in self.of_kind("hill"))
        return np.asarray(sum(hills, np.zeros(len(nodes_m))))

    @cached_property
    def host_ohmm(self) -> float:
        return self.section.host_ohmm * math.exp(self.common[HOST])

    @cached_property
    def hill_slopes(self) -> Floats:
        """The derivatives of the weighted data by `hills_m`."""
        raised = np.vstack([each.field_slopes(each.by_height) for each in self.responses])
        filled = self.cover_slopes[: len(raised)] / (self.host_ohmm * self.section.unit_s)
        return np.pad(raised + filled, ((0, len(self.section.soundings)), (0, 0)))

    @cached_property
    def responses(self) -> list["BandResponse"]:
        return [BandResponse(self, number) for number in range(len(self.section.bands))]

    @cached_property
    def _soundings(self) -> tuple[Floats, Floats, Floats]:
        """Their weighted residuals, and the slopes of those by the host and by the nodes."""
        section, rows = self.section, []
        for sounding in section.soundings:
            error_s = _SOUNDING_ERROR * max(sounding.conductance_s, 0.1 * section.unit_s)
            apart = (section.nodes_m - sounding.offset_m) / max(sounding.depth_m, section.step_m)
            seen = np.exp(-(apart**2 - (apart**2).min()) / 2)
            seen *= section.unit_s / seen.sum()
            host_s = sounding.depth_m / self.host_ohmm
            miss_s = sounding.conductance_s - host_s - seen @ self.conductance
            rows.append(np.r_[miss_s, -host_s, seen] / error_s)
        table = np.reshape(rows, (-1, len(section.nodes_m) + 2))
        return table[:, 0], table[:, 1], table[:, 2:]

    @cached_property
    def residual(self) -> Floats:
        """In errors: each band's readings, and then the soundings."""
        return np.concatenate([*(each.residual for each in self.responses), self._soundings[0]])

    @cached_property
    def excess(self) -> float:
        """The factor by which the errors' variance must be raised to cover the misfit."""
        return max(1.0, float(self.residual @ self.residual) / len(self.residual))

    @cached_property
    def cost(self) -> float:
        pulls = (self.values - self.priors[0]) / self.priors[1]
        misfit = self.residual @ self.residual / self.excess
        return float(misfit + len(self.residual) * math.log(self.excess) + pulls @ pulls)

    @cached_property
    def cover_slopes(self) -> Floats:
        """The derivatives of the weighted data by `conductance`."""
        return np.vstack([*(each.cover_slopes for each in self.responses), self._soundings[2]])

    @cached_property
    def slopes(self) -> Floats:
        """The derivatives of the weighted data, a column for each of `values`."""
        slopes = np.zeros((len(self.residual), len(self.values)))
        count, terms, first = len(self.common), self.factors.shape[1], 0
        columns = np.cumsum([count + self.factors.size, *(len(f.values) for f in self.features)])
        for number, response in enumerate(self.responses):
            rows = slice(first, first := first + len(response.residual))
            slopes[rows, :count], of_lines = response.slopes()
            own = slice(count + number * terms, count + (number + 1) * terms)
            slopes[rows, own] = response.term_slopes(response.band.terms)
            for feature, column in zip(self.features, columns, strict=False):
                if feature.kind in ("body", "pipe"):
                    slopes[rows, column : column + len(feature.values)] = of_lines.pop(0)
                elif feature.shape is not None and number == 0:
                    slopes[rows, column : column + 1] = response.term_slopes(feature.shape[None])
        slopes[first:, HOST] = self._soundings[1]
        slopes[:, UNIFORM] = self.cover_slopes.sum(axis=1)
        for feature, column in zip(self.features, columns, strict=False):
            if feature.kind in ("patch", "hill"):
                trials = feature.values + _STEP * np.eye(
                    len(feature.values) + 1, len(feature.values), -1
                )
                shapes = patch_shapes(self.section.nodes_m, trials)
                by_values = (shapes[1:] - shapes[0]).T / _STEP
                by_nodes = self.cover_slopes if feature.kind == "patch" else self.hill_slopes
                slopes[:, column : column + len(feature.values)] = by_nodes @ by_values
        slopes[:, columns[-1] :] = self.cover_slopes @ self.basis
        return slopes

    @cached_property
    def scaled_slopes(self) -> Floats:
        """By values in their priors' deviations, and with the errors raised to the misfit."""
        return np.asarray(self.slopes * self.priors[1] / math.sqrt(self.excess))

    @cached_property
    def curvature(self) -> Floats:
        return self.scaled_slopes.T @ self.scaled_slopes + np.eye(len(self.values))

    @cached_property
    def score(self) -> float:
        """The lower, the likelier. A difference of 6 is odds of 20 to 1."""
        return self.cost + float(np.linalg.slogdet(self.curvature)[1])

    def fitted(self) -> "GroundModel":
        """The nearest minimum of the cost, by Levenberg and Marquardt's method."""
        model, damping = self, 1e-2
        for _iteration in range(_MOST_ITERATIONS):
            allow_interruption()
            mean, deviation, low, high = model.priors
            downhill = model.scaled_slopes.T @ model.residual / math.sqrt(model.excess)
            downhill -= (model.values - mean) / deviation
            free = ~np.where(downhill < 0, model.values <= low, model.values >= high)
            curvature, step = model.curvature[np.ix_(free, free)], np.zeros(len(free))
            settled = min(_SETTLED * model.excess, _SETTLED_FAR)
            while True:
                damped = curvature + damping * np.diag(np.sqrt(curvature.diagonal()))
                step[free] = np.linalg.solve(damped, downhill[free])
                if step @ downhill < settled:
                    return model
                step /= max(1, abs(step[HOST]) * deviation[HOST] / _LONGEST_STEP)
                trial = model.with_values(model.values + step * deviation)
                if trial.cost < model.cost:
                    break
                damping = max(10 * damping, 0.02)
            model, gain, damping = trial, model.cost - trial.cost, damping / 5
            if gain < settled / 2:
                break
        return model


class BandResponse:
    """A model's currents and fields at one frequency."""

    def __init__(self, model: GroundModel, number: int) -> None:
        section, common = model.section, model.common
        self.band = band = section.bands[number]
        self._common, self._lines = common, model.of_kind("body", "pipe")
        self.k, count = band.wavenumber(common[HOST]), len(section.nodes_m)
        host, self._by_host = divmod(common[HOST] / HOST_STEP, 1)
        depth, self._by_depth = divmod(common[COVER_DEPTH] / DEPTH_STEP, 1)
        self._corners = [
            band.sheet_kernels(int(host) + i, int(depth) + j) for i in (0, 1) for j in (0, 1)
        ]
        shares = np.outer([1 - self._by_host, self._by_host], [1 - self._by_depth, self._by_depth])
        sheet: Complexes = reduce(
            np.add,
            (share * corner for share, corner in zip(shares.flat, self._corners, strict=True)),
        )
        self._geometry = np.array([_geometry(line) for line in self._lines]).reshape(-1, 4)
        self.places = (
            np.r_[section.nodes_m, self._geometry[:, 0]],
            np.exp(np.r_[np.full(count, common[COVER_DEPTH]), self._geometry[:, 1]]),
        )
        """The offsets and depths of all that carries a current: the nodes, and then the lines."""
        total = len(self.places[0])
        coupling, driving = np.empty((total, total), dtype=complex), sheet[:count, -1]
        coupling[:count, :count], self._reach = sheet[:count, :-1], sheet[count:, :-1]
        sheet_s = model.conductance * section.unit_s + model.hills_m / model.host_ohmm
        self.admittance = (sheet_s * section.widths_m).astype(complex)
        if self._lines:
            ex, field, of_cable = self._line_kernels(
                self.k, self._geometry, np.arange(total - count)
            )
            coupling[count:], coupling[:, count:] = ex, ex.T
            self._reach, driving = np.hstack([self._reach, field.T]), np.r_[driving, of_cable]
            self.admittance = np.r_[
                self.admittance, [self._admittance(*x[:2]) for x in self._lines]
            ]
        self._coupling, self._driving = coupling, driving
        from scipy.linalg import lu_factor, lu_solve

        self._factors = lu_factor(np.eye(total) - coupling * self.admittance, check_finite=False)
        self.ex = lu_solve(self._factors, driving, check_finite=False)
        self.currents = self.admittance * self.ex

        self._normal = self._normal_field(common[HOST], common[SHIFT])
        self._relief = band.relief_field(common[HOST])
        self._anomaly = self._reach @ self.currents + common[RELIEF] * self._relief
        self._finite = self._finite_share(self.k, self._normal, common[SHIFT])
        self.scale = 1 + common[ENDLESS] * self._finite
        self.field = (
            self._normal + self._raised(common[SHIFT], common[HEIGHT]) + self.scale * self._anomaly
        )
        if model.of_kind("hill"):
            self.field = self.field + self.by_height @ model.hills_m
        logs = model.factors[number] @ band.terms
        for artefact in model.of_kind("artefact") if number == 0 else ():
            logs = logs + artefact.values[0] * artefact.shape
        self.gains = np.exp(logs)
        self.weighted = self.weighted_amplitudes(self.field)
        self.residual = band.amplitude / band.error - self.weighted

    def _normal_field(self, ln_host: float, shift_m: float) -> Complexes:
        rho_ohmm = self.band.section.host_ohmm * math.exp(ln_host)
        return np.concatenate(
            half_space_fields(rho_ohmm, *self.band.cable, self.band.across_m - shift_m)[1:]
        )

    def _raised(self, shift_m: float, height_m: float) -> Floats:
        across_m = self.band.across_m - shift_m
        return (
            wire_field(across_m, self.band.above_m + height_m) - wire_field(across_m, 0)
        ).ravel()

    def _finite_share(self, k: float, normal: Complexes, shift_m: float) -> Complexes:
        """By what share the normal field differs from an endless cable's."""
        across_m = self.band.across_m - shift_m
        share = (
            normal / (wire_field(across_m, 0) + kernels.induced_field(k, across_m, 0.0)).ravel() - 1
        )
        # Far out, where the cable's ends or the table's error rule, the share means nothing.
        return np.asarray(share / np.maximum(1, np.abs(share) / 0.7))

    def _line_kernels(
        self, k: float, geometry: Floats, which: np.ndarray
    ) -> tuple[Complexes, Complexes, Complexes]:
        """As `line_kernels`, where each row stands for one of the lines, with its own induction."""
        ex, field, driving = line_kernels(self.band, k, geometry, self.places)
        depth_m = np.exp(geometry[:, 1])
        is_pipe = np.array([line.kind == "pipe" for line in self._lines])[which]
        radius_m = np.where(is_pipe, PIPE_RADIUS_M, BODY_RADIUS * depth_m)
        own = own_ex(self.band, k, radius_m, depth_m)
        ex[np.arange(len(which)), which - len(self._lines)] = own
        return ex, field, driving

    def _admittance(self, kind: FeatureKind, values: Floats) -> complex:
        """A line's current for a volt per metre."""
        section, (_at_m, ln_depth, size, phase, *_shape) = self.band.section, values.tolist()
        if kind == "body":
            turn = complex(math.cos(phase), math.sin(phase))
            return complex(size * section.unit_s * math.exp(ln_depth) * turn)
        higher = self.band.omega_mu / section.bands[0].omega_mu
        return math.exp(size) / complex(math.cos(phase), -higher * math.sin(phase))

    def _as_read(self, field: Complexes) -> Complexes:
        """What the tilted coil picks up. The first axis is that of `field`."""
        rows, tilt = field.reshape(2, -1, *field.shape[1:]), self._common[TILT]
        return np.concatenate(
            [tilted(rows, tilt)[0], tilted(rows, tilt + self._common[HZ_TILT])[1]]
        )

    def amplitudes(self, field: Complexes) -> Floats:
        """What would be read in a field, or in each row of fields."""
        return np.asarray(np.abs(self._as_read(field.T)).T * self.gains)

    def weighted_amplitudes(self, field: Complexes) -> Floats:
        return np.asarray(self.amplitudes(field)[..., self.band.known] / self.band.error)

    def field_slopes(self, changes: Complexes) -> Floats:
        """How the weighted amplitudes follow each column of small changes of the field."""
        read, known = self._as_read(self.field), self.band.known
        by = (read.conj() / (np.abs(read) + 1e-30) * self.gains)[known] / self.band.error
        return np.asarray((by[:, None] * self._as_read(changes)[known]).real)

    def term_slopes(self, terms: Floats) -> Floats:
        return np.asarray((terms[:, self.band.known] * self.weighted).T)

    @cached_property
    def transfer(self) -> Complexes:
        """The field for one ampere more at each of `places`, once the others have answered it."""
        from scipy.linalg import lu_solve

        return np.asarray(
            lu_solve(self._factors, self._reach.T, check_finite=False).T * self.scale[:, None]
        )

    @cached_property
    def cover_slopes(self) -> Floats:
        section = self.band.section
        count = len(section.nodes_m)
        return self.field_slopes(
            self.transfer[:, :count] * (self.ex[:count] * section.unit_s * section.widths_m)
        )

    @cached_property
    def by_height(self) -> Complexes:
        """How the field changes as the ground at each node lifts the coil or the cable."""
        band, (host, shift_m) = self.band, self._common[[HOST, SHIFT]]
        # In the air the field has no curl or divergence, so its slope across gives its slope up.
        hy, hz = (self._normal - self._normal_field(host, shift_m + _STEP)).reshape(2, -1) / _STEP
        nodes_m = band.section.nodes_m
        places_m = np.append(band.offset_m, band.section.cable_m)
        place = np.interp(places_m, nodes_m, np.arange(len(nodes_m)))
        shares = np.maximum(0, 1 - np.abs(place[:, None] - np.arange(len(nodes_m))))
        of_wire = np.r_[1 / (2 * math.pi * (band.across_m - shift_m) ** 2), 0 * hz]
        at_pickets = np.r_[-hz, hy][:, None] * np.tile(shares[:-1], (2, 1))
        return np.asarray(at_pickets - np.outer(of_wire, shares[-1]))

    def field_without(self, line: int) -> Complexes:
        """The field with the current of one of the bodies and pipes taken away."""
        at = line - len(self._lines)
        return np.asarray(self.field - self._reach[:, at] * self.scale * self.currents[at])

    def slopes(self) -> tuple[Floats, list[Floats]]:
        """The derivatives by the common values, and by those of each line."""
        band, common, count = self.band, self._common, len(self.band.section.nodes_m)
        lines, currents = len(self._lines), self.currents
        # Each value changes the field at the pickets, and Ex at the conductors, which answer it.
        fields = np.zeros((len(self.field), len(common) + 6 * lines), dtype=complex)
        ex, added = np.zeros((2, len(currents), fields.shape[1]), dtype=complex)
        low, deep, high, both = (corner @ np.r_[currents[:count], 1] for corner in self._corners)
        twist = both - high - deep + low
        for column, change in (
            (HOST, (high - low + twist * self._by_depth) / HOST_STEP),
            (COVER_DEPTH, (deep - low + twist * self._by_host) / DEPTH_STEP),
        ):
            ex[:count, column], fields[:, column] = change[:count], change[count:]
        if lines:
            self._add_line_slopes(fields, ex, added)
        relief = band.relief_field(common[HOST] + _STEP) - self._relief
        fields[:, HOST] += common[RELIEF] * relief / _STEP
        fields[:, RELIEF] = self._relief
        fields *= self.scale[:, None]
        fields += self.transfer @ (self.admittance[:, None] * ex + added)

        host, shift_m, height_m = common[[HOST, SHIFT, HEIGHT]]
        normal, raised = self._normal_field(host + _STEP, shift_m), self._raised(shift_m, height_m)
        finite = self._finite_share(band.wavenumber(host + _STEP), normal, shift_m) - self._finite
        fields[:, HOST] += (
            normal - self._normal + common[ENDLESS] * finite * self._anomaly
        ) / _STEP
        moved = self._normal_field(host, shift_m + _STEP) + self._raised(shift_m + _STEP, height_m)
        fields[:, SHIFT] = (moved - self._normal - raised) / _STEP
        fields[:, HEIGHT] = (self._raised(shift_m, height_m + _STEP) - raised) / _STEP
        fields[:, ENDLESS] = self._finite * self._anomaly
        hy, hz = self.field.reshape(2, -1)
        fields[:, TILT] = np.r_[hz, -hy]
        fields[len(hy) :, HZ_TILT] = -hy
        slopes = self.field_slopes(fields)
        of_lines = slopes[:, len(common) :]
        return slopes[:, : len(common)], [
            of_lines[:, 6 * number : 6 * number + len(line.values)]
            for number, line in enumerate(self._lines)
        ]

    def _add_line_slopes(self, fields: Complexes, ex: Complexes, added: Complexes) -> None:
        count, lines = len(self.band.section.nodes_m), np.arange(len(self._lines))

        def changes(k: float, geometry: Floats, which: np.ndarray) -> tuple[Complexes, ...]:
            coupling, field, driving = self._line_kernels(k, geometry, which)
            coupling = (coupling - self._coupling[count + which]) / _STEP
            own = coupling @ self.currents + (driving - self._driving[count + which]) / _STEP
            field = (field - self._reach.T[count + which]) / _STEP
            carried = self.currents[count + which, None]
            return coupling * carried, own, field * carried

        around, own, field = changes(self.k * math.exp(-_STEP / 2), self._geometry, lines)
        ex[:count, HOST] += around.sum(axis=0)[:count]
        ex[count:, HOST], fields[:, HOST] = own, fields[:, HOST] + field.sum(axis=0)
        which = lines.repeat(4)
        moved = self._geometry[which] + _STEP * np.tile(np.eye(4), (len(lines), 1))
        around, own, field = changes(self.k, moved, which)
        columns = len(self._common) + 6 * which + np.tile([0, 1, 4, 5], len(lines))
        ex[:, columns], fields[:, columns] = around.T, field.T
        ex[count + which, columns] = own
        for number, line in enumerate(self._lines):
            for value in (1, 2, 3):
                nudged = self._admittance(
                    line.kind, line.values + _STEP * (np.arange(len(line.values)) == value)
                )
                change = (nudged - self.admittance[count + number]) / _STEP
                added[count + number, len(self._common) + 6 * number + value] = (
                    change * self.ex[count + number]
                )


def _geometry(line: Feature) -> Floats:
    return np.append(line.values, 0)[[0, 1, 4, 5]]
