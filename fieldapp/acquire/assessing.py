"""Judges a survey's station in its company, and never fails to."""

from fieldapp.acquire.unjudged import Unjudged
from fieldapp.core.records import Station
from fieldapp.methods.company import Company
from fieldapp.methods.interface import Assessment, FitOptions, Method


def assess_safely(
    method: Method, station: Station, company: Company, is_hurried: bool = False
) -> Assessment:
    """A slow fit is also put off while the station is under way."""
    is_hurried |= station.is_under_way
    fit = FitOptions(company=company.including(station), is_hurried=is_hurried)
    try:
        return method.assess(station, fit)
    except Exception as error:
        return Unjudged(station, method, error)


def assess_in_full(method: Method, station: Station, company: Company) -> Assessment:
    """With its slow parts worked out, as an export needs it."""
    try:
        assessment = method.assess(station, FitOptions(company=company))
        assessment.station_keys()
    except Exception as error:
        return Unjudged(station, method, error)
    return assessment
