"""`acquire`, `demo` and `simulate`."""

import gc
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldapp.cli.context import Context, has_terminal, json_option, print_json, tell
from fieldapp.cli.options import PATH, cable_options, set_option
from fieldapp.core.i18n import _
from fieldapp.methods.titles import DEFAULT_METHOD

if TYPE_CHECKING:
    from fieldapp.acquire.equipment import Display
    from fieldapp.core.settings import Settings
    from fieldapp.tui.app import Start


def open_ui(
    context: Context, start: "Start", remember: bool = True, display: "Display | None" = None
) -> None:
    gc.disable()  # Looking for garbage among what is being loaded would be a tenth of the start.
    from fieldapp.cli.simulating import new_workday
    from fieldapp.tui.app import FieldApp
    from fieldapp.tui.controller import Controller

    day = new_workday(context)
    day.display = display
    app = FieldApp(Controller(day, context.settings, remember), context.language, start)
    try:
        app.run_to_the_end(when_shown=_collect_again)
    finally:
        if day.transmitter.is_in_doubt:
            tell(day.transmitter.unknown_state_warning())
    if app.return_code:
        raise click.exceptions.Exit(1)


def _collect_again() -> None:
    """What has been loaded stays to the end, so later collections pass it by."""
    gc.freeze()
    gc.enable()


@click.command()
@click.argument("survey", type=PATH)
@click.option("--method", required=True, help="ves, rmt, cable, loop, sp, mag, grav or soil.")
@click.option(
    "--instrument", required=True, help="manual, or one of the method's. A wrong name lists them."
)
@click.option(
    "--port", metavar="URL", default="", help="A device, socket://, rfc2217:// or mqtt://"
)
@click.option("--baud", type=click.IntRange(1, 10_000_000), help="If not the instrument's usual.")
@click.option("--station", metavar="NAME", help="One that the survey has is resumed.")
@click.option("--line", metavar="NAME", help="The line that the station is on.")
@click.option("--plan", metavar="FILE", type=PATH, help="A table of positions to follow.")
@click.option(
    "--array", help="schlumberger, wenner, three-electrode, pole-pole, dipole, wenner-beta."
)
@click.option("--current", "current_ma", metavar="MA", help="The current, in mA.")
@click.option("--stacks", metavar="N", help="How many cycles make a reading.")
@click.option("--mode", help="resistivity, or with ip or sp as well.")
@click.option("--mains", "mains_hz", metavar="HZ", help="50 or 60.")
@click.option(
    "--weak", "weak_mv", metavar="MV", help="The least voltage that this meter reads well."
)
@click.option("--target", help="VES: resistive or conductive, the base whose depth is sought.")
@click.option("--target-depth", "target_depth_m", metavar="M", help="The depth to sound to.")
@click.option(
    "--walk", "profile", metavar="TEXT", help="Walk a profile at these spacings, as '50 10 100 10'."
)
@click.option("--step", "step_m", metavar="M", help="From one picket of the profile to the next.")
@click.option("--pickets", metavar="N", help="How many the profile has.")
@click.option("--from", "first_m", metavar="M", help="The profile's lowest picket.")
@click.option("--direction", help="forward, or back from the highest picket.")
@set_option
@cable_options
@click.option("--amperes", "most_a", metavar="A", help="RMT: the most current to send.")
@click.option("--duty", metavar="SHARE", help="RMT: of the transmitter, from 0 to 1.")
@click.option("--seconds", metavar="S", help="RMT: the length of a record.")
@click.option("--dipole", "dipole_m", metavar="M", help="RMT: the electric lines' length.")
@click.option("--permittivity", metavar="N", help="RMT: of the ground, relative.")
@click.option(
    "--transmitter",
    metavar="URL",
    default="",
    help="RMT: the GTS-1's port, if it is ours to switch.",
)
@click.option(
    "--profile", "wire_profile", metavar="FILE", default="", help="The instrument's dialect."
)
@click.option(
    "--transmitter-profile", metavar="FILE", default="", help="The transmitter's dialect."
)
@click.option("--gnss", metavar="URL", default="", help="An NMEA port, or gpsd://HOST.")
@click.option("--operator", metavar="NAME", help="Logged with each reading.")
@click.option("--crew", metavar="NAME", help="As the chief sees it; else the operator.")
@click.option("--broker", metavar="URL", help="Sync through it in the background.")
@click.option("--backup", metavar="DIR", help="Keep a copy there, on a second drive.")
@click.option("--serial-number", metavar="TEXT", default="", help="The instrument's.")
@click.option("--plain", is_flag=True, help="Line mode, for slow consoles and scripts.")
@json_option
@click.pass_obj
def acquire(
    context: Context,
    /,
    survey: Path,
    method: str,
    station: str | None,
    line: str | None,
    plan: Path | None,
    choices: dict[str, str],
    plain: bool,
    as_json: bool,
    **rest: str | int | None,
) -> None:
    """Take readings into a survey. With --json, or with no terminal, it works by lines.

    The operator, crew, backup and broker stay as they last were. An empty text clears one.

    Example: fieldapp acquire hill.sqlite --method ves --instrument sas1000 --port /dev/ttyUSB0
    """
    from fieldapp.acquire.equipment import instrument_info
    from fieldapp.acquire.station_request import StationRequest
    from fieldapp.core.settings import EquipmentConfig
    from fieldapp.methods.forms import check_keys
    from fieldapp.methods.registry import get_method

    given = {key: rest.pop(key) for key in EquipmentConfig.model_fields}
    config = EquipmentConfig.model_validate(
        given | _remembered(context.settings.values, survey, given)
    )
    setup = {key: str(text) for key, text in rest.items() if text is not None}
    request = StationRequest(
        survey, method.lower(), config, station or "", line, setup | choices, plan
    )
    instrument_info(get_method(request.method), config.instrument)
    check_keys(choices, get_method(request.method).fieldwork.settings(config.instrument))
    if plain or as_json or not has_terminal():
        from fieldapp.cli.line_mode.plain import work_by_lines

        work_by_lines(context, request, as_json)
    else:
        open_ui(context, request)


