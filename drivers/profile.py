"""An instrument's wire details, from a TOML file that its owner can correct."""

import contextlib
import re
import tomllib
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, field_validator

from drivers.errors import BadProfile, DriverError, Fault
from drivers.wording import (
    PLAIN_NUMBER,
    TomlTable,
    Value,
    is_left_out,
    names_in,
    pattern_of,
    pieces,
)

FOLDER = Path(__file__).with_name("profiles")
# Longer than any line of readings. The limit also bounds the time that matching noise can take.
MAX_REPLY_BYTES = 512
# Far more than any profile: a larger file is a record that was named by mistake.
_MAX_PROFILE_BYTES = 65_536
# The TOML parser's memory grows as the square of a dotted key's length.
_MAX_LINE_BYTES = 2000
# Every line that arrives is tried against each of them.
_MAX_FORMS = 100
_SAMPLE_TYPES = ("i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8")

Channel = Literal["ex", "ey", "hx", "hy", "hz"]
# Beyond any gain, rate or scale, and safe to multiply and divide by.
Positive = Annotated[float, Field(ge=1e-9, le=1e12)]


def _distinct_names(template: str) -> str:
    names = names_in(template)
    if len(set(names)) < len(names):
        raise ValueError("a name appears twice")
    return template


_Templates = Annotated[
    tuple[Annotated[str, Field(min_length=1), AfterValidator(_distinct_names)], ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    Field(min_length=1),
]


class Link(TomlTable):
    """A profile's `[link]` table: the serial settings, and how lines are written."""

    baud: int = Field(default=9600, gt=0)
    terminator: str = Field(default="\n", min_length=1)
    request_terminator: str | None = None
    """The same as the replies', unless given."""
    encoding: str = "ascii"
    decimal: Literal[".", ","] = "."
    timeout_s: float = Field(default=2.0, gt=0, le=600)

    @field_validator("encoding")
    @classmethod
    def _extends_ascii(cls, encoding: str) -> str:
        with contextlib.suppress(LookupError):
            if b"Az\n".decode(encoding, errors="replace") == "Az\n":
                return encoding
        raise ValueError("must be an encoding such as ascii, utf-8, latin-1 or cp1251")


class Samples(TomlTable):
    """A profile's `[samples]` table: the binary layout of a record.

    A record is `header_bytes` to pass over, then frames of one sample for each channel.
    """

    header_bytes: int = Field(default=0, ge=0, le=2**20)
    sample_type: str
    channels: tuple[Channel, ...] = Field(min_length=2)
    full_scale_mv: Positive = 2500.0
    coil_mv_per_nt: Positive = 20.0
    gain_steps: tuple[Positive, ...] = Field(default=(1.0,), min_length=1)
    rates_hz: dict[str, Positive] = Field(default_factory=dict)
    """By band, where the rate isn't the published one."""

    @property
    def frame_bytes(self) -> int:
        return int(self.sample_type[2:]) * len(self.channels)

    @field_validator("sample_type")
    @classmethod
    def _ordered_type(cls, name: str) -> str:
        if name[:1] not in ("<", ">") or name[1:] not in _SAMPLE_TYPES:
            raise ValueError(f"must be < or > and then one of {', '.join(_SAMPLE_TYPES)}")
        return name

    @field_validator("channels", mode="before")
    @classmethod
    def _each_once(cls, given: object) -> object:
        if not isinstance(given, list | tuple):
            return given
        names = [str(name).lower() for name in given]
        if len(set(names)) < len(names):
            raise ValueError("a channel appears twice")
        return names


class ProtocolProfile(TomlTable):
    """An instrument's requests and replies, as its TOML file describes them."""

    name: str
    """The file's, without its ending."""
    title: str = ""
    link: Link = Link()
    samples: Samples | None = None
    requests: dict[str, _Templates] = Field(default_factory=dict)
    """The lines of each, sent in turn."""
    replies: dict[str, _Templates] = Field(default_factory=dict)
    """The forms that each may take. The first that fits is the one."""
    values: dict[str, Value] = Field(default_factory=dict)
    errors: dict[str, Fault] = Field(default_factory=dict)
    """What each `code` in an `error` reply means."""

    @property
    def baud(self) -> int:
        return self.link.baud

    @property
    def terminator(self) -> bytes:
        return self.link.terminator.encode(self.link.encoding)

    def explain(self, frame: bytes) -> tuple[str, dict[str, Any]] | None:
        """The reply that this frame is, with or without its terminator, and its values in SI."""
        if len(frame) > MAX_REPLY_BYTES:
            return None
        try:
            text = self.bare(frame).decode(self.link.encoding)
        except UnicodeError:
            return None
        for reply, pattern in self._patterns:
            if found := pattern.fullmatch(text):
                with contextlib.suppress(ValueError, OverflowError, re.error):
                    return reply, {
                        name: self.value(name).read(part)
                        for name, part in found.groupdict().items()
                        if not is_left_out(name, self.value(name), part)
                    }
        return None

    def bare(self, frame: bytes) -> bytes:
        """Return the frame without its terminator, or the padding around it."""
        return frame.removesuffix(self.terminator).strip(b"\0 \t\r\n")

    def request(self, request: str, given: Mapping[str, str | float]) -> list[bytes]:
        """The lines to send. A value that the wire can't carry exactly is refused."""
        link = self.link
        end = link.terminator if link.request_terminator is None else link.request_terminator
        lines = []
        for template in self.requests[request]:
            line = "".join(
                literal + (self._format_value(name, given[name]) if name else "")
                for literal, name in pieces(template)
            )
            try:
                lines.append((line + end).encode(link.encoding))
            except UnicodeError:
                raise self.error_at(f"requests.{request}", f"isn't {link.encoding}") from None
        return lines

    def value(self, name: str) -> Value:
        """How the value of this name is spelt. By default it is a plain number."""
        return self.values.get(name, PLAIN_NUMBER)

    def mentions(self, name: str) -> bool:
        """Whether any reply holds a value of this name."""
        return any(name in pattern.groupindex for _, pattern in self._patterns)

    def names_sent(self, request: str) -> set[str]:
        """The names of the values that this request carries."""
        return {name for line in self.requests.get(request, ()) for name in names_in(line)}

    def require_request(
        self, request: str, needed: Collection[str] = (), optional: Collection[str] = ()
    ) -> None:
        """Raise `BadProfile` unless the request holds the `needed` values, and no unknown one.

        For a driver to refuse, before it opens the link, a profile that it can't work with.
        """
        key = f"requests.{request}"
        if request not in self.requests:
            raise self.error_at(key, "is missing")
        if missing := set(needed) - self.names_sent(request):
            raise self.error_at(key, f"must hold {{{min(missing)}}}")
        if unknown := self.names_sent(request) - {*needed, *optional}:
            raise self.error_at(key, f"there is no {{{min(unknown)}}} to send")

    def require_reply(self, reply: str, needed: Collection[str] = ()) -> None:
        """Raise `BadProfile` unless every form of the reply holds the `needed` values."""
        if reply not in self.replies:
            raise self.error_at(f"replies.{reply}", "is missing")
        for form in self.replies[reply]:
            if missing := set(needed) - set(names_in(form)):
                raise self.error_at(f"replies.{reply}", f"must hold {{{min(missing)}}}")

    def require_numbers(self, names: Collection[str]) -> None:
        for name in names:
            if not self.value(name).is_number:
                raise self.error_at(f"values.{name}", "must be a number")

    def error_at(self, key: str, problem: str) -> BadProfile:
        """Return the error for a mistake at this key of the file."""
        return BadProfile(self.name, f"{key}: {problem}")

    def refusal(self, key: str, problem: str) -> BadProfile:
        """The name of `error_at` in release 0.1."""
        return self.error_at(key, problem)

    def _format_value(self, name: str, given: str | float) -> str:
        try:
            return self.value(name).written(given, self.link.decimal)
        except ValueError as error:
            # The file may be right, and the setting too fine for the instrument.
            detail = self.error_at(f"values.{name}", str(error)).detail
            raise DriverError(Fault.BAD_SETTING, detail) from None

    @cached_property
    def _patterns(self) -> list[tuple[str, re.Pattern[str]]]:
        return [
            (reply, pattern_of(form, self.values, self.link.decimal))
            for reply, forms in self.replies.items()
            for form in forms
        ]


def shipped_profiles() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))


