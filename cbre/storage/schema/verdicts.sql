-- One workload on one state of the project. Positions and bitmaps below refer to `runs`.
CREATE TABLE campaigns (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,   -- hash of the workload, the scope and the limits
    manifest TEXT NOT NULL,     -- JSON: a hash for each file of the project
    kind TEXT NOT NULL,         -- pytest, unittest, function, inputs or command
    runs TEXT NOT NULL,         -- JSON: run ids
    baseline BLOB NOT NULL,     -- zlib of JSON: what the original does; only a cache
    traced INTEGER NOT NULL DEFAULT 0,  -- 1 if the slot "campaign" has its traces, 2 with sequences
    grouping TEXT,              -- JSON: the level and groups that its trials use
    assessment TEXT             -- JSON: the held-out positions and the settings of the comparison
);

-- Each answer, stored as it arrives, so that a rerun asks only for what is missing.
CREATE TABLE verdicts (
    campaign INTEGER NOT NULL,
    question TEXT NOT NULL,     -- hash of the faults and of the runs asked for
    failures BLOB NOT NULL,     -- zlib of JSON: the failing positions, by how they ended
    PRIMARY KEY (campaign, question)
) WITHOUT ROWID;

-- The finished results that estimates and reports are made from.
CREATE TABLE trials (
    id INTEGER PRIMARY KEY,
    campaign INTEGER NOT NULL,
    role TEXT NOT NULL,         -- single: measures a component; version: assessed; screen: first failure
    components TEXT NOT NULL,   -- JSON: names
    density REAL,               -- NULL where each fault was run on its own
    faults TEXT NOT NULL,       -- JSON: the faults, each with whether a run noticed it
    judged BLOB NOT NULL,       -- bitmap, high bit first
    failed BLOB NOT NULL        -- bitmap, high bit first
);
