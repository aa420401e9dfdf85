"""Checks what a Python caller passes, and turns it into what the commands pass to `processing`."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from os import PathLike, fsdecode
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol

from pydantic import AfterValidator, ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _, option_name
from fieldapp.core.text import parse_number
from fieldapp.formats.nested import json_object
from fieldapp.formats.options import ReadOptions
from fieldapp.methods.fit_options import TargetKind
from fieldapp.methods.results import Result
from fieldapp.processing.option_limits import (
    MOST_BODIES,
    MOST_LAYERS,
    is_sensible_positive,
    is_signed_parameter,
    is_stitch,
)
from fieldapp.processing.sources import Columns

# How numpy and pandas write a missing value, so that neither has to be imported to know one.
_BLANKS = {"nan", "NaT", "<NA>", "--"}


class DataFrame(Protocol):
    """What is needed of a data frame, such as that of pandas."""

    @property
    def columns(self) -> Iterable[Any]: ...

    def __getitem__(self, title: Any, /) -> Any: ...


Source = str | PathLike[str] | Mapping[str, Any] | DataFrame


def _positive(value: float) -> float:
    if not is_sensible_positive(value):
        raise ValueError(_("'{text}' is not a positive number.", text=format(value, "g")))
    return value


def _fixed(values: Mapping[str, float]) -> dict[str, float]:
    return {
        name.strip(): value if is_signed_parameter(name) else _positive(value)
        for name, value in values.items()
    }


def _stitch(value: str | int) -> str:
    if not is_stitch(str(value)):
        raise ValueError(_("give last, first, average, none, or a segment's number from 1."))
    return str(value)


def _columns_text(value: Mapping[str, str] | Sequence[str] | str) -> str:
    if isinstance(value, Mapping):
        value = [f"{title}={name}" for title, name in value.items()]
    return value if isinstance(value, str) else ",".join(value)


def _settings(values: Mapping[str, object]) -> dict[str, str]:
    return {key.strip().lower().replace("-", "_"): _typed(value) for key, value in values.items()}


def _typed(value: object) -> str:
    """A setting's value as it would be typed."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(map(str, value)) if isinstance(value, list) else str(value)


_Positive = Annotated[float, AfterValidator(_positive)]


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
class QcKeywords(TypedDict, total=False):
    """The options of `qc`. None leaves one at its default."""

    stitch: Annotated[str | int, AfterValidator(_stitch)] | None
    set: Annotated[Mapping[str, object], AfterValidator(_settings)] | None
    method: str | None
    columns: Annotated[str | Mapping[str, str] | list[str], AfterValidator(_columns_text)] | None
    array: str | None
    spacing: Annotated[float, Field(gt=0)] | None
    base: Annotated[str | Path, AfterValidator(fsdecode)] | None
    sheet: Annotated[str | int, AfterValidator(lambda sheet: str(sheet))] | None
    encoding: str | None
    decimal: Literal["point", "comma", ".", ","] | None
    rotate: float | None
    full_mn: bool
    impedance_in_ohm: bool


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
class InterpretKeywords(QcKeywords, total=False):
    """The options of `interpret`."""

    layers: Annotated[int, Field(ge=1, le=MOST_LAYERS)] | None
    bodies: Annotated[int, Field(ge=0, le=MOST_BODIES)] | None
    fix: Annotated[Mapping[str, float], AfterValidator(_fixed)] | None
    ranges: bool
    target: TargetKind | None
    smooth: bool
    anisotropic: bool
    joint: bool
    model: object
    """A mapping, a fitted station's `model`, or the path of a JSON file."""
    refine: bool
    automatic: bool
    tie: bool
    tie_strength: _Positive | None
    positions: Literal["coordinates", "names", "order"] | None
    step: _Positive | None
    two_d: bool
    """The command's `--2d`. `**{"2d": True}` means the same."""
    save: bool


_adapter = cache(TypeAdapter)


