"""Judges a survey's station in its company, and never fails to."""

from fieldapp.acquire.unjudged import Unjudged
from fieldapp.core.records import Station
from fieldapp.log.survey import Survey
from fieldapp.methods.company import Company
from fieldapp.methods.interface import Assessment, FitOptions, Method


def company_in(survey: Survey, method: Method, station: Station) -> Company:
    """The survey's stations that bear on this one."""
    others = survey.outlines(method.name) if method.needs_company else []
    return Company(
        station if other.id == station.id else survey.station(other.id)
        for other in others
        if other.id == station.id or method.bears_on(station, other)
    )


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
