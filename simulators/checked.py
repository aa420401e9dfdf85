"""Checks what the crew or a model tells a simulator."""

from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError

from simulators.errors import SimulatorError


class Checked(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def of(cls, written: object) -> Self:
        try:
            return cls.model_validate(written)
        except ValidationError as error:
            first = error.errors()[0]
            where = " ".join([f"The {cls.__name__.lower()}", *map(str, first["loc"])])
            raise SimulatorError(f"{where}: {first['msg']}.") from None