def check_keywords(kind: type, keywords: Mapping[str, object]) -> dict[str, Any]:
    """The keywords that have a value, named and spelt as `BatchOptions` takes them."""
    keywords = {"two_d" if name == "2d" else name: value for name, value in keywords.items()}
    if unknown := [name for name in keywords if name not in kind.__annotations__]:
        known = ", ".join(kind.__annotations__)
        raise UserError(_("'{text}' is not one of {known}.", text=unknown[0], known=known))
    checked: dict[str, Any] = {}
    for name, value in keywords.items():
        if value is not None:
            try:
                checked |= _adapter(kind).validate_python(plain_json({name: value}, name))
            except ValidationError as error:
                cause = first_problem(error).partition(": ")[2]
                raise UserError(f"{option_name(name)}: {cause}") from None
    return {"choices" if name == "set" else name: value for name, value in checked.items()}


def take_read_options(keywords: dict[str, Any]) -> ReadOptions:
    """Remove the keywords that say how to read a file, and return them."""
    names = [field.name for field in fields(ReadOptions) if field.name in keywords]
    return ReadOptions(**{name: keywords.pop(name) for name in names})


def plain_json(value: object, name: str) -> dict[str, Any]:
    """A mapping as if it had been read from a JSON file, and within the limits of one."""
    try:
        return json_object(json.dumps(value, default=_plain))
    except (UserError, TypeError, ValueError, RecursionError) as error:
        raise UserError(f"{option_name(name)}: {error}") from None


def _plain(value: Any) -> object:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, PathLike):
        return fsdecode(value)
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise UserError(_("it can't hold a {kind}.", kind=type(value).__name__))


def to_path(path: str | PathLike[str]) -> Path:
    return Path(path).expanduser()


def check_sources(sources: Sequence[object]) -> list[Path | Columns]:
    """Each argument is a source, or holds several."""
    checked = [
        _source(source)
        for given in sources
        for source in (given if isinstance(given, Iterable) and _holds_sources(given) else [given])
    ]
    if not checked:
        raise UserError(_("Give a source: a path, a mapping of columns, or a DataFrame."))
    return checked


def _holds_sources(given: object) -> bool:
    return not (isinstance(given, str | bytes | Mapping) or hasattr(given, "columns"))


def _source(source: Any) -> Path | Columns:
    if isinstance(source, str | PathLike):
        return to_path(source)
    if isinstance(source, Mapping):
        return _columns(source)
    if not hasattr(source, "columns") or callable(source.columns):
        raise UserError(_("Give a source: a path, a mapping of columns, or a DataFrame."))
    index = getattr(source, "index", None)
    names = [name for name in getattr(index, "names", ()) if name is not None]
    levels = {name: source.index.get_level_values(name) for name in names}
    return _columns({**levels, **{title: source[title] for title in source.columns}})


def _columns(table: Mapping[Any, Any]) -> Columns:
    """A single value, such as a station's name, stands for a whole column.

    A column may be a mapping by row, as pandas' `to_dict` gives it. Titles that are only numbers
    get a word, or the reader would take them for a first reading.
    """
    lists = {
        title: list(cells.values() if isinstance(cells, Mapping) else cells)
        for title, cells in table.items()
        if _is_list(cells)
    }
    if not lists:
        raise UserError(_("Give the columns as lists or arrays."))
    for title, cells in lists.items():
        if getattr(table[title], "ndim", 1) > 1 or any(map(_is_list, cells)):
            raise UserError(_("Column '{name}' must be one plain list of values.", name=title))
    length = max(map(len, lists.values()))
    return {
        f"column {title}" if parse_number(str(title)) else str(title): list(
            map(_none_if_blank, lists.get(title, [value] * length))
        )
        for title, value in table.items()
    }


def _is_list(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def _none_if_blank(cell: object) -> object:
    return None if not isinstance(cell, str) and str(cell) in _BLANKS else cell
