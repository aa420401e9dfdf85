"""What the set-up form holds, as texts by their keys, and the order that they make."""

from contextlib import suppress
from pathlib import Path

from fieldapp.acquire.equipment import instrument_info
from fieldapp.acquire.workday import StationRequest, following, resumed_setup
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.settings import MANUAL, EquipmentConfig, Settings
from fieldapp.methods.fieldwork import NextStation
from fieldapp.methods.registry import NAMES, get_method
from fieldapp.storage.survey import Survey

Texts = dict[str, str]
"""The form's own keys and the method's share it, so they must differ."""

_SUFFIX = ".sqlite"

# A survey that can't be opened is passed over below: the form then offers a first station, and
# whatever is wrong with the file is told when the work begins.


def first_texts(settings: Settings, order: StationRequest | None) -> Texts:
    """What the command line gave, and otherwise the last survey where it stopped."""
    if order is None:
        last = next((path for path in settings.surveys if Path(path).is_file()), f"survey{_SUFFIX}")
        order = StationRequest(Path(last), NAMES[0], settings.equipment, "")
    texts = order_texts(order)
    if not order.station:
        texts |= resumed_texts(order.survey, order.method, order.config.instrument)
    return texts | ({"line": order.line} if order.line else {}) | dict(order.setup)


def order_texts(order: StationRequest) -> Texts:
    config = {key: str(value or "") for key, value in order.config.model_dump().items()}
    return config | {
        "file": str(order.survey),
        "method": order.method,
        "line": order.line or "",
        "station": order.station,
        "plan": str(order.plan or ""),
    }


def station_texts(station: Station, instrument: str) -> Texts:
    setup = resumed_setup(get_method(station.method), station, instrument)
    return {"method": station.method, "line": station.line, "station": station.name, **setup}


def resumed_texts(path: Path, method: str, instrument: str) -> Texts:
    """The station that a survey stopped at, or a first one."""
    with suppress(UserError), Survey(path) as survey:
        if station := survey.latest_outline():
            return station_texts(station, instrument)
    return following_texts(get_method(method).fieldwork.first_station())


def next_texts(path: Path, station: Station) -> Texts:
    method = get_method(station.method)
    with suppress(UserError), Survey(path) as survey:
        return following_texts(following(method, station, survey))
    return following_texts(following(method, station, None))


def method_texts(path: Path, name: str, instrument: str, resumes: bool) -> Texts:
    """Where this crew's work with a method stands. Nothing is left over from another method."""
    method = get_method(name)
    blank = {setting.key: "" for setting in method.fieldwork.settings(instrument)} | {"plan": ""}
    first = following_texts(method.fieldwork.first_station())
    with suppress(UserError), Survey(path) as survey:
        last = survey.latest_outline()
        ours = [one.id for one in survey.headings(method=name) if survey.is_ours(one)]
        if not ours:
            return blank | first | ({"line": last.line} if last else {})
        if last is None or last.id not in ours:
            (last,) = survey.outlines(id=ours[-1])
        onward = {} if resumes else following_texts(following(method, last, survey))
        return blank | station_texts(last, instrument) | onward
    return blank | first


def following_texts(changes: NextStation) -> Texts:
    return {"station": changes.name or "", "line": changes.line or "", **changes.setup}


def survey_path(text: str) -> Path:
    path = typed_path(text)
    return path if path.suffix or path.exists() else path.with_name(path.name + _SUFFIX)


def order_of(texts: Texts, station_id: str | None) -> StationRequest:
    if not texts["file"]:
        raise UserError(_("The survey needs a name."))
    if texts["baud"] and not (texts["baud"].isdecimal() and 0 < int(texts["baud"]) <= 10**7):
        raise UserError(_("The baud rate must be a whole number, or empty for the usual one."))
    fields: dict[str, str | None] = {key: texts[key] for key in EquipmentConfig.model_fields}
    fields["baud"] = texts["baud"] or None
    if texts["instrument"] == MANUAL:
        fields |= {"port": "", "baud": None}
    info = instrument_info(get_method(texts["method"]), texts["instrument"])
    if not (info and info.has_profile):
        fields["wire_profile"] = ""
    if not (info and info.has_transmitter):
        fields |= {"transmitter": "", "transmitter_profile": ""}
    settings = get_method(texts["method"]).fieldwork.settings(texts["instrument"])
    return StationRequest(
        survey_path(texts["file"]),
        texts["method"],
        EquipmentConfig.model_validate(fields),
        texts["station"],
        texts["line"],
        {setting.key: texts[setting.key] for setting in settings if setting.key in texts},
        typed_path(texts["plan"]) if texts["plan"] else None,
        station_id,
    )


def typed_path(text: str) -> Path:
    try:
        return Path(text).expanduser()
    except RuntimeError:  # There is no such user, so the tilde is only a letter.
        return Path(text)
