"""The report's account of the checks, and of all that people set aside or let stand."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import (
    Assessment,
    JudgedReading,
    measurement_headline,
    measurements_of,
)
from fieldapp.methods.registry import get_method
from fieldapp.processing.controls import ControlLimits, control_table, summed, tally_of
from fieldapp.processing.texts import review_text
from fieldapp.reports.client_report.blocks import Block, Heading, Text, filled

# A profile may have one fault on hundreds of readings. The journal lists them all.
_MOST_OF_A_KIND = 3

_Row = tuple[str, ...]


def quality(
    assessments: Sequence[Assessment], labels: Sequence[str], limits: ControlLimits
) -> Iterator[Block]:
    named = list(zip(assessments, labels, strict=True))
    yield Heading(_("Quality control"))
    yield _verdicts(assessments)
    yield Heading(_("Findings by kind"), 2)
    yield from filled(_kinds(named), _("The checks found nothing."))

    yield Heading(_("Left to redo or check"), 2)
    rows = tuple(
        (verdict.word, label, *row)
        for verdict in (Verdict.REDO, Verdict.CHECK)
        for one, label in named
        for row in _open(one, verdict)
    )
    columns = _("Verdict"), _("Station"), _("Reading"), _("Finding")
    yield from filled(Table(columns, rows), _("Nothing is left to redo or check."))

    yield Heading(_("The crew chief's reviews"), 2)
    rows = tuple(
        (label, review.utc[:16].replace("T", " "), review.by or "-", review_text(review))
        for one, label in named
        for review in one.station.reviews
    )
    columns = _("Station"), _("Time, UTC"), _("Reviewer"), _("Review")
    yield from filled(Table(columns, rows), _("No station was reviewed."))

    yield Heading(_("Control readings"), 2)
    sums = summed(map(tally_of, assessments))
    if any(one.controlled for one in sums):
        yield control_table(sums, limits)
    else:
        yield Text(_("No control readings were taken."))


def set_aside(assessments: Sequence[Assessment], labels: Sequence[str]) -> Iterator[Block]:
    struck: list[_Row] = []
    overruled: list[_Row] = []
    for assessment, label in zip(assessments, labels, strict=True):
        for headline, judged in _decided(assessment):
            if judged.reading.struck:
                reason = judged.reading.strike_reason or _("No reason was given.")
                struck.append((label, headline, reason))
            else:
                overruled.append((label, headline, " ".join(one.cause for one in judged.flags)))
    yield Heading(_("Struck out and overruled"))
    yield Heading(_("Struck out"), 2)
    legend = _("These stay in the survey file, and take no part in any result.")
    table = Table((_("Station"), _("Reading"), _("Reason")), tuple(struck), legend)
    yield from filled(table, _("Nothing was struck out."))
    yield Heading(_("Overruled"), 2)
    legend = _("The operator has accepted these, whatever the checks say.")
    table = Table((_("Station"), _("Reading"), _("Finding")), tuple(overruled), legend)
    yield from filled(table, _("No check was overruled."))


def _decided(assessment: Assessment) -> Iterator[tuple[str, JudgedReading]]:
    """What was struck out or overruled. A record speaks for the readings that share its fate."""
    station = assessment.station
    measurements = {one.reading.id: one for one in measurements_of(assessment)}
    fates = {}
    for record in station.records:
        if record.struck or record.overruled:
            fates[record.id] = record.struck, record.strike_reason
            if taking := measurements.get(record.id):
                yield measurement_headline(assessment, taking), taking
            else:
                yield (
                    get_method(station.method).fieldwork.describe(record.position),
                    JudgedReading(record),
                )
    for index, judged in enumerate(assessment.judged):
        one = judged.reading
        with_record = fates.get(one.record or "") == (one.struck, one.strike_reason)
        if (one.struck or one.overruled) and not with_record:
            yield assessment.headline(index), judged


def _verdicts(assessments: Sequence[Assessment]) -> Table:
    stations = Counter(one.verdict for one in assessments if measurements_of(one))
    judged = [judged for one in assessments for judged in one.judged]
    readings = Counter(one.verdict for one in judged if one.in_force)
    struck = sum(one.reading.struck for one in judged)
    rows = [(one.word, str(stations[one]), str(readings[one])) for one in Verdict]
    if empty := len(assessments) - stations.total():
        rows.append((_("No readings"), str(empty), "-"))
    rows += [
        (_("Struck out"), "-", str(struck)),
        (_("Replaced by a repeat"), "-", str(len(judged) - readings.total() - struck)),
        (_("Total"), str(len(assessments)), str(len(judged))),
    ]
    legend = _(
        "OK: passed the checks, or accepted by the operator. CHECK: doubtful. "
        "REDO: should be measured again. A station takes the worst verdict that stands in it."
    )
    return Table((_("Verdict"), _("Stations"), _("Readings")), tuple(rows), legend)


def _kinds(named: Sequence[tuple[Assessment, str]]) -> Table:
    """Each kind is shown by its first case, whose words make sense only with its place."""
    first: dict[str, tuple[str, str]] = {}
    found: Counter[str] = Counter()
    standing: Counter[str] = Counter()
    for assessment, label in named:
        flags: list[tuple[Flag, int | None, bool]] = [(one, None, True) for one in assessment.flags]
        for row, one in enumerate(assessment.judged):
            flags += [(flag, row, one.in_force and not one.reading.overruled) for flag in one.flags]
        for flag, index, stands in flags:
            if flag.code not in first:
                reading = "" if index is None else f"{assessment.headline(index)} — "
                first[flag.code] = label, reading + flag.cause
            found[flag.code] += 1
            standing[flag.code] += stands and flag.verdict is not Verdict.OK
    rows = tuple(
        (*first[code], str(count), str(standing[code])) for code, count in found.most_common()
    )
    return Table((_("First found at"), _("Finding"), _("Found"), _("Still open")), rows)


def _open(assessment: Assessment, verdict: Verdict) -> Iterator[_Row]:
    for flag in assessment.flags:
        if flag.verdict is verdict:
            yield _("The whole station"), flag.message
    yield from open_readings(assessment, verdict, remedies=True)


def open_readings(assessment: Assessment, verdict: Verdict, remedies: bool) -> Iterator[_Row]:
    """Each with its worst finding."""
    kinds: dict[str, list[int]] = {}
    for index, judged in enumerate(assessment.judged):
        if judged.in_force and judged.verdict is verdict:
            kinds.setdefault(judged.flags[0].code, []).append(index)
    for indices in kinds.values():
        for index in indices[:_MOST_OF_A_KIND]:
            flag = assessment.judged[index].flags[0]
            yield assessment.headline(index), flag.message if remedies else flag.cause
        if more := len(indices[_MOST_OF_A_KIND:]):
            yield "…", _("More readings with a finding of this kind: {count}.", count=more)
