"""The records in a simulated RMT receiver's memory: those of a crew that went east by itself."""

from dataclasses import dataclass

from pydantic import Field

from simulators.checked import CheckedModel
from simulators.scenario import Scenario
from simulators.source import Cable, Source

STORED_BANDS = ("D2", "D4", "D3")
STORED_STEP_M = 20.0
# Each band is recorded for base frequencies up to this, so that it holds their third harmonic.
_BAND_UP_TO_HZ = {"D1": 1e4 / 3, "D2": 1e5 / 3, "D4": float("inf")}


class _Transmitter(CheckedModel):
    """The model's key `transmitter`. Its cable runs north, with its middle at the GNSS origin."""

    shown_as = "transmitter"

    length_m: float = Field(ge=0.01, lt=1e5)
    offset_m: float = Field(gt=0, lt=1e5)
    """How far east of the cable the first picket is."""
    base_hz: tuple[float, ...] = Field(default=(1050.0, 10_500.0, 105_000.0), min_length=1)
    current_a: float = Field(default=2.0, gt=0, lt=1e3)


@dataclass(frozen=True)
class StoredPlan:
    """Where a stored record was taken, and of what."""

    band: str
    east_m: float
    source: Source


def stored_day(scenario: Scenario) -> list[StoredPlan]:
    """One record of radio stations to a picket, or with a transmitter one for each base."""
    if "transmitter" not in scenario.model:
        return [
            StoredPlan(STORED_BANDS[index % len(STORED_BANDS)], east_m, Source(x_m=east_m))
            for index in range(scenario.stored_records)
            for east_m in [index * STORED_STEP_M]
        ]
    sent, plans = _Transmitter.of(scenario.model["transmitter"]), []
    for picket in range(scenario.stored_records):
        east_m = sent.offset_m + picket * STORED_STEP_M
        cable = Cable(length_m=sent.length_m, along_m=0, offset_m=east_m)
        for base_hz in sent.base_hz:
            band = next(name for name, most_hz in _BAND_UP_TO_HZ.items() if base_hz <= most_hz)
            source = Source.of({"base_hz": base_hz, "current_a": sent.current_a, "cable": cable})
            plans.append(StoredPlan(band, east_m, source))
    return plans
