"""A profile's templates, such as `CURR {current_a}`: values to text, and text back to values."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from string import Formatter
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from drivers.printed import NO_VALUE

# What one of each unit is in SI. Angles stay in degrees, and a percentage becomes a share.
_PREFIXES = {"M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_BASE_UNITS = ("Hz", "s", "A", "V", "ohm", "m", "T", "A/m", "V/m")
UNITS = {"deg": 1.0, "%": 1e-2, "min": 60.0} | {
    prefix + unit: factor for unit in _BASE_UNITS for prefix, factor in _PREFIXES.items()
}
# Above the size of any memory in bytes, and below the markers of an overload, such as 9.9E37.
_LARGEST = 1e15
# Far below any instrument's last digit, and still safe to divide by.
_SMALLEST = 1e-30
# A setting that changes by more than this when it is printed has been rounded.
_PRINTING_TOLERANCE = 1e-9
# No driver needs these, so a reply still counts if the instrument has no value for one of them.
_OPTIONAL = ("deviation", "elevation_m", "accuracy_m", "load_ohm", "utc")
# A clock that was never set prints zeros.
_UNSET_TIME = re.compile(r"[-0:./ TZ+]+")


class TomlTable(BaseModel):
    """A table of a profile. A mistyped key is refused, or it would silently do nothing."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Value(TomlTable):
    """How one named value is spelt. The number on the wire, times unit and scale, is in SI."""

    kind: Literal["number", "whole", "text", "time"] = "number"
    unit: str | None = None
    scale: float = 1.0
    decimals: int | None = Field(default=None, ge=0, le=12)
    width: int = Field(default=0, ge=0, le=32)
    words: dict[str, str] = Field(default_factory=dict)
    """Our name for each choice, and the instrument's."""
    format: str | None = None
    """A time's, as for strptime. Without one it is ISO 8601."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        if unit not in UNITS:
            raise ValueError("must be a unit such as kHz, mA, uV, nT or %; or give a scale")
        return unit

    @model_validator(mode="after")
    def _reversible(self) -> Self:
        if not _SMALLEST < abs(self.scale) < _LARGEST:
            raise ValueError("the scale is zero or out of range")
        if len({word.casefold() for word in self.words.values() if word}) < len(self.words):
            raise ValueError("each of the words must be different, and not empty")
        return self

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "whole") and not self.words

    @property
    def is_open_ended(self) -> bool:
        """Only what follows it shows where it ends."""
        return self.kind in ("text", "time") and not self.words

    @property
    def _factor(self) -> float:
        return self.scale * (UNITS[self.unit] if self.unit else 1.0)

    def expression(self, decimal: str) -> str:
        """The regular expression that this value matches."""
        if self.words:
            return "|".join(map(re.escape, sorted(self.words.values(), key=len, reverse=True)))
        if self.kind == "text":
            return ".+?"
        if self.kind == "time":
            return r"\S++\s++" * (len((self.format or "iso").split()) - 1) + r"\S+?"
        if self.kind == "whole":
            return "[-+]?[0-9]+"
        point = re.escape(decimal)
        return rf"[-+]?(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[-+]?[0-9]+)?"

    def read(self, text: str) -> Any:
        """Parse the value from the instrument's text.

        Raises ValueError for what fits the expression and still is no value.
        """
        if self.words:
            spellings = [word.casefold() for word in self.words.values()]
            return list(self.words)[spellings.index(text.casefold())]
        if self.kind == "text":
            return text
        if self.kind == "time":
            return self._time(text)
        number = float(text.replace(",", "."))
        if number and not _SMALLEST < abs(number) < _LARGEST:
            raise ValueError("an overload, or a damaged exponent")
        # Fifteen digits undo the binary error of a factor such as 0.001.
        number = float(f"{number * self._factor:.15g}")
        return int(number) if self.kind == "whole" and number.is_integer() else number

    def written(self, value: str | float, decimal: str) -> str:
        """Format the value for the instrument. Raises ValueError for what can't be said exactly."""
        if isinstance(value, str):
            if self.words and value not in self.words:
                raise ValueError(f"has no word for {value}")
            return self.words.get(value, value)
        if self.words:
            return self.written(f"{value:g}", decimal)
        number = value / self._factor
        decimals = 0 if self.kind == "whole" else self.decimals
        text = f"{number:.12g}" if decimals is None else f"{number:.{decimals}f}"
        if not math.isclose(float(text), number, rel_tol=_PRINTING_TOLERANCE):
            raise ValueError(f"can't express {value:g} without rounding it")
        return text.zfill(self.width).replace(".", decimal)

    def _time(self, text: str) -> datetime:
        if self.format is None:
            moment = datetime.fromisoformat(text)
        elif "%z" in self.format:
            moment = datetime.strptime(text, self.format).astimezone(UTC)
        else:
            moment = datetime.strptime(text, self.format).replace(tzinfo=UTC)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


PLAIN_NUMBER = Value()


def pieces(template: str) -> list[tuple[str, str | None]]:
    """Each stretch of literal text, and the name in the braces after it. `{}` gives ''."""
    found = []
    for literal, name, form, conversion in Formatter().parse(template):
        if form or conversion or (name and not name.isidentifier()):
            raise ValueError("braces must hold only a name; say how it is spelt under [values]")
        found.append((literal, name))
    return found


def names_in(template: str) -> list[str]:
    return [name for _, name in pieces(template) if name]


def is_left_out(name: str, value: Value, text: str) -> bool:
    """Whether this text, in the place of an optional value, says that there is none."""
    is_unset_time = value.kind == "time" and _UNSET_TIME.fullmatch(text)
    return name in _OPTIONAL and bool(is_unset_time or re.fullmatch(NO_VALUE, text))


def pattern_of(template: str, values: Mapping[str, Value], decimal: str) -> re.Pattern[str]:
    """Compile a reply's template into a regular expression.

    Case and the amount of white space don't matter, and `{}` stands for anything.

    Plain backtracking could take years over a template with many values. So a number or a word is
    settled once the literal after it fits, and a text once all up to the next text does.
    """
    parts = pieces(template.strip())
    literals = [r"\s++".join(map(re.escape, re.split(r"\s+", literal))) for literal, _ in parts]
    # A stretch runs from one open-ended value to the next. Each of its steps is a value, with
    # the literals up to the next value.
    stretches: list[list[str]] = [[""]]
    for (literal, name), expression in zip(parts, literals, strict=True):
        stretches[-1][-1] += expression
        if name == "":
            stretches.append([".*?"])
        elif name:
            value = values.get(name, PLAIN_NUMBER)
            # Instruments pad their columns, also straight after a sign such as `=`.
            padding = r"\s*+" if literal and not literal[-1].isspace() else ""
            if value.is_open_ended:
                stretches.append([])
            or_none = f"|{NO_VALUE}" if name in _OPTIONAL else ""
            stretches[-1].append(f"{padding}(?P<{name}>{value.expression(decimal)}{or_none})")
    stretches[-1][-1] += r"\Z"
    settled = (_atomic_groups([first + _atomic_groups(rest)]) for first, *rest in stretches)
    return re.compile("".join(settled), re.IGNORECASE)


def _atomic_groups(expressions: list[str]) -> str:
    """Atomic groups: once one has matched, no other way for it to match is tried."""
    return "".join(f"(?>{expression})" for expression in expressions)


Table = TomlTable  # The name in release 0.1.
