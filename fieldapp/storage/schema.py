"""The survey file's tables and views. docs/survey-format.md describes them."""

from collections.abc import Mapping

from sqlite_utils import Database, Migrations

APPLICATION_ID = int.from_bytes(b"FLDA")
FORMAT_VERSION = 3

migrations = Migrations("fieldapp")


def _latest(kinds: str, target: str, key: str) -> str:
    """SQL for `key` in the last entry of these kinds that is about `target` and has that key.

    The plus keeps SQLite from going through all entries of the kind for each target.
    """
    return f"""(select json_extract(later.body, '$.{key}') from entries as later
        where later.target = {target} and +later.kind in ({kinds})
            and json_type(later.body, '$.{key}') is not null
        order by later.tick desc, later.device desc, later.id desc limit 1)"""


def _corrected(key: str) -> str:
    latest = _latest("'correction'", "entry.id", key)
    return f"coalesce({latest}, json_extract(entry.body, '$.{key}'))"


@migrations()
def m001_entries(db: Database) -> None:
    statements = [
        """create table entries (
            id text primary key,
            device text not null,
            seq integer not null,
            tick integer not null,
            utc text not null,
            operator text not null,
            kind text not null,
            station text,
            target text,
            body text not null,
            raw blob)""",
        "create index entries_by_device on entries (device, seq)",
        "create index entries_by_tick on entries (tick)",
        "create index entries_by_kind on entries (kind, tick)",
        "create index entries_by_station on entries (station, tick)",
        "create index entries_by_target on entries (target) where target is not null",
        """create table series (
            record text not null,
            first_byte integer not null,
            bytes blob not null,
            primary key (record, first_byte))""",
        *(
            f"""create trigger {table}_never_{verb} before {verb} on {table}
            begin select raise(abort, 'entries are only ever added'); end"""
            for table in ("entries", "series")
            for verb in ("update", "delete")
        ),
        "pragma user_version = 1",
    ]
    for statement in statements:
        db.execute(statement)


def _own_tables(create: str) -> list[str]:
    """The tables of what this file knows for itself. They never travel with the entries."""
    return [
        f"{create} table arrived (station text primary key) without rowid",
        f"{create} table heard (device text primary key, utc text not null) without rowid",
        f"""{create} table set_aside (
            sha256 text primary key,
            utc text not null,
            source text not null,
            reason text not null,
            payload blob not null)""",
    ]


def _views(create: str) -> list[str]:
    decisions = "'strike', 'restore', 'overrule'"
    control = _latest("'control'", "entry.id", "control")
    return [
        f"""{create} view stations as select
            entry.id,
            json_extract(entry.body, '$.method') as method,
            {_corrected("name")} as name,
            {_corrected("line")} as line,
            {_corrected("place")} as place,
            {_corrected("crew")} as crew,
            entry.device,
            entry.utc,
            entry.tick
        from entries as entry where entry.kind = 'station'""",
        f"""{create} view readings as select
            entry.id,
            entry.station as station_id,
            stations.method,
            stations.name as station,
            stations.line,
            {_corrected("position")} as position,
            json_extract(entry.body, '$.values') as measured,
            coalesce({_latest(decisions, "entry.id", "struck")}, 0) as struck,
            coalesce({_latest(decisions, "entry.id", "overruled")}, 0) as overruled,
            coalesce({control}, json_extract(entry.body, '$.control'), 0) as control,
            json_extract(entry.body, '$.origin.simulated') as simulated,
            json_extract(entry.body, '$.origin.instrument') as instrument,
            json_extract(entry.body, '$.origin.operator') as operator,
            json_extract(entry.body, '$.utc') as utc,
            entry.tick,
            entry.raw
        from entries as entry join stations on stations.id = entry.station
        where entry.kind = 'reading'""",
    ]


@migrations()
def m002_crews(db: Database) -> None:
    for statement in (*_own_tables("create"), "pragma user_version = 2"):
        db.execute(statement)


_DIRECTORY = f"""select entry.id, json_extract(entry.body, '$.method') as method,
        {_corrected("name")} as name, {_corrected("line")} as line, {_corrected("setup")} as setup,
        entry.device, entry.tick
    from entries as entry where entry.kind = 'station' and json_valid(entry.body)"""


@migrations()
def m003_directory(db: Database) -> None:
    """Add the directory, which follows the entries and finds a station without reading them all."""
    changed = "iif(new.kind = 'station', new.id, new.target)"
    statements = [
        "drop view if exists readings",
        "drop view if exists stations",
        *_views("create"),
        "create table directory (id primary key, method, name, line, setup, device, tick)",
        "create index directory_by_name on directory (name)",
        "create index directory_by_line on directory (method, line)",
        f"insert into directory {_DIRECTORY}",
        f"""create trigger directory_follows after insert on entries
        when new.kind in ('station', 'correction') and json_valid(new.body) begin
            delete from directory where id = {changed};
            insert into directory {_DIRECTORY} and entry.id = {changed};
        end""",
        "pragma user_version = 3",
    ]
    for statement in statements:
        db.execute(statement)


def stand_ins(version: int) -> list[str]:
    """SQL that shows an older file to one reader in today's format, and copies none of it."""
    return [
        "pragma temp_store = memory",
        *(_own_tables("create temp") if version < 2 else ()),
        *_views("create temp"),
        f"create temp view directory as {_DIRECTORY}",
    ]


def method_view(method: str, columns: Mapping[str, str]) -> tuple[str, str]:
    """The name and SQL of `<method>_readings`, for people who open the file in other tools."""
    name = f"{method}_readings"
    own = "".join(f"{expression} as {column}, " for column, expression in columns.items())
    sql = (
        f"CREATE VIEW {name} as select station, line, {own}struck, overruled, control, "
        "simulated, instrument, operator, utc, id from readings "
        f"where method = '{method}' order by tick"
    )
    return name, sql
