"""The database's tables. `at` is the wall clock, and `calendar_s` is one that never jumps."""

MIGRATIONS = (
    """
    CREATE TABLE folder (simulated INTEGER NOT NULL, calendar_s REAL NOT NULL, at REAL NOT NULL);
    CREATE TABLE learned (
        machine TEXT NOT NULL, identity TEXT NOT NULL, content TEXT NOT NULL, at REAL NOT NULL,
        crc32 INTEGER NOT NULL,
        PRIMARY KEY (machine, identity)
    );
    CREATE TABLE readings (
        machine TEXT NOT NULL, part TEXT NOT NULL, calendar_s REAL NOT NULL, at REAL NOT NULL,
        operating_s REAL NOT NULL, value REAL NOT NULL,
        PRIMARY KEY (machine, part, calendar_s)
    ) WITHOUT ROWID;
    CREATE TABLE maintenance (
        run INTEGER NOT NULL, number INTEGER NOT NULL, calendar_s REAL NOT NULL, at REAL NOT NULL,
        machine TEXT NOT NULL, part TEXT NOT NULL, action TEXT NOT NULL, note TEXT NOT NULL,
        sender TEXT NOT NULL,
        UNIQUE (run, number)
    );
    CREATE TABLE alarms (
        run INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL,
        machine TEXT NOT NULL, name TEXT NOT NULL, active INTEGER NOT NULL, detail TEXT NOT NULL,
        UNIQUE (run, number)
    );
    CREATE TABLE commands (
        run INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL,
        machine TEXT NOT NULL, command_id INTEGER NOT NULL, command TEXT NOT NULL,
        arguments TEXT NOT NULL, sender TEXT NOT NULL, result TEXT NOT NULL, reason TEXT NOT NULL,
        UNIQUE (run, number)
    );
    CREATE INDEX running ON commands (run, machine, command_id) WHERE result = 'running';
    """,
    """
    CREATE TABLE samples (
        machine TEXT NOT NULL, signal TEXT NOT NULL, at REAL NOT NULL, value REAL,
        PRIMARY KEY (machine, signal, at)
    ) WITHOUT ROWID;
    CREATE TABLE unacknowledged (
        machine TEXT NOT NULL, name TEXT NOT NULL, at REAL NOT NULL, detail TEXT NOT NULL,
        PRIMARY KEY (machine, name)
    );
    CREATE TABLE acts (
        at REAL NOT NULL, sender TEXT NOT NULL, action TEXT NOT NULL, detail TEXT NOT NULL
    );
    CREATE TABLE refusals (
        at REAL NOT NULL, sender TEXT NOT NULL, action TEXT NOT NULL, detail TEXT NOT NULL,
        reason TEXT NOT NULL
    );
    CREATE VIEW audit AS
        SELECT at, sender, machine || '.' || command AS action, arguments AS detail, result, reason
        FROM commands
        UNION ALL SELECT *, 'done', '' FROM acts
        UNION ALL SELECT at, sender, action, detail, 'refused', reason FROM refusals;
    """,
)
"""The format is the number of these that have been applied. Only ever add to the end."""
