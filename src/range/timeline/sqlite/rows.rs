//! The rows of one timeline. Every value is bound, so no key or entry is ever part of a statement.

use rusqlite::{Connection, OptionalExtension};
use twox_hash::XxHash3_64;

use super::failure::{Failure, Outcome};
use crate::range::{
    span::Span,
    timeline::{
        Record, Segment,
        entry::{decoded, encoded},
        storage::other_layout,
    },
};

pub(super) struct Rows<'a> {
    connection: &'a Connection,
    timeline: i64,
}

/// Which entries of a period to read.
#[derive(Clone, Copy)]
pub(super) enum Pick {
    All,
    First,
    Last,
}

impl<'a> Rows<'a> {
    /// Fails if the timeline's entries have another `layout`.
    pub fn find(connection: &'a Connection, key: &str, layout: &str) -> Outcome<Option<Self>> {
        let query = "SELECT id, layout FROM timelines WHERE key = ?";
        let found = connection.query_row(query, [key.as_bytes()], |row| {
            <(i64, String)>::try_from(row)
        });
        match found.optional()? {
            Some((_, stored)) if stored != layout => Err(other_layout(&stored, layout).into()),
            found => Ok(found.map(|(timeline, _)| Self {
                connection,
                timeline,
            })),
        }
    }

    pub fn find_or_create(connection: &'a Connection, key: &str, layout: &str) -> Outcome<Self> {
        if let Some(rows) = Self::find(connection, key, layout)? {
            return Ok(rows);
        }
        let insert = "INSERT INTO timelines (key, layout) VALUES (?, ?)";
        connection.execute(insert, (key.as_bytes(), layout))?;
        let timeline = connection.last_insert_rowid();
        Ok(Self {
            connection,
            timeline,
        })
    }

    /// The whole periods that overlap `span`, which may reach past the ends of time.
    pub fn periods(&self, span: Span) -> Outcome<Vec<Span>> {
        let mut query = self.connection.prepare(
            "SELECT earliest, latest, checksum FROM periods
             WHERE timeline = ? AND latest >= ? ORDER BY latest",
        )?;
        let from = span.start.max(i64::MIN.into()) as i64;
        let (mut rows, mut periods) = (query.query((self.timeline, from))?, Vec::new());
        while let Some(row) = rows.next()? {
            let period = self.period_in(row)?;
            if period.start > span.end {
                break;
            }
            periods.push(period);
        }
        Ok(periods)
    }

    pub fn period_at_or_after(&self, time: i64) -> Outcome<Option<Span>> {
        self.first_period("latest >= ? ORDER BY latest", time)
    }

    pub fn period_at_or_before(&self, time: i64) -> Outcome<Option<Span>> {
        match self.period_at_or_after(time)? {
            Some(period) if period.start <= time.into() => Ok(Some(period)),
            _ => self.first_period("latest < ? ORDER BY latest DESC", time),
        }
    }

    fn first_period(&self, condition: &'static str, time: i64) -> Outcome<Option<Span>> {
        let mut query = self.connection.prepare(&format!("SELECT earliest, latest, checksum FROM periods WHERE timeline = ? AND {condition} LIMIT 1"))?;
        query
            .query((self.timeline, time))?
            .next()?
            .map(|row| self.period_in(row))
            .transpose()
    }

    fn period_in(&self, row: &rusqlite::Row<'_>) -> Outcome<Span> {
        let (earliest, latest, checksum): (i64, i64, i64) = row.try_into()?;
        match checksum == self.checksum(earliest, latest, &[]) {
            true => Ok(Span::of(&(earliest..=latest))),
            false => Err(Failure::damaged("a period does not match its checksum")),
        }
    }

    pub fn entries<T: Record>(&self, span: Span, pick: Pick) -> Outcome<Vec<T>> {
        let order = match pick {
            Pick::All => "time, place",
            Pick::First => "time, place LIMIT 1",
            Pick::Last => "time DESC, place DESC LIMIT 1",
        };
        let mut query = self.connection.prepare(&format!(
            "SELECT time, place, value, checksum FROM entries
             WHERE timeline = ? AND time BETWEEN ? AND ? ORDER BY {order}"
        ))?;
        let (start, end) = span.range::<i64>().into_inner();
        let (mut rows, mut entries) = (query.query((self.timeline, start, end))?, Vec::new());
        while let Some(row) = rows.next()? {
            let (time, place) = (row.get(0)?, row.get(1)?);
            let value = row.get_ref(2)?.as_blob().map_err(Failure::damaged)?;
            if row.get::<_, i64>(3)? != self.checksum(time, place, value) {
                let cause = format_args!("the entry at time {time} does not match its checksum");
                return Err(Failure::damaged(cause));
            }
            entries.push(decoded(time, value)?);
        }
        Ok(entries)
    }

    /// Fills the gaps from `segment`, and joins the periods. The caller has begun a transaction.
    pub fn add<T: Record>(&self, segment: &Segment<T>) -> Outcome<()> {
        let span = segment.span();
        let neighbours = self.periods(span.grown(1, 1))?;
        let mut insert = (self.connection).prepare("INSERT INTO entries VALUES (?, ?, ?, ?, ?)")?;
        let mut scratch = Vec::new();
        for gap in span.gaps(neighbours.iter().copied()) {
            let moments = (segment.within(gap)).chunk_by(|a, b| a.timestamp() == b.timestamp());
            for (place, entry) in moments.flat_map(|entries| (0_i64..).zip(entries)) {
                let (time, value) = (entry.timestamp(), encoded(entry, &mut scratch)?);
                let checksum = self.checksum(time, place, value);
                insert.execute((self.timeline, time, place, value, checksum))?;
            }
        }

        let joined = neighbours.into_iter().fold(span, Span::hull);
        let (earliest, latest) = joined.range::<i64>().into_inner();
        self.connection.execute(
            "DELETE FROM periods WHERE timeline = ? AND latest BETWEEN ? AND ?",
            (self.timeline, earliest, latest),
        )?;
        self.connection.execute(
            "INSERT INTO periods VALUES (?, ?, ?, ?)",
            (
                self.timeline,
                latest,
                earliest,
                self.checksum(earliest, latest, &[]),
            ),
        )?;
        Ok(())
    }

    /// SQLite checks the shape of its pages, but not what is in them.
    fn checksum(&self, first: i64, second: i64, value: &[u8]) -> i64 {
        let numbers = [self.timeline, first, second].map(i64::to_be_bytes);
        let seed = XxHash3_64::oneshot(numbers.as_flattened());
        XxHash3_64::oneshot_with_seed(seed, value).cast_signed()
    }
}
