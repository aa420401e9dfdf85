"""Checks a survey file as it lies on the disk, and changes nothing in it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.locks import ResourceLock
from fieldapp.host import health
from fieldapp.host.finding import Finding, clock_remedy, read_only
from fieldapp.host.holders import holders
from fieldapp.storage import wal_files
from fieldapp.storage.database import has_lost_version
from fieldapp.storage.errors import DamagedEntry, decoding_rows, rescue_advice, stray_wal_advice
from fieldapp.storage.schema import APPLICATION_ID, FORMAT_VERSION
from fieldapp.storage.signature import RawFile, was_survey


def survey_findings(path: Path | None) -> Iterator[Finding]:
    if path is None:
        yield Finding("survey", "no_survey", _("No survey has been used yet."))
        return
    try:
        real = path.resolve(strict=True)
        if not real.is_file():
            yield _foreign(path)
            return
        if wal_files.is_only_wal_left(real):
            yield _damaged(path, _("only its -wal is left"))
            return
        beside = [real.with_name(real.name + suffix) for suffix in ("-wal", "-journal")]
        journals = [one for one in beside if one.exists() and one.stat().st_size]
        in_use = _in_use(real)
        # Even a reader would leave a -wal and a -shm beside a file that was copied while open.
        # A -journal bars readers, and in a survey it covers only the header's switch of mode.
        mode = "mode=ro" if beside[0] in journals or in_use else "immutable=1"
        if in_use:
            yield in_use
        if not os.access(real, os.W_OK):
            yield read_only(path)
        with closing(RawFile(real)) as raw:
            strays = wal_files.wals_set_aside(real)
            if wal_files.has_stray_wal(real, raw):
                strays.append(journals.pop(0))
                db = wal_files.connect_without_wal(real)
            elif not in_use and wal_files.is_frozen(real, raw):
                db = wal_files.connect_frozen(real)
            else:
                db = sqlite3.connect(wal_files.sqlite_uri(real, mode), uri=True)
            with closing(db):
                if journals and not in_use:
                    yield _leftover(journals[0])
                yield from map(_stray, strays)
                yield from _contents(db, path)
    except sqlite3.OperationalError as error:
        is_malformed = error.sqlite_errorname == "SQLITE_ERROR"
        yield _damaged(path, str(error)) if is_malformed else _unreadable(path, str(error))
    except sqlite3.Error as error:
        is_foreign = error.sqlite_errorname == "SQLITE_NOTADB" and not was_survey(path)
        yield _foreign(path) if is_foreign else _damaged(path, str(error))
    except OSError as error:
        yield _unreadable(path, os_cause(error))
    except RuntimeError as error:  # A loop of links.
        yield _unreadable(path, str(error))
    except (DamagedEntry, UnicodeDecodeError) as error:
        yield _damaged(path, str(error.__cause__ or error))
    except (ValueError, TypeError) as error:
        message = _("{path} could not be checked.", path=path)
        yield Finding("survey", "unchecked", message, report_bug(error))


def _contents(db: sqlite3.Connection, path: Path) -> Iterator[Finding]:
    if db.execute("pragma application_id").fetchone()[0] != APPLICATION_ID:
        yield _foreign(path)
        return
    (version,) = db.execute("pragma user_version").fetchone()
    message = _("{path} is in format {version}.", path=path, version=version)
    if version > FORMAT_VERSION:
        yield Finding("survey", "later_format", message, _("Update fieldapp to open it."))
        return
    if has_lost_version(db):
        yield _damaged(path, _("its format is not stated"))
        return
    yield Finding("survey", "format", message)
    (verdict,) = db.execute("pragma integrity_check(1)").fetchone()
    if verdict != "ok":
        yield _damaged(path, verdict.splitlines()[-1])
        return
    # To SQLite a text is any bytes, so its own check passes a row that was overwritten within.
    unreadable = "select count(*), coalesce(sum(not json_valid(body)), 0) from entries"
    count, spoilt = db.execute(unreadable).fetchone()
    if spoilt:
        yield _damaged(path, _("entries that can't be read: {count}", count=spoilt))
        return
    yield Finding("survey", "intact", _("The file is intact. Entries: {count}.", count=count))
    yield from _set_aside(db)
    (latest,) = db.execute("select max(utc) from entries").fetchone()
    with decoding_rows():
        ahead = datetime.fromisoformat(latest) - datetime.now(UTC) if latest else timedelta()
    if ahead > health.CLOCK_TOLERANCE:
        message = _(
            "An entry is dated {time}: this clock is behind, or its writer's was ahead.",
            time=latest,
        )
        yield Finding("clock", "clock_behind", message, clock_remedy())


def _set_aside(db: sqlite3.Connection) -> Iterator[Finding]:
    if not db.execute("select 1 from sqlite_master where name = 'set_aside'").fetchone():
        return
    query = "select count(*), source, reason, max(utc) from set_aside"
    count, source, reason, _utc = db.execute(query).fetchone()
    if count:
        yield Finding(
            "survey",
            "set_aside",
            _(
                "Messages set aside: {count}. The last, from {source}: {reason}",
                count=count,
                source=source,
                reason=reason,
            ),
            _("Give all devices the same release, and merge the sender's file."),
        )


def _in_use(path: Path) -> Finding | None:
    """It is no fault, as `doctor` may well be run in the middle of the day's work."""
    advice = _("Close it before copying the file, or copy it with `fieldapp backup`.")
    if users := holders(path):
        message = _("{path} is open in {holders}.", path=path, holders=", ".join(users))
        return Finding("survey", "in_use", f"{message} {advice}")
    try:  # Windows, or another user's process, shows only by its claim.
        ResourceLock(str(path), str(path)).release()
    except UserError as refusal:
        return Finding("survey", "in_use", f"{refusal} {advice}")
    return None


def _leftover(journal: Path) -> Finding:
    return Finding(
        "survey",
        "leftover_wal",
        _("{path} was left by a crash or a power cut, and may hold readings.", path=journal),
        _("Don't delete it. Resume the survey and quit, and the file is whole again."),
    )


def _stray(wal: Path) -> Finding:
    return Finding(
        "survey",
        "stray_wal",
        _("{path} belongs to a file that was copied over, and may hold readings.", path=wal),
        stray_wal_advice(),
    )


def _foreign(path: Path) -> Finding:
    message = _("{path} is not a fieldapp survey.", path=path)
    return Finding("survey", "not_a_survey", message, _("Name the survey's .sqlite file."))


def _unreadable(path: Path, cause: str) -> Finding:
    remedy = _("Check the name, the drive and the file's permissions.")
    return Finding("survey", "unreadable", f"{path}: {cause}.", remedy)


def _damaged(path: Path, cause: str) -> Finding:
    return Finding(
        "survey",
        "damaged",
        _("{path} is damaged: {cause}.", path=path, cause=cause),
        rescue_advice(),
    )
