"""The demo: simulators, a new folder, and a short day that works itself."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import click

from fieldapp.acquire.session import Session
from fieldapp.acquire.wording import second_thought, to_redo
from fieldapp.acquire.workday import Order
from fieldapp.cli.context import Context, print_json, tell
from fieldapp.cli.plain import Printer
from fieldapp.cli.simulating import new_workday, start_simulator
from fieldapp.cli.tables import print_model
from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.settings import Rig
from fieldapp.methods.registry import method_named
from fieldapp.office.export import export
from simulators.catalogue import Running, Scenario

_LOOPBACK = "socket://127.0.0.1:0"
# Slow enough to see the current come on, and fast enough to finish a sounding in a minute.
_SPEED_BY_HAND, _SPEED_ALONE = 8.0, 2000.0
_STATIONS = 2
_MOST_ATTEMPTS = 60


@dataclass(frozen=True)
class _Cast:
    """A method's simulators and set-up."""

    instrument: str
    mishaps: dict[int, str]
    """What goes wrong on the day that works itself, by the attempt that it happens at."""
    transmitter: str = ""
    setup: dict[str, str] = field(default_factory=dict)


_CASTS = {
    "ves": _Cast("sas1000", {4: "open-circuit", 11: "misplaced", 16: "garbled"}),
    "rmt": _Cast("rmt5", {1: "dead-channel"}, "gts1", {"cable": "400 0 500"}),
}


@dataclass(frozen=True)
class Stage:
    order: Order
    meter: Running
    by_hand: bool


@contextmanager
def stage(method_name: str, by_hand: bool) -> Iterator[Stage]:
    method = method_named(method_name)
    scenario = Scenario(speed=_SPEED_BY_HAND if by_hand else _SPEED_ALONE)
    cast = _CASTS[method.name]
    with ExitStack() as simulators:
        meter = simulators.enter_context(start_simulator(cast.instrument, _LOOPBACK, scenario))
        others = {
            key: simulators.enter_context(start_simulator(name, _LOOPBACK, Scenario())).url
            for key, name in (("gnss", "nmea"), ("transmitter", cast.transmitter))
            if name
        }
        rig = Rig.model_validate({"instrument": cast.instrument, "port": meter.url, **others})
        survey = _new_folder() / "demo.sqlite"
        yield Stage(
            Order(survey, method.name, rig, f"{method.title()} 1", "1", cast.setup), meter, by_hand
        )


def work_alone(context: Context, stage: Stage, as_json: bool) -> None:
    assessments = []
    title = method_named(stage.order.method).title()
    with closing(new_workday(context)) as day:
        for number in range(1, _STATIONS + 1):
            session = day.begin(replace(stage.order, station=f"{title} {number}"))
            _sound(
                session,
                stage.meter,
                _CASTS[stage.order.method].mishaps if number == 1 else {},
                quiet=as_json,
            )
            assessments.append(session.view.assessment)
            if not as_json:
                click.echo()
                print_model(session.view.assessment)
    survey = stage.order.survey
    for note in export(assessments, survey.parent, survey.stem).notes:
        tell(note)
    if as_json:
        print_json({"stations": [assessment.report() for assessment in assessments]})


def _sound(session: Session, meter: Running, mishaps: dict[int, str], quiet: bool) -> None:
    """Do as an operator would: repeat what is to be redone, and stop when it is deep enough."""
    printer = Printer(as_json=False)
    for attempt in range(_MOST_ATTEMPTS):
        assessment = session.view.assessment
        if bad := [n for n in to_redo(assessment) if not assessment.judged[n].reading.record]:
            session.repeat(assessment.judged[bad[0]].reading)
            if not quiet and bad[0] < len(assessment.judged) - 1:
                click.echo(second_thought(assessment, bad[0]))
        elif session.view.step is None or (assessment.advice and assessment.advice.enough):
            return
        if attempt in mishaps:
            meter.inject(mishaps[attempt])
        try:
            session.measure()
        except Refusal as refusal:
            if not quiet:
                printer.failure(refusal)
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
            raise Refusal(
                _("The demo can't make its folder here: {cause}.", cause=os_cause(error))
            ) from None
        break
    return folder
