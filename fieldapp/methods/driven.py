"""The part of an instrument that only passes its calls on to one driver."""

from typing import Generic, Protocol, TypeVar

from drivers.meter import Control


class _Connectable(Protocol):
    def connect(self, control: Control) -> object: ...

    def close(self, control: Control) -> object: ...


_Driver = TypeVar("_Driver", bound=_Connectable)


class DriverAdapter(Generic[_Driver]):
    """An `Instrument` that connects and closes its one driver. A subclass adds `measure`."""

    def __init__(self, driver: _Driver) -> None:
        self._driver = driver

    def connect(self, control: Control) -> None:
        self._driver.connect(control)

    def close(self, control: Control) -> None:
        self._driver.close(control)
