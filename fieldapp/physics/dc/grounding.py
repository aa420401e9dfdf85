"""The resistance of a current electrode against the ground."""

import math


def rod_resistance_ohm(soil_ohmm: float, depth_m: float, radius_m: float) -> float:
    """Return rho / (2 pi a) ln(2a / b), for a rod of radius b driven to a depth a.

    It holds for a thin rod in uniform soil. Rods that stand two depths apart or more act nearly
    as resistors in parallel.
    """
    return soil_ohmm / (2 * math.pi * depth_m) * math.log(2 * depth_m / radius_m)
