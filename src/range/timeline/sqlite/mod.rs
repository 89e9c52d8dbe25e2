//! [`SqliteStorage`]: timelines in a database, of which only what is asked for is read.

mod failure;
mod rows;
mod schema;

use std::{
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use failure::Outcome;
use rows::{Pick, Rows};
use rusqlite::{Connection, TransactionBehavior};

use super::{Record, Segment, Storage};
use crate::sys::lock::Mutex;
use crate::sys::process::{PerProcess, inherited};
use crate::{error::Result, range::span::Span, sys::file::create_folder};

/// Timelines in one SQLite database, with no entries kept in memory. Put a
/// [`LayeredStorage`](super::LayeredStorage) in front for that.
///
/// Each addition is one durable transaction. Several storages, in any processes on one machine, may
/// share a database, and each sees what the others add.
///
/// ```
/// use terrapage::range::{Segment, SqliteStorage, TimelineCache};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("surveys.sqlite");
/// let open = || -> terrapage::Result<TimelineCache<str, (i64, f32)>> {
///     let builder = TimelineCache::builder(|_, request| {
///         Ok(Segment::new(request.range(), vec![(request.start(), 412.5)]))
///     });
///     builder.storage(SqliteStorage::open(&path)?).build()
/// };
/// open()?.get("dam", 0..=9)?;
/// assert_eq!(open()?.get_cached("dam", 0..=9)?, Some(vec![(0, 412.5)]));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct SqliteStorage {
    path: PathBuf,
    /// SQLite allows a forked child neither to use nor to close its parent's.
    connections: PerProcess<Connections>,
}

/// Two, so that a commit does not hold up reads.
struct Connections {
    reader: Mutex<Connection>,
    writer: Mutex<Connection>,
}

impl std::fmt::Debug for SqliteStorage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SqliteStorage")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}

impl SqliteStorage {
    /// Opens the database at `path`, and creates it and its folder if need be.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for another application's database,
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for a newer version of ours, and
    /// [`Corrupt`](crate::ErrorKind::Corrupt) for a file that is cut short or no database. None of
    /// those is changed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::connect(path).map_err(|failure| failure.0.context(path.display()))
    }

    fn connect(path: &Path) -> Outcome<Self> {
        let path = std::path::absolute(path)?;
        path.parent().map_or(Ok(()), create_folder)?;
        let mut writer = schema::connect(&path)?;
        schema::prepare(&mut writer, &path)?;
        Ok(Self {
            connections: PerProcess::with(Connections {
                reader: Mutex::new(schema::connect(&path)?),
                writer: Mutex::new(writer),
            }),
            path,
        })
    }

    fn connections(&self) -> Result<&Connections> {
        (self.connections.get())
            .ok_or_else(|| inherited("the connection").context(self.path.display()))
    }

    /// What `look` finds in the rows of `key`, or nothing if it has none.
    fn read<R: Default>(
        &self,
        key: &str,
        layout: &str,
        look: impl FnOnce(Rows<'_>) -> Outcome<R>,
    ) -> Result<R> {
        let connection = self.connections()?.reader.lock();
        let found =
            Rows::find(&connection, key, layout).and_then(|rows| rows.map(look).transpose());
        self.named(found).map(Option::unwrap_or_default)
    }

    fn write<T: Record>(&self, key: &str, segment: &Segment<T>) -> Outcome<()> {
        let mut connection = self.connections()?.writer.lock();
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        Rows::find_or_create(&transaction, key, T::LAYOUT)?.add(segment)?;
        Ok(transaction.commit()?)
    }

    fn named<R>(&self, outcome: Outcome<R>) -> Result<R> {
        outcome.map_err(|failure| failure.0.context(self.path.display()))
    }
}

impl<T: Record> Storage<T> for SqliteStorage {
    fn periods(&self, key: &str, within: RangeInclusive<i64>) -> Result<Vec<RangeInclusive<i64>>> {
        let span = Span::of(&within);
        let held = self
            .read(key, T::LAYOUT, |rows| rows.periods(span))?
            .into_iter();
        let parts = held.filter_map(|period| period.overlap(span));
        Ok(parts.map(Span::range).collect())
    }

    fn period_at_or_before(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        Ok(self
            .read(key, T::LAYOUT, |rows| rows.period_at_or_before(time))?
            .map(Span::range))
    }

    fn period_at_or_after(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        Ok(self
            .read(key, T::LAYOUT, |rows| rows.period_at_or_after(time))?
            .map(Span::range))
    }

    fn entries(&self, key: &str, period: RangeInclusive<i64>) -> Result<Vec<T>> {
        self.read(key, T::LAYOUT, |rows| {
            rows.entries(Span::of(&period), Pick::All)
        })
    }

    fn edges(&self, key: &str, period: RangeInclusive<i64>) -> Result<Option<(T, T)>> {
        self.read(key, T::LAYOUT, |rows| {
            let edge = |pick| (rows.entries::<T>(Span::of(&period), pick)).map(|mut one| one.pop());
            Ok(edge(Pick::First)?.zip(edge(Pick::Last)?))
        })
    }

    fn add(&self, key: &str, segment: Segment<T>) -> Result<()> {
        // A stray entry would be lost, or turn up in another period.
        segment.verify()?;
        self.named(self.write(key, &segment))
    }
}
