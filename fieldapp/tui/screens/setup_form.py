"""What the set-up form holds, as texts by their keys, and the `StationRequest` that they make."""

from contextlib import suppress
from pathlib import Path

from fieldapp.acquire.equipment import instrument_info
from fieldapp.acquire.station_request import StationRequest, propose_next_station, resumed_setup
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


def first_texts(settings: Settings, request: StationRequest | None) -> Texts:
    """The form's texts at the start: the given request, or else where the last survey stopped."""
    if request is None:
        last = next((path for path in settings.surveys if Path(path).is_file()), f"survey{_SUFFIX}")
        request = StationRequest(Path(last), NAMES[0], settings.equipment, "")
    texts = request_texts(request)
    if not request.station:
        texts |= resumed_texts(request.survey, request.method, request.config.instrument)
    return texts | ({"line": request.line} if request.line else {}) | dict(request.setup)


def request_texts(request: StationRequest) -> Texts:
    """The form's texts for a request."""
    config = {key: str(value or "") for key, value in request.config.model_dump().items()}
    return config | {
        "file": str(request.survey),
        "method": request.method,
        "line": request.line or "",
        "station": request.station,
        "plan": str(request.plan or ""),
    }


def station_texts(station: Station, instrument: str) -> Texts:
    """The form's texts for resuming a station."""
    setup = resumed_setup(get_method(station.method), station, instrument)
    return {"method": station.method, "line": station.line, "station": station.name, **setup}


def resumed_texts(path: Path, method: str, instrument: str) -> Texts:
    """The form's texts for the station that a survey stopped at, or for a first one."""
    with suppress(UserError), Survey(path) as survey:
        if station := survey.latest_outline():
            return station_texts(station, instrument)
    return following_texts(get_method(method).fieldwork.first_station())


def next_texts(path: Path, station: Station) -> Texts:
    """The form's texts for the station that follows this one."""
    method = get_method(station.method)
    with suppress(UserError), Survey(path) as survey:
        return following_texts(propose_next_station(method, station, survey))
    return following_texts(propose_next_station(method, station, None))


def method_texts(path: Path, name: str, instrument: str, resumes: bool) -> Texts:
    """The form's texts for where this crew's work with a method stands.

    Nothing is left over from another method.
    """
    method = get_method(name)
    blank = {setting.key: "" for setting in method.fieldwork.settings(instrument)} | {"plan": ""}
    first = following_texts(method.fieldwork.first_station())
    with suppress(UserError), Survey(path) as survey:
        last = survey.latest_outline()
        ours = [header.id for header in survey.headers(method=name) if survey.is_ours(header)]
        if not ours:
            return blank | first | ({"line": last.line} if last else {})
        if last is None or last.id not in ours:
            (last,) = survey.outlines(id=ours[-1])
        onward = {} if resumes else following_texts(propose_next_station(method, last, survey))
        return blank | station_texts(last, instrument) | onward
    return blank | first


def following_texts(changes: NextStation) -> Texts:
    return {"station": changes.name or "", "line": changes.line or "", **changes.setup}


def survey_path(text: str) -> Path:
    """The path of a typed survey name. A new one with no suffix gets `.sqlite`."""
    path = typed_path(text)
    return path if path.suffix or path.exists() else path.with_name(path.name + _SUFFIX)


def request_from_texts(texts: Texts, station_id: str | None) -> StationRequest:
    """Check the form's texts, and make the request that they describe."""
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
