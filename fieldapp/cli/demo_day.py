"""The demo: simulators, a new folder, and a short day that works itself."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from itertools import count
from pathlib import Path

import click

from fieldapp.acquire.equipment import Display, Equipment
from fieldapp.acquire.session import Session
from fieldapp.acquire.station_request import StationRequest, propose_next_station
from fieldapp.cli.context import Context, print_stations, tell
from fieldapp.cli.line_mode.console import Printer
from fieldapp.cli.simulating import new_workday, start_simulator
from fieldapp.cli.sources import assess_with_progress
from fieldapp.cli.tables import print_model
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.assessment import full_result
from fieldapp.methods.fieldwork import DemoPlan
from fieldapp.methods.interface import Method
from fieldapp.methods.registry import get_method
from fieldapp.processing.batch import BatchOptions
from fieldapp.processing.sources import SourcedStation
from fieldapp.processing.texts import earlier_reading_warning, indices_to_redo
from fieldapp.reports.export import ExportOptions, export
from fieldapp.reports.source import survey_source
from simulators.catalogue import RunningSimulator, Scenario
from simulators.instruments.gnss import SHORTEST_EPOCH_S
from simulators.instruments.gravimeter import Gravimeter

_LOOPBACK = "socket://127.0.0.1:0"
# Slow enough to see the current come on, and fast enough to finish a sounding in a minute.
_SPEED_BY_HAND, _SPEED_ALONE = 8.0, 2000.0
_MOST_ATTEMPTS = 400
_LONGEST_WAIT_S = 5.0
_DISPLAYS = {"gravimeter": Gravimeter}


@dataclass(frozen=True)
class RunningDemo:
    """A demo that is ready to start: its first station, and its running simulator."""

    request: StationRequest
    meter: RunningSimulator | Gravimeter
    by_hand: bool

    @property
    def display(self) -> Display | None:
        return None if isinstance(self.meter, RunningSimulator) else self.meter


@contextmanager
def stage(method_name: str, by_hand: bool) -> Iterator[RunningDemo]:
    """Start a method's simulators, and make a folder for the demo's survey."""
    method = get_method(method_name)
    scenario = Scenario(speed=_SPEED_BY_HAND if by_hand else _SPEED_ALONE)
    demo = _demo_plan(method)
    with ExitStack() as simulators:
        meter: RunningSimulator | Gravimeter
        if demo.display:
            meter, port = _DISPLAYS[demo.display](), ""
        else:
            meter = simulators.enter_context(start_simulator(demo.instrument, _LOOPBACK, scenario))
            port = meter.url
        others = {
            key: simulators.enter_context(start_simulator(name, _LOOPBACK, pace)).url
            for key, name, pace in (
                ("gnss", "nmea", Scenario() if by_hand else scenario),
                ("transmitter", demo.transmitter, Scenario()),
            )
            if name
        }
        config = EquipmentConfig.model_validate(
            {"instrument": demo.instrument, "port": port, **others}
        )
        survey = _new_folder() / "demo.sqlite"
        first = method.fieldwork.first_station()
        setup = {**first.setup, **demo.setup}
        request = StationRequest(survey, method.name, config, first.name or "", first.line, setup)
        yield RunningDemo(request, meter, by_hand)


def work_alone(context: Context, stage: RunningDemo, as_json: bool) -> None:
    """Work the demo's day with no operator, print it, and export it."""
    request, method = stage.request, get_method(stage.request.method)
    with closing(new_workday(context)) as day:
        day.display = stage.display
        for number in range(_demo_plan(method).stations):
            session = day.begin(request)
            assert day.equipment is not None
            walk_to = lru_cache(maxsize=1)(partial(_walk, day.equipment, number))
            _work_station(
                session,
                stage,
                {} if number else _demo_plan(method).planned_faults,
                walk_to,
                quiet=as_json,
            )
            if not as_json:
                session.do_idle_work()
                click.echo()
                print_model(session.view.assessment)
            after = propose_next_station(method, session.view.station, day.survey)
            setup = {**request.setup, **after.setup}
            request = replace(request, station=after.name or "", line=after.line, setup=setup)
    survey = request.survey
    with survey_source(survey, None) as source:  # The survey itself lies in the package's folder.
        stations = [SourcedStation(survey, station) for station in source.stations]
        assessments = assess_with_progress(stations, BatchOptions())
        exported = export(
            assessments, survey.parent, survey.stem, export_options=ExportOptions(source)
        )
    for note in exported.notes:
        tell(note)
    if as_json:
        print_stations(full_result(assessment).to_dict() for assessment in assessments)


def _walk(equipment: Equipment, stations_before: int, picket_m: float) -> None:
    """Move the simulated GNSS, and wait for a fix from there, as a crew does in setting up."""
    equipment.move_simulated_receiver(lambda: stations_before, picket_m)
    arrived, deadline_s = datetime.now(UTC), time.monotonic() + _LONGEST_WAIT_S
    looked_s, seen = time.monotonic(), equipment.fix()
    while (now_s := time.monotonic()) < deadline_s:
        fix = equipment.fix()
        # A fix's time is brought forward by its age, which is known only of one that is new.
        is_new = fix and (not seen or fix.longitude != seen.longitude)
        age = timedelta(seconds=time.monotonic() - looked_s)
        if is_new and fix and fix.utc and fix.utc - age > arrived:
            return
        looked_s, seen = now_s, fix
        time.sleep(SHORTEST_EPOCH_S / 10)


def _work_station(
    session: Session,
    stage: RunningDemo,
    planned_faults: Mapping[int, str],
    walk_to: Callable[[float], None],
    quiet: bool,
) -> None:
    """Do as an operator would: repeat what is to be redone, and stop when it is deep enough."""
    printer = Printer(as_json=False)
    for attempt in range(_MOST_ATTEMPTS):
        assessment = session.view.assessment
        if bad := [
            n for n in indices_to_redo(assessment) if not assessment.judged[n].reading.record
        ]:
            session.repeat(assessment.judged[bad[0]].reading)
            if not quiet and bad[0] < len(assessment.judged) - 1:
                click.echo(earlier_reading_warning(assessment, bad[0]))
        elif session.view.step is None or (assessment.advice and assessment.advice.enough):
            return
        if step := session.view.step:
            walk_to(step.position.get("x_m") or 0.0)
        if attempt in planned_faults:
            stage.meter.inject(planned_faults[attempt])
        try:
            if stage.display:
                session.type_in(session.display_text())
            else:
                session.measure()
        except UserError as error:
            if not quiet:
                printer.failure(error)
        else:
            if not quiet:
                printer.reading(session.view.assessment)


def _new_folder() -> Path:
    for number in count(1):
        folder = Path("fieldapp-demo" + (f"-{number}" if number > 1 else ""))
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        except OSError as error:
            raise UserError(
                _("The demo can't make its folder here: {cause}.", cause=os_cause(error))
            ) from None
        break
    return folder


def _demo_plan(method: Method) -> DemoPlan:
    if method.fieldwork.demo is None:
        raise UserError(_("{method} has no demo.", method=method.title()))
    return method.fieldwork.demo
