"""What follows from the magnetic susceptibility of a sample."""

from fieldapp.physics.em.layered import MU0
from fieldapp.physics.units import NANOTESLA_T


def induced_magnetisation_am(susceptibility_si: float, field_nt: float) -> float:
    """The susceptibility times H = B / mu0. Demagnetisation, felt above 0.1 SI, is left out."""
    return susceptibility_si * field_nt * NANOTESLA_T / MU0


def koenigsberger_ratio(remanence_am: float, induced_am: float) -> float | None:
    """Q, the remanent magnetisation over the induced one. It is None unless that is positive."""
    return remanence_am / induced_am if induced_am > 0 else None


def frequency_dependence_pct(low: float | None, high: float | None) -> float | None:
    """The share of the susceptibility at the low frequency that is lost at the high one.

    It is None where either is unknown, and for a diamagnetic sample, where it means nothing.
    """
    return None if low is None or high is None or low <= 0 else 100 * (low - high) / low
