"""Creating, recognising and opening a history's file."""

import lzma
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec

from ...errors import InputError

FORMAT = 1
_APPLICATION = int.from_bytes(b"GTOP")


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}-{suffix}")


def connect(path: Path, how: str, wait_seconds: float) -> sqlite3.Connection:
    """`how` is SQLite's `mode=ro`, `mode=rw` or `immutable=1`. Transactions are explicit."""
    uri = f"{path.absolute().as_uri()}?{how}"
    return sqlite3.connect(uri, wait_seconds, isolation_level=None, check_same_thread=False, uri=True)


@contextmanager
def transaction(db: sqlite3.Connection, kind: str = "IMMEDIATE") -> Iterator[sqlite3.Connection]:
    db.execute(f"BEGIN {kind}")
    try:
        yield db
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


@contextmanager
def explained(name: object, verb: str) -> Iterator[None]:
    """A damaged, locked or forbidden file is bad input, and no fault of ours."""
    try:
        yield
    except (sqlite3.DatabaseError, zlib.error, lzma.LZMAError, msgspec.DecodeError) as error:
        raise InputError(f"{name}: cannot be {verb}: {error}") from None


def is_history(path: str | Path) -> bool:
    """Whether this is an SQLite file, however damaged or new, as opposed to a study or a case."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return False
    try:
        return _identity(Path(path).resolve()) != (0, 0)
    except sqlite3.Error as error:
        return error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN)


def check_format(path: Path) -> None:
    """Refuse what this version cannot read, having written nothing."""
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError("is not a file" if os.path.exists(path) else "no such history")  # noqa: PTH110
    try:
        application, version = _identity(path)
    except sqlite3.Error as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
            raise InputError(f"cannot be read: {error}") from None
        application = version = 0
    if application != _APPLICATION:
        raise InputError("is not a gridtop history")
    if version > FORMAT:
        raise InputError(f"has format {version}, and this gridtop reads up to {FORMAT}: use a newer one")


def _identity(path: Path) -> tuple[int, int]:
    # Read through SQLite, since closing a file of our own would drop this process's locks on it.
    with closing(connect(path, "mode=ro" if beside(path, "wal").exists() else "immutable=1", 2)) as db:
        return db.execute("PRAGMA application_id").fetchone()[0], db.execute(
            "PRAGMA user_version"
        ).fetchone()[0]


def create(path: Path) -> None:
    """An empty history, which appears whole or not at all. The caller holds the engine's lock."""
    draft = beside(path, "new")
    for leftover in (draft, beside(path, "wal"), beside(path, "shm")):
        leftover.unlink(missing_ok=True)
    try:
        draft.touch(0o666)  # SQLite's own 0644 would keep a group of operators from acknowledging
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(
                "PRAGMA page_size = 1024; PRAGMA journal_mode = OFF;"  # each row leaves less of a page unused
                f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {FORMAT};"
                f"BEGIN; {Path(__file__).with_name('schema.sql').read_text()} COMMIT;"
            )
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
