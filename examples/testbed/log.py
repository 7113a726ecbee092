"""The SQLite file that holds every estimate and plan. A server resumes from it alone."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np

from protocol import Estimate, PlanRequest, Reply, encode

APPLICATION_ID = int.from_bytes(b"beam", "big")
FORMAT_VERSION = 1
LOCK_WAIT_S = 0.1  # short, because every radio waits meanwhile
FLOATS = "<f8"
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    logged_at REAL NOT NULL,      -- seconds since 1970, on the server's clock
    options TEXT NOT NULL         -- of the planners, as JSON
);
CREATE TABLE estimates (
    id INTEGER PRIMARY KEY,
    logged_at REAL NOT NULL,
    device TEXT NOT NULL,
    segment TEXT NOT NULL,
    time REAL NOT NULL,           -- on the radio's clock
    amplitude BLOB NOT NULL,      -- a little-endian double for each antenna
    phase BLOB NOT NULL,          -- the same, in radians
    digest BLOB NOT NULL UNIQUE   -- of the five columns above
);
CREATE INDEX estimates_by_device ON estimates (device, id);
CREATE TABLE plans (
    id INTEGER PRIMARY KEY,
    logged_at REAL NOT NULL,
    device TEXT NOT NULL,
    run INTEGER NOT NULL REFERENCES runs,
    newest_estimate INTEGER NOT NULL REFERENCES estimates,
    now REAL,
    reply TEXT NOT NULL           -- as JSON
);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class UnusableLog(Exception):
    """The file cannot serve as this server's log."""


class LoggedEstimate(NamedTuple):
    segment: str
    time: float
    amplitude: np.ndarray
    phase: np.ndarray


class Log:
    """A write is on the disk when its call returns, or when its `transaction` ends."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._database.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._database.commit()
        finally:
            self._database.rollback()

    def add_run(self, options: dict[str, Any]) -> None:
        self._database.execute(
            "INSERT INTO runs (logged_at, options) VALUES (?, ?)", (time.time(), encode(options))
        )

    def last_options(self) -> dict[str, Any]:
        row = self._database.execute("SELECT options FROM runs ORDER BY id DESC").fetchone()
        return json.loads(row["options"]) if row else {}

    def holds(self, estimate: Estimate) -> bool:
        query = "SELECT 1 FROM estimates WHERE digest = ?"
        return self._database.execute(query, (_digest(estimate),)).fetchone() is not None

    def add_estimate(self, estimate: Estimate) -> None:
        self._database.execute(
            "INSERT INTO estimates (logged_at, device, segment, time, amplitude, phase, digest) "
            "VALUES (:logged_at, :device, :segment, :time, :amplitude, :phase, :digest)",
            {
                "logged_at": time.time(),
                "device": estimate.device,
                "segment": estimate.segment,
                "time": estimate.time,
                "amplitude": _packed(estimate.amplitude),
                "phase": _packed(estimate.phase),
                "digest": _digest(estimate),
            },
        )

    def add_plan(self, request: PlanRequest, reply: Reply) -> None:
        self._database.execute(
            "INSERT INTO plans (logged_at, device, run, newest_estimate, now, reply) "
            "VALUES (:logged_at, :device, (SELECT max(id) FROM runs), "
            "(SELECT max(id) FROM estimates WHERE device = :device), :now, :reply)",
            {
                "logged_at": time.time(),
                "device": request.device,
                "now": request.now,
                "reply": encode(reply),
            },
        )

    def devices(self) -> Iterator[str]:
        """One look-up for each, since SELECT DISTINCT may read the index of the whole log."""
        query = "SELECT min(device) FROM estimates WHERE device > ?"
        device = ""
        while (device := self._database.execute(query, (device,)).fetchone()[0]) is not None:
            yield device

    def newest_estimates(self, device: str, count: int) -> list[LoggedEstimate]:
        """Oldest first."""
        rows = self._database.execute(
            "SELECT segment, time, amplitude, phase FROM estimates "
            "WHERE device = ? ORDER BY id DESC LIMIT ?",
            (device, count),
        ).fetchall()
        return [
            LoggedEstimate(
                segment=row["segment"],
                time=row["time"],
                amplitude=np.frombuffer(row["amplitude"], FLOATS),
                phase=np.frombuffer(row["phase"], FLOATS),
            )
            for row in reversed(rows)
        ]


@contextmanager
def open_log(path: Path) -> Iterator[Log]:
    """Others may read the log meanwhile, but no second server may open it."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise UnusableLog(f"there is no folder {path.parent}")
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(f"{path}.lock", timeout=0))
        except filelock.Timeout:
            raise UnusableLog("another server is using it") from None
        except OSError as error:
            raise UnusableLog(str(error)) from None
        database = sqlite3.connect(path, timeout=LOCK_WAIT_S, isolation_level=None)
        stack.callback(database.close)
        database.row_factory = sqlite3.Row
        _prepare(database)
        yield Log(database)


def _prepare(database: sqlite3.Connection) -> None:
    is_new = database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0
    application_id = database.execute("PRAGMA application_id").fetchone()[0]
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if not is_new and application_id != APPLICATION_ID:
        raise UnusableLog("it is the database of another program")
    if version > FORMAT_VERSION:
        raise UnusableLog(
            f"it has format {version}, and this server reads up to {FORMAT_VERSION}; "
            "use a newer beambook"
        )
    database.execute("PRAGMA journal_mode = WAL")  # so that a reader does not stop the server
    database.execute("PRAGMA synchronous = FULL")  # in WAL mode, anything less syncs no commit
    database.execute("PRAGMA fullfsync = ON")  # on macOS, fsync alone leaves the drive's cache
    if is_new:
        database.executescript(SCHEMA)


def _packed(values: list[float]) -> bytes:
    return np.array(values, FLOATS).tobytes()


def _digest(estimate: Estimate) -> bytes:
    """The same for an estimate that is sent again, whatever the `id` of its request."""
    heading = json.dumps([estimate.device, estimate.segment, estimate.time]).encode()
    return hashlib.sha256(heading + _packed(estimate.amplitude) + _packed(estimate.phase)).digest()
