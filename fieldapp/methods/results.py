"""The typed results of judging and fitting. They become JSON only where they are printed.

Each method derives its own from `ReadingResult` and `StationResult`. A field's name is its key in
the JSON. A field that was never given is None here, and absent there.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict

from fieldapp.core.records import Review
from fieldapp.core.verdict import Flag, Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(BaseModel):
    """A result or a part of one, such as a model."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """As the command's JSON has it."""
        return self.model_dump(mode="json", exclude_unset=True, serialize_as_any=True)


class FlagResult(Result):
    """One finding of the checks."""

    code: str
    message: str
    verdict: Verdict


def flag_results(flags: Sequence[Flag]) -> list[FlagResult]:
    return [
        FlagResult(code=flag.code, message=flag.message, verdict=flag.verdict) for flag in flags
    ]


class SectionResult(Result):
    """The ground under a line, from a 2D inversion. Each list has an entry for each cell."""

    x_m: list[float]
    """The place of the cell's centre along the line."""
    depth_m: list[float]
    """Of its centre, below the ground."""
    rho_ohmm: list[float]
    elevation_m: list[float] | None
    """Of its centre, if the section has topography."""
    width_m: list[float]
    height_m: list[float]
    visibility: list[float]
    """From 0 where the data don't see the cell, to 1 where they see it well."""
    notes: list[str]


class ReadingResult(Result):
    """What is reported of a reading of any method."""

    id: str
    verdict: Verdict
    struck: bool
    superseded: bool
    overruled: bool
    control: bool
    used: bool
    flags: list[FlagResult]
    notes: list[str]
    simulated: bool
    instrument: str | None
    operator: str | None
    utc: str | None
    gnss_utc: str | None
    row: int | None

    def method_values(self) -> dict[str, Any]:
        """The method's own keys, in the order of its fields, as the columns of a table."""
        return _without(super().to_dict(), ReadingResult)

    def to_dict(self) -> dict[str, Any]:
        """As the command's JSON has it, with the method's own keys before the shared ones."""
        keys = super().to_dict()
        return {"id": self.id, **_without(keys, ReadingResult), **keys}

    def __repr_args__(self) -> list[tuple[str, Any]]:
        codes = [flag.code for flag in self.flags]
        return [*self.method_values().items(), ("verdict", self.verdict.value), ("flags", codes)]


class StationResult(Result):
    """What is reported of a station of any method."""

    name: str
    method: str
    line: str | None
    crew: str | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    accuracy_m: float | None
    x_m: float | None
    y_m: float | None
    borehole_m: float | None
    borehole_tolerance_m: float | None = None
    verdict: Verdict
    flags: list[FlagResult]
    notes: list[str]
    reviews: list[Review]
    simulated: bool
    readings: Sequence[ReadingResult] = ()

    _remarks: tuple[str, ...] = ()
    _drawer: "Callable[[Axes | None], Axes] | None" = None

    def with_context(self, remarks: Sequence[str], drawer: "Callable[[Axes | None], Axes]") -> Self:
        """A copy with what the Python interface adds: its `remarks`, and the means to `draw`."""
        copy = self.model_copy()
        copy._remarks, copy._drawer = tuple(remarks), drawer
        return copy

    @property
    def remarks(self) -> tuple[str, ...]:
        """What the command would have said on standard error, such as how a file was understood."""
        return self._remarks

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the station's plot on matplotlib axes, or on a new figure, and return the axes.

        `plot` is the same method, except where a station has a key of that name, as in soil work.
        """
        if self._drawer is None:
            raise TypeError("Only a station from `fieldapp.qc` or `interpret` can be drawn.")
        return self._drawer(ax)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            return self.draw if name == "plot" else super().__getattr__(name)

    def columns(self) -> dict[str, list[Any]]:
        """The readings as columns, which `pandas.DataFrame` takes.

        The titles are the readings' keys in the JSON. `flags` holds their codes, and `notes` their
        texts, each joined into one text. Where a reading lacks a key, its cell is None.
        """
        rows = [
            reading.to_dict()
            | {"flags": ", ".join(flag.code for flag in reading.flags)}
            | {"notes": "; ".join(reading.notes)}
            for reading in self.readings
        ]
        titles = dict.fromkeys(title for row in rows for title in row)
        return {title: [row.get(title) for row in rows] for title in titles}

    def __repr_args__(self) -> list[tuple[str, Any]]:
        shown = {"name": self.name, "method": self.method, "verdict": self.verdict.value}
        return [*shown.items(), ("readings", len(self.readings))]

    def method_values(self) -> dict[str, Any]:
        """The method's own keys of the station, without its readings."""
        return _without(self._without_readings(), StationResult)

    def to_dict(self) -> dict[str, Any]:
        """The station as `qc --json` and `interpret --json` give it."""
        return {
            **self._without_readings(),
            "reviews": [review.as_json() for review in self.reviews],
            "readings": [reading.to_dict() for reading in self.readings],
        }

    def _without_readings(self) -> dict[str, Any]:
        return self.model_dump(
            mode="json", exclude_unset=True, serialize_as_any=True, exclude={"readings"}
        )


def _without(keys: dict[str, Any], base: type[Result]) -> dict[str, Any]:
    shared = base.model_fields
    return {key: value for key, value in keys.items() if key not in shared}
