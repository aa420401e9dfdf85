"""The words on the operator's screen. They are `Text`, so a user's brackets are never markup."""

from collections.abc import Sequence

from rich.text import Text

from fieldapp.acquire.chief_inbox import ChiefMessage
from fieldapp.acquire.session import SessionView
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, JudgedReading
from fieldapp.processing.texts import indices_to_redo, reading_notes, status_word
from fieldapp.tui.themes import BADGES

# The smallest screen, less its margins.
_BAR_COLUMNS = 78


def directions(view: SessionView, instrument: str, columns: int) -> Text:
    """The line that says where to go next, within so many columns if it can be."""
    if view.is_logging:
        latest = _("The latest are shown; a pause shows all.") if view.earlier else ""
        text = latest or _("Readings come by themselves.")
        return Text.assemble((_("LOGGING"), BADGES[Verdict.OK]), " ", text)
    if view.is_logging is not None:
        text = _("Nothing is being logged. Space goes on.")
        return Text.assemble((_("PAUSED"), BADGES[Verdict.CHECK]), " ", (text, "bold"))
    where, how = view.directions()
    if view.step is None:
        return Text.assemble((where, "bold"), " ", _("G goes to the next station, and F5 exports."))
    setup = view.method.fieldwork.setup_brief(instrument, view.station.setup)
    parts = filter(None, (Text(where, "bold"), Text(how)))
    line = Text.assemble((_("NEXT"), "bold reverse"), " ", Text("  ").join(parts))
    # The way is never cut off. The set-up is a reminder, and has only the room that is left.
    whole = Text.assemble(line, "  ", (setup, "dim"))
    return whole if len(whole) <= columns else line


def verdict(view: SessionView, row: int, has_instrument: bool) -> Text:
    """The verdict on the reading in this row, or what to do first if there is none."""
    assessment = view.assessment
    if not assessment.judged and view.is_logging:
        return Text(_("Waiting for the first reading."))
    if not assessment.judged:
        return Text(view.method.fieldwork.opening(has_instrument))
    return judgement(assessment.judged[row], assessment.headline(row))


def judgement(judged: JudgedReading, headline: str, columns: int | None = None) -> Text:
    """A reading's badge, result and notes. Within `columns`, the result breaks at a full stop."""
    if columns and len(_badge(judged)) + len(f" {headline}.") > columns:
        headline = ".\n".join(headline.rsplit(". ", 1))
    text = printable(" ".join(reading_notes(judged)))
    return Text.assemble(_badge(judged), " ", (f"{headline}.", "bold"), f" {text}")


def measuring() -> Text:
    return Text(_("Measuring..."), "bold")


def hint(message: str) -> Text:
    return Text(message, "bold")


def trouble(message: str) -> Text:
    return Text.assemble((_("FAILED"), BADGES[Verdict.REDO]), " ", printable(message))


def advice(
    assessment: Assessment, row: int, warnings: Sequence[str], notices: Sequence[ChiefMessage]
) -> Text:
    """The most urgent thing that the verdict above doesn't already say."""
    lines = [_notice(notices[0], len(notices) - 1)] if notices else []
    lines += [Text(printable(warning), BADGES[Verdict.CHECK]) for warning in warnings]
    if others := [index for index in indices_to_redo(assessment) if index != row]:
        text = _("Also redo {reading}. Choose it with ↑↓.", reading=assessment.headline(others[-1]))
        lines.append(Text(text, BADGES[Verdict.REDO]))
    elif assessment.advice and assessment.advice.enough:
        lines.append(Text(assessment.advice.text, BADGES[Verdict.OK]))
    elif (
        not assessment.advice
        and (flags := [flag for flag in assessment.flags if flag.verdict is Verdict.CHECK])
        and assessment.judged
    ):
        lines.append(Text(flags[0].message))
    elif assessment.advice:
        lines.append(Text(assessment.advice.text))
    return Text("\n").join(lines)


def table(assessment: Assessment, part: slice) -> tuple[Sequence[str], list[list[str | Text]]]:
    """The columns and some rows of a station's table, each row with its verdict."""
    described = assessment.table()
    rows = zip(described.rows[part], assessment.judged[part], strict=True)
    return (*described.columns, ""), [[*row, _badge(judged, quiet=True)] for row, judged in rows]


def table_by_place(
    assessment: Assessment, places: Sequence[Sequence[int]], chosen: int
) -> tuple[Sequence[str], list[list[str | Text]]]:
    """The table with the readings of each place in one row, and the chosen one in brackets.

    A row shows its latest values in force, and the worst of their verdicts.
    """
    described, judged = assessment.table(), assessment.judged
    rows: list[list[str | Text]] = []
    for indices in places:
        shown = [index for index in indices if judged[index].in_force] or [indices[-1]]
        status = max(shown, key=lambda index: judged[index].verdict.rank)
        merged = [described.rows[index] for index in shown]
        if chosen in indices and len(indices) > 1:
            own = list(described.rows[chosen])
            if column := next((n for n, cell in enumerate(own) if n and cell), 0):
                own[column] = f"[{own[column]}]"
            merged.append(tuple(own))
            status = status if chosen in shown else chosen
        cells = [next(filter(None, cells[::-1]), "") for cells in zip(*merged, strict=True)]
        rows.append([*cells, _badge(judged[status], quiet=True)])
    return (*described.columns, ""), rows


def key_rows(
    has_instrument: bool, has_plots: bool, has_memory: bool, is_logging: bool | None
) -> list[list[tuple[str, str]]]:
    """The two rows of the key bar."""
    measuring_keys = (
        [(_("Space"), _("measure")), ("E", _("type"))] if has_instrument else [("0-9", _("type"))]
    )
    editing_keys = [("R", _("repeat")), ("S", _("skip")), ("X", _("strike")), ("O", _("overrule"))]
    if is_logging is not None:
        measuring_keys, editing_keys = (
            [(_("Space"), _("pause") if is_logging else _("go on"))],
            editing_keys[2:],
        )
    screens = [("G", _("next")), ("F2", _("model")), ("F3", _("line")), ("F4", _("set-up"))]
    screens += [("F5", _("export")), *[("D", _("download"))] * has_memory]
    screens += [("W", _("page")), ("F1", _("help")), ("Q", _("quit"))]
    # F1 lists whatever has no room here.
    for spare in ("Q", "W", "F3"):
        if len("  ".join(map(" ".join, screens))) > _BAR_COLUMNS:
            screens = [hint for hint in screens if hint[0] != spare]
    return [
        [*measuring_keys, *editing_keys, ("P", _("plots")) if has_plots else ("N", _("note"))],
        screens,
    ]


def _notice(notice: ChiefMessage, more: int) -> Text:
    badge = Text(_("CHIEF"), BADGES[Verdict.REDO if notice.is_request else Verdict.OK])
    key = Text.assemble(" ", ("A", "bold reverse"), " " + _("done")) if notice.is_request else ""
    others = _(" and {count} more", count=more) if more else ""
    return Text.assemble(badge, key, "  ", (printable(notice.text), "bold"), others)


def _badge(judged: JudgedReading, quiet: bool = False) -> Text:
    """A reading's status as a word. In a list, only what needs attention is coloured."""
    if not judged.in_force or (quiet and judged.verdict is Verdict.OK):
        return Text(status_word(judged), "" if quiet else "reverse")
    return Text(status_word(judged), BADGES[judged.verdict])
