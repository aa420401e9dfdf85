"""The report's account of the checks, and of all that people struck out or overruled."""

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
from fieldapp.processing.controls import (
    ControlLimits,
    control_table,
    sum_control_summaries,
    summarise_controls,
)
from fieldapp.processing.texts import review_text
from fieldapp.reports.client_report.blocks import Block, Heading, Text, table_or_text

# A profile may have one fault on hundreds of readings. The journal lists them all.
_MOST_OF_A_KIND = 3

_Row = tuple[str, ...]


def quality_chapter(
    assessments: Sequence[Assessment], labels: Sequence[str], limits: ControlLimits
) -> Iterator[Block]:
    """The chapter on verdicts, findings, reviews and control readings."""
    named = list(zip(assessments, labels, strict=True))
    yield Heading(_("Quality control"))
    yield _verdicts_table(assessments)
    yield Heading(_("Findings by kind"), 2)
    yield from table_or_text(_findings_table(named), _("The checks found nothing."))

    yield Heading(_("Left to redo or check"), 2)
    rows = tuple(
        (verdict.word, label, *row)
        for verdict in (Verdict.REDO, Verdict.CHECK)
        for assessment, label in named
        for row in _open_findings(assessment, verdict)
    )
    columns = _("Verdict"), _("Station"), _("Reading"), _("Finding")
    yield from table_or_text(Table(columns, rows), _("Nothing is left to redo or check."))

    yield Heading(_("The crew chief's reviews"), 2)
    rows = tuple(
        (label, review.utc[:16].replace("T", " "), review.by or "-", review_text(review))
        for assessment, label in named
        for review in assessment.station.reviews
    )
    columns = _("Station"), _("Time, UTC"), _("Reviewer"), _("Review")
    yield from table_or_text(Table(columns, rows), _("No station was reviewed."))

    yield Heading(_("Control readings"), 2)
    sums = sum_control_summaries(map(summarise_controls, assessments))
    if any(summary.controlled for summary in sums):
        yield control_table(sums, limits)
    else:
        yield Text(_("No control readings were taken."))


def set_aside_chapter(assessments: Sequence[Assessment], labels: Sequence[str]) -> Iterator[Block]:
    """The chapter on what was struck out or overruled."""
    struck: list[_Row] = []
    overruled: list[_Row] = []
    for assessment, label in zip(assessments, labels, strict=True):
        for headline, judged in _struck_or_overruled(assessment):
            if judged.reading.struck:
                reason = judged.reading.strike_reason or _("No reason was given.")
                struck.append((label, headline, reason))
            else:
                overruled.append((label, headline, " ".join(flag.cause for flag in judged.flags)))
    yield Heading(_("Struck out and overruled"))
    yield Heading(_("Struck out"), 2)
    legend = _("These stay in the survey file, and take no part in any result.")
    table = Table((_("Station"), _("Reading"), _("Reason")), tuple(struck), legend)
    yield from table_or_text(table, _("Nothing was struck out."))
    yield Heading(_("Overruled"), 2)
    legend = _("The operator has accepted these, whatever the checks say.")
    table = Table((_("Station"), _("Reading"), _("Finding")), tuple(overruled), legend)
    yield from table_or_text(table, _("No check was overruled."))


def _struck_or_overruled(assessment: Assessment) -> Iterator[tuple[str, JudgedReading]]:
    """What was struck out or overruled. A record speaks for the readings that share its fate."""
    station = assessment.station
    measurements = {judged.reading.id: judged for judged in measurements_of(assessment)}
    fates = {}
    for record in station.records:
        if record.struck or record.overruled:
            fates[record.id] = record.struck, record.strike_reason
            if measurement := measurements.get(record.id):
                yield measurement_headline(assessment, measurement), measurement
            else:
                yield (
                    get_method(station.method).fieldwork.describe(record.position),
                    JudgedReading(record),
                )
    for index, judged in enumerate(assessment.judged):
        reading = judged.reading
        with_record = fates.get(reading.record or "") == (reading.struck, reading.strike_reason)
        if (reading.struck or reading.overruled) and not with_record:
            yield assessment.headline(index), judged


def _verdicts_table(assessments: Sequence[Assessment]) -> Table:
    stations = Counter(
        assessment.verdict for assessment in assessments if measurements_of(assessment)
    )
    judged = [judged for assessment in assessments for judged in assessment.judged]
    readings = Counter(judged.verdict for judged in judged if judged.in_force)
    struck = sum(judged.reading.struck for judged in judged)
    rows = [(verdict.word, str(stations[verdict]), str(readings[verdict])) for verdict in Verdict]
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


def _findings_table(named: Sequence[tuple[Assessment, str]]) -> Table:
    """The table of findings by kind.

    Each kind is shown by its first case, whose words make sense only with its place.
    """
    first: dict[str, tuple[str, str]] = {}
    found: Counter[str] = Counter()
    still_open: Counter[str] = Counter()
    for assessment, label in named:
        flags: list[tuple[Flag, int | None, bool]] = [
            (flag, None, True) for flag in assessment.flags
        ]
        for row, judged in enumerate(assessment.judged):
            flags += [
                (flag, row, judged.in_force and not judged.reading.overruled)
                for flag in judged.flags
            ]
        for flag, index, is_open in flags:
            if flag.code not in first:
                reading = "" if index is None else f"{assessment.headline(index)} — "
                first[flag.code] = label, reading + flag.cause
            found[flag.code] += 1
            still_open[flag.code] += is_open and flag.verdict is not Verdict.OK
    rows = tuple(
        (*first[code], str(count), str(still_open[code])) for code, count in found.most_common()
    )
    return Table((_("First found at"), _("Finding"), _("Found"), _("Still open")), rows)


def _open_findings(assessment: Assessment, verdict: Verdict) -> Iterator[_Row]:
    for flag in assessment.flags:
        if flag.verdict is verdict:
            yield _("The whole station"), flag.message
    yield from open_readings(assessment, verdict, remedies=True)


def open_readings(assessment: Assessment, verdict: Verdict, remedies: bool) -> Iterator[_Row]:
    """A row for each reading in force that has this verdict, with its worst finding."""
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
