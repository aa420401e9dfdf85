"""Checks what the crew or a model tells a simulator."""

from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from simulators.errors import SimulatorError


class CheckedModel(BaseModel):
    """A frozen model whose validation fails with `SimulatorError`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    shown_as: ClassVar[str] = ""
    """What messages call it, if not by the name of its class."""

    @classmethod
    def of(cls, written: object) -> Self:
        """Validate what was written as JSON."""
        try:
            return cls.model_validate(written)
        except ValidationError as error:
            first = error.errors()[0]
            name = cls.shown_as or cls.__name__
            where = " ".join([f"The {name.lower()}", *map(str, first["loc"])])
            raise SimulatorError(f"{where}: {first['msg'].replace(cls.__name__, name)}.") from None


Checked = CheckedModel  # The name in release 0.1.