def load_profile(name_or_path: str | Path) -> ProtocolProfile:
    """A shipped profile by its name, or any by its path."""
    shipped = name_or_path in shipped_profiles()
    path = FOLDER / f"{name_or_path}.toml" if shipped else Path(name_or_path)
    try:
        profile = ProtocolProfile.model_validate({**_tables(path), "name": path.stem})
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(part for part in first["loc"] if isinstance(part, str))
        problem = {"missing": "is missing", "extra_forbidden": "is not a known key"}.get(
            first["type"], first["msg"].removeprefix("Value error, ")
        )
        raise BadProfile(path.stem, f"{key}: {problem}") from None
    _check_whole(profile)
    return profile


def _tables(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_PROFILE_BYTES + 1)
    except (OSError, ValueError):
        problem = f"neither a file that can be read nor one of {', '.join(shipped_profiles())}"
        raise BadProfile(str(path), problem) from None
    if len(content) > _MAX_PROFILE_BYTES:
        raise BadProfile(path.stem, "too large to be a profile")
    if any(len(line) > _MAX_LINE_BYTES for line in content.split(b"\n")):
        raise BadProfile(path.stem, f"a line is longer than {_MAX_LINE_BYTES} bytes")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeError:
        raise BadProfile(path.stem, "must be saved as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise BadProfile(path.stem, f"not TOML: {error}") from None


def _check_whole(profile: ProtocolProfile) -> None:
    """What no table shows by itself."""
    if not profile.replies and profile.samples is None:
        raise profile.error_at("replies", "is missing, and so is samples")
    if sum(map(len, profile.replies.values())) > _MAX_FORMS:
        raise profile.error_at("replies", f"has more than {_MAX_FORMS} forms")
    link = profile.link
    texts = {
        "link.terminator": link.terminator,
        "link.request_terminator": link.request_terminator or "",
        **{f"requests.{name}": "".join(lines) for name, lines in profile.requests.items()},
        **{f"replies.{name}": "".join(forms) for name, forms in profile.replies.items()},
    }
    for key, text in texts.items():
        try:
            text.encode(link.encoding)
        except UnicodeError:
            raise profile.error_at(key, f"can't be written in {link.encoding}") from None
    for request, lines in profile.requests.items():
        if any(name == "" for line in lines for _, name in pieces(line)):
            raise profile.error_at(f"requests.{request}", "has braces with no name in them")


Profile = ProtocolProfile  # The name in release 0.1.
