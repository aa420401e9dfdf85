"""Models and cases that are written as JSON: read, checked and computed."""

import sys
from pathlib import Path
from typing import Any

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.content import bounded, content_of, naming, opening
from fieldapp.formats.nested import json_object
from fieldapp.methods.interface import Method, SurveyDesign, forward_response, survey_design
from fieldapp.methods.registry import get_method, method_for_design


def read_json_object(path: Path) -> dict[str, Any]:
    """Read a JSON file in any Unicode encoding, or standard input for `-`."""
    with naming(path), opening():
        if str(path) == "-":
            return json_object(bounded(sys.stdin.buffer, limits.DOCUMENT_BYTES))
        return json_object(content_of(path, limits.DOCUMENT_BYTES))


def read_model(path: Path) -> dict[str, Any]:
    """Read and check the model in a JSON file."""
    written = read_json_object(path)
    with naming(path):
        return check_model(written)


def check_model(written: Json) -> dict[str, Any]:
    """Check a model of layers or bodies, which stands by itself or as the `model` of a case."""
    from fieldapp.methods.layers.models import DcModel

    model: dict[str, Any] = written.get("model", written)
    if isinstance(model, dict) and "bodies" in model:
        return model  # Each method checks its own bodies.
    layers = DcModel.checked(model).as_json()
    return {**model, **layers}


def compute_response(case: Json) -> Json:
    """The response of a case's model, by the method that the case names."""
    if "method" not in case:
        raise UserError(_('it must name its method, as "method": "ves"'))
    return forward_response(_method_named(case["method"]), case)


def design_survey(case: Json, method: str | None, gear: Json) -> SurveyDesign:
    """Design a survey for a case's model. `method` and `gear` override what the case says."""
    if isinstance(written := case.get("gear") or {}, dict):
        case = {**case, "gear": {**written, **gear}}
    parts = [case, case.get("model"), case.get("gear")]
    keys = {key for part in parts if isinstance(part, dict) for key in part}
    name = method or case.get("method") or method_for_design(keys)
    return survey_design(_method_named(name), case)


def _method_named(name: object) -> Method:
    return get_method(str(name).strip().lower())
