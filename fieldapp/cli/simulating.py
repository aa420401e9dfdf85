"""Joins the simulators to the rest, which never imports them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldapp.acquire.workday import Workday
from fieldapp.cli.context import Context
from fieldapp.core.errors import UserError
from simulators import crew
from simulators.errors import SimulatorError

if TYPE_CHECKING:  # Real work asks only whether a port is simulated, and loads no simulator.
    from simulators.catalogue import RunningSimulator, Scenario


@dataclass(frozen=True)
class _Simulator:
    """A simulator's control channel, with its errors turned into ours."""

    crew: crew.ControlClient

    @property
    def speed(self) -> float:
        return self.crew.speed

    def place(self, layout: Any, /) -> None:
        try:
            self.crew.place(layout)
        except SimulatorError as error:
            raise UserError(str(error)) from error


def find_simulator(port: str) -> _Simulator | None:
    """The simulator that answers at this port, or None for a real instrument."""
    return _Simulator(found) if (found := crew.find(port)) else None


def new_workday(context: Context) -> Workday:
    return Workday(context.settings.device(), find_simulator)


def start_simulator(name: str, listen: str, scenario: "Scenario") -> "RunningSimulator":
    from simulators.catalogue import start

    try:
        return start(name, listen, scenario)
    except SimulatorError as error:
        raise UserError(str(error)) from error


def scenario_of(path: Path | None) -> "Scenario":
    """The simulator's earth, from a model file or by default."""
    from fieldapp.methods.layers.models import DcModel, EmModel
    from fieldapp.processing.cases import read_model
    from simulators.catalogue import Scenario

    if path is None:
        return Scenario()
    written = read_model(path)
    if "rho_ohmm" not in written:
        return Scenario(model=written)
    model = DcModel.checked(written)
    chargeability = tuple(value / 1e3 for value in model.chargeability_mvv)
    scenario = Scenario(model.earth, chargeability, model=written)
    if not written.keys() & {"rho_vertical_ohmm", "permittivity"}:
        return scenario
    earth = EmModel.checked(written).earth
    return replace(
        scenario,
        rho_vertical_ohmm=tuple(earth.rho_vertical_ohmm or ()),
        permittivity=earth.permittivity,
    )
