-- Format 1. Times are microseconds since 1970 in UTC. Each BLOB but a digest is packed as packing.py describes.

CREATE TABLE network (digest BLOB PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE study (id INTEGER PRIMARY KEY, since INTEGER NOT NULL, network BLOB NOT NULL, data BLOB NOT NULL);

-- What the feed gave, and which of it is still to be assessed.
CREATE TABLE snapshot (time INTEGER PRIMARY KEY, network BLOB, data BLOB NOT NULL);
CREATE INDEX snapshot_network ON snapshot (network) WHERE network IS NOT NULL;
CREATE TABLE queue (time INTEGER PRIMARY KEY, arrived INTEGER NOT NULL, results TEXT NOT NULL);

-- One narrow row for each assessed snapshot, for seeking. `onset` is 2 where an alarm began, 1 a warning.
CREATE TABLE assessed (time INTEGER PRIMARY KEY, study INTEGER NOT NULL, onset INTEGER NOT NULL);
CREATE INDEX assessed_onset ON assessed (time, onset) WHERE onset > 0;
-- `conditions` has what the snapshot shows alone, `findings`, and what then stood after deadbands, `standing`.
CREATE TABLE outline (time INTEGER PRIMARY KEY, data BLOB NOT NULL, conditions BLOB NOT NULL);
-- A snapshot that is assessed but has no detail was corrected, and waits to be assessed again.
CREATE TABLE detail (time INTEGER PRIMARY KEY, data BLOB NOT NULL);

-- A headline that was not computed has no row.
CREATE TABLE path (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE headline (
    path INTEGER NOT NULL, time INTEGER NOT NULL, value REAL NOT NULL, PRIMARY KEY (path, time)
) WITHOUT ROWID;

CREATE TABLE alarm (
    id TEXT PRIMARY KEY, condition TEXT NOT NULL, raised INTEGER NOT NULL, time INTEGER, active INTEGER NOT NULL,
    acknowledged INTEGER NOT NULL, user TEXT NOT NULL, shelved_until INTEGER
);
CREATE TABLE journal (
    id INTEGER PRIMARY KEY, at INTEGER NOT NULL, action TEXT NOT NULL, user TEXT NOT NULL, priority TEXT,
    message TEXT NOT NULL, time INTEGER
);
CREATE TABLE problem (message TEXT PRIMARY KEY, at INTEGER NOT NULL);

-- The last engine's status as JSON, in one row. While it runs, the file HISTORY-engine has a newer one.
CREATE TABLE engine (id INTEGER PRIMARY KEY CHECK (id = 1), status TEXT NOT NULL);
