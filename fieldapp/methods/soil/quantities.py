"""What follows from a sample's susceptibility."""

from dataclasses import dataclass

from fieldapp.core.records import Json
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.units import NANOTESLA_T


@dataclass(frozen=True)
class Quantities:
    """Of a reading, or of all the readings of a sample. None is unknown."""

    susceptibility_si: float | None = None
    mass_susceptibility_m3kg: float | None = None
    frequency_dependence_pct: float | None = None
    remanence_am: float | None = None

    def keys(self, field_nt: float) -> Json:
        """With a remanence, also the magnetisations.

        The induced one is the susceptibility times H = B / mu0. The total takes the remanence to
        lie along the field, and so is the most that it can be.
        """
        induced_am = total_am = ratio = None
        if self.remanence_am is not None and self.susceptibility_si is not None:
            induced_am = self.susceptibility_si * field_nt * NANOTESLA_T / MU0
            total_am = induced_am + self.remanence_am
            ratio = self.remanence_am / induced_am if induced_am > 0 else None
        return {**vars(self), "induced_am": induced_am, "total_am": total_am, "q_ratio": ratio}


def dependence_pct(low: float | None, high: float | None) -> float | None:
    """Low minus high, over low. It means nothing for a diamagnetic sample."""
    return None if low is None or high is None or low <= 0 else 100 * (low - high) / low
