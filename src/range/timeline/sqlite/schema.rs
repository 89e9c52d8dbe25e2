//! Opening a database: telling ours from others, and creating the tables.

use std::{
    fs,
    path::Path,
    thread,
    time::{Duration, Instant},
};

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use super::failure::{Failure, Outcome};
use crate::{error::Error, range::timeline::storage::newer};

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"TPTL");
const VERSION: u32 = 1;

/// Another process's addition takes milliseconds, so a lock held this long is somebody else's.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// About as long as the commit that is being waited for.
const RETRY_INTERVAL: Duration = Duration::from_millis(5);

const TABLES: &str = "
CREATE TABLE timelines (
    id INTEGER PRIMARY KEY,
    key BLOB NOT NULL UNIQUE,
    layout TEXT NOT NULL
) STRICT;
CREATE TABLE periods (
    timeline INTEGER NOT NULL,
    latest INTEGER NOT NULL,
    earliest INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (timeline, latest)
) STRICT, WITHOUT ROWID;
CREATE TABLE entries (
    timeline INTEGER NOT NULL,
    time INTEGER NOT NULL,
    place INTEGER NOT NULL,
    value BLOB NOT NULL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (timeline, time, place)
) STRICT, WITHOUT ROWID;";

/// `path` is absolute, so SQLite takes it neither for `:memory:` nor for a URI.
pub(super) fn connect(path: &Path) -> Outcome<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE
        | OpenFlags::SQLITE_OPEN_CREATE
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA cell_size_check = ON")?;
    Ok(connection)
}

/// Makes the database ready for use. One that is refused is not changed.
pub(super) fn prepare(connection: &mut Connection, path: &Path) -> Outcome<()> {
    let is_new = is_empty(connection)?;
    check_length(connection, path, is_new)?;
    if is_new {
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Another process may have been faster.
        if is_empty(&transaction)? {
            transaction.execute_batch(TABLES)?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", VERSION)?;
        }
        transaction.commit()?;
    }
    use_write_ahead_log(connection)
}

/// Fails unless the database is empty or ours.
fn is_empty(connection: &Connection) -> Outcome<bool> {
    let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                 FROM pragma_application_id, pragma_user_version";
    let marks: (i32, i32, i64) = connection.query_row(query, [], |row| row.try_into())?;
    match (marks.0, marks.1.cast_unsigned(), marks.2) {
        (0, 0, 0) => Ok(true),
        (APPLICATION_ID, VERSION, _) => Ok(false),
        (APPLICATION_ID, 0, _) => Err(Failure::damaged("it has no version")),
        (APPLICATION_ID, version, _) => Err(newer(version, VERSION).into()),
        _ => {
            let message = "this database belongs to another application";
            Err(Error::invalid_input(message)
                .with_remedy("choose another file")
                .into())
        }
    }
}

/// SQLite notices missing pages, but reads the missing part of a page as zeros.
fn check_length(connection: &Connection, path: &Path, is_new: bool) -> Outcome<()> {
    let page_len: u32 = connection.query_row("PRAGMA page_size", [], |row| row.get(0))?;
    let len = fs::metadata(path)?.len();
    // After a crash, the log may have the rest of the page.
    let is_sound =
        || connection.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0));
    if len.is_multiple_of(page_len.into()) || (!is_new && is_sound()? == "ok") {
        return Ok(());
    }
    Err(Failure::damaged(format_args!(
        "{len} bytes is not a whole number of pages, so it is cut short or no database"
    )))
}

/// With the log, readers go on during a write. SQLite does not wait for the lock that the change needs.
fn use_write_ahead_log(connection: &Connection) -> Outcome<()> {
    let start = Instant::now();
    loop {
        match connection.query_row("PRAGMA journal_mode = WAL", [], |_| Ok(())) {
            Err(error)
                if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                    && start.elapsed() < BUSY_TIMEOUT =>
            {
                thread::sleep(RETRY_INTERVAL);
            }
            outcome => return Ok(outcome?),
        }
    }
}
