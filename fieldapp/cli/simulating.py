"""Joins the simulators to the rest, which never imports them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fieldapp.acquire.workday import Workday
from fieldapp.cli.context import Context
from fieldapp.cli.sources import read_json_object
from fieldapp.core.errors import Refusal, first_problem
from fieldapp.methods.ves.forward import Model
from simulators import crew
from simulators.catalogue import Running, Scenario, SimulatorError, start


@dataclass(frozen=True)
class _Simulator:
    crew: crew.Crew

    @property
    def speed(self) -> float:
        return self.crew.speed

    def place(self, layout: Any, /) -> None:
        try:
            self.crew.place(layout)
        except SimulatorError as error:
            raise Refusal(str(error)) from error


def find_simulator(port: str) -> _Simulator | None:
    return _Simulator(found) if (found := crew.find(port)) else None


def new_workday(context: Context) -> Workday:
    return Workday(context.settings.device(), find_simulator)


def start_simulator(name: str, listen: str, scenario: Scenario) -> Running:
    try:
        return start(name, listen, scenario)
    except SimulatorError as error:
        raise Refusal(str(error)) from error


def scenario_of(path: Path | None) -> Scenario:
    """The file holds a model, by itself or as the `model` of a case."""
    if path is None:
        return Scenario()
    written = read_json_object(path)
    try:
        model = Model.model_validate(written.get("model", written))
    except ValidationError as error:
        raise Refusal(f"{path}: {first_problem(error)}") from None
    return Scenario(model.earth, tuple(value / 1e3 for value in model.chargeability_mvv))