def _remembered(settings: "Settings", survey: Path, given: Mapping[str, object]) -> dict[str, str]:
    """What stands for the options that were left out. The operator is told of each."""
    from drivers.links.broker_url import mask_password

    keys = ("operator", "crew", "backup", "broker")
    kept: dict[str, str] = {
        key: getattr(settings.equipment, key) for key in keys if given[key] is None
    }
    # A topic's rows would all come into the new survey, and could never be taken out again.
    if kept.get("broker") and settings.surveys[:1] != (str(survey.resolve()),):
        text = _(
            "This survey is not synced. The last one was, with --broker {url}.",
            url=mask_password(kept["broker"]),
        )
        tell(text)
        kept["broker"] = ""
    if options := [
        f"--{key} {mask_password(text) if key == 'broker' else text}"
        for key, text in kept.items()
        if text
    ]:
        tell(_("As the last time: {options}.", options=", ".join(options)))
    return kept


@click.command()
@click.argument("method", default=DEFAULT_METHOD)
@json_option
@click.pass_obj
def demo(context: Context, /, method: str, as_json: bool) -> None:
    """Work on a simulated instrument, through the real driver and log.

    With no terminal it works a short day by itself, prints it, and exports it. Either way its
    files go into a new folder in the current one.

    Example: fieldapp demo ves
    """
    from fieldapp.cli import demo_day

    with demo_day.stage(method.lower(), by_hand=has_terminal() and not as_json) as stage:
        if stage.by_hand:
            open_ui(context, stage.request, remember=False, display=stage.display)
        else:
            demo_day.work_alone(context, stage, as_json)
        tell(_("The demo's files are in {path}", path=stage.request.survey.parent))


@click.command()
@click.argument("name")
@click.option("--listen", metavar="URL", required=True, help="socket://HOST:PORT, pty or mqtt://")
@click.option("--model", metavar="FILE", type=PATH, help="The earth, as `model` in `forward`.")
@click.option("--fault", "faults", metavar="NAME", multiple=True, help="A fault to inject.")
@click.option("--speed", type=float, default=10, show_default=True, help="Times real time.")
@click.option("--noise", type=float, default=1, show_default=True, help="0 gives exact values.")
@click.option("--seed", type=click.IntRange(0), default=0, help="For the noise and the faults.")
@json_option
def simulate(
    name: str,
    listen: str,
    model: Path | None,
    faults: tuple[str, ...],
    speed: float,
    noise: float,
    seed: int,
    as_json: bool,
) -> None:
    """Run a simulated meter, receiver, transmitter or GNSS, and print its port.

    Example: fieldapp simulate sas1000 --listen socket://127.0.0.1:5000 --fault garbled
    """
    from dataclasses import replace

    from fieldapp.cli.simulating import scenario_of, start_simulator
    from fieldapp.host.signals import wait_for_a_signal

    scenario = replace(scenario_of(model), faults=faults, speed=speed, noise=noise, seed=seed)
    with start_simulator(name, listen, scenario) as running, wait_for_a_signal():
        if as_json:
            print_json({"name": name, "url": running.url})
        else:
            click.echo(running.url)
        tell(_("The simulated {name} is running. Ctrl+C ends it.", name=name))


COMMANDS = (acquire, demo, simulate)
