-- One execution of a workload. A slot's traces are the runs of all its recordings.
CREATE TABLE recordings (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- a later recording has a higher id
    slot TEXT NOT NULL,         -- run: the user's; campaign: written by measure and assess
    kind TEXT NOT NULL,         -- pytest, unittest, function, inputs, command, python or coverage
    command TEXT NOT NULL,      -- JSON: words
    status INTEGER NOT NULL,    -- the subject's exit status
    partial INTEGER NOT NULL,   -- 1 if the subject ended before all its runs did
    sources TEXT NOT NULL,      -- JSON: the SHA-256 of each file in scope
    shared TEXT NOT NULL,       -- JSON: the calls that belong to no run, by function
    warnings TEXT NOT NULL      -- JSON: messages
);

-- Every function in scope, also those that never ran.
CREATE TABLE functions (
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    number INTEGER NOT NULL,
    name TEXT NOT NULL,         -- module:qualname
    coverage TEXT,              -- JSON: lines, branches, the lines reached, the branches reached
    PRIMARY KEY (recording, number)
) WITHOUT ROWID;

-- All blobs are little-endian.
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    recording INTEGER NOT NULL REFERENCES recordings ON DELETE CASCADE,
    name TEXT NOT NULL,
    outcome TEXT,               -- passed, failed or skipped; NULL if unknown
    markers TEXT,               -- JSON: names; NULL for none
    numbers BLOB NOT NULL,      -- 32-bit integers: the functions executed, in ascending order
    counts BLOB NOT NULL        -- doubles: the calls of each
);
CREATE INDEX runs_by_recording ON runs (recording);

-- Only for runs that were recorded with --sequence.
CREATE TABLE calls (
    run INTEGER PRIMARY KEY REFERENCES runs ON DELETE CASCADE,
    cut INTEGER NOT NULL,       -- 1 if the sequence lacks calls
    edges BLOB NOT NULL,        -- 8 bytes each: caller, callee, count, the next caller, ...
    sequence BLOB NOT NULL      -- zlib; 4 bytes each: n functions, then n distances to the caller
);
