"""The corrections of gravity for height. Each is added to the value that was measured."""

FREE_AIR_MGAL_M = 0.3086
"""Normal gravity falls by this much for each metre of height."""
_SLAB_MGAL_M_PER_GCM3 = 0.0419
"""2 pi G: the pull of an endless slab that is 1 m thick and has a density of 1 g/cm3."""


def free_air_correction_mgal(height_m: float) -> float:
    """0.3086 h, for a point that is `height_m` above the reference level."""
    return FREE_AIR_MGAL_M * height_m


def elevation_correction_mgal(height_m: float, density_gcm3: float) -> float:
    """(0.3086 - 0.0419 density) h: the free-air correction, less the pull of the Bouguer slab.

    It gives the simple Bouguer anomaly. The slab is flat, so rough terrain is not accounted for.
    """
    if density_gcm3 < 0:
        raise ValueError("the slab's density must not be negative")
    return (FREE_AIR_MGAL_M - _SLAB_MGAL_M_PER_GCM3 * density_gcm3) * height_m
