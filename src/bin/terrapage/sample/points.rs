//! A file of points, in batches. Their rows wait in a temporary file while the heights are found.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::{cell::Cell, fmt, rc::Rc};

use anyhow::{Context, Result, ensure};
use csv::ByteRecord;
use tempfile::SpooledTempFile;

use super::{gpx::Gpx, table::Table};

/// A batch of so many points takes 13 MiB.
const BATCH_LEN: usize = 350_000;

/// A row, or an element with its text, is at most about this long.
const ROW_LEN_MAX: usize = 4 << 20;

/// What the kind of file is told from.
const HEAD_LEN: u64 = 256 << 10;

/// The rows of a batch stay in memory up to this size.
const SPOOL_LEN: usize = 1 << 20;

#[derive(Clone, Copy, Default)]
pub struct Point {
    /// `None` if its row has no coordinates.
    pub place: Option<(f64, f64)>,
    /// A profile follows the points of the highest rank: tracks, routes, and then all others.
    pub rank: u8,
    /// Whether it starts a route or a segment of a track, and so is not joined to the point before.
    pub starts_segment: bool,
}

/// Text, of which no more than a row's worth is read between two rows.
pub struct Limited {
    inner: Box<dyn Read>,
    since_row: Rc<Cell<usize>>,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.since_row.get() > ROW_LEN_MAX {
            return Err(io::Error::other(format!(
                "there is no end to a row within {ROW_LEN_MAX} bytes; is a quote left open?"
            )));
        }
        self.inner
            .read(buffer)
            .inspect(|len| self.since_row.update(|sum| sum + len))
    }
}

enum Rows {
    Table(Table),
    Gpx(Gpx),
}

pub struct Points {
    name: String,
    rows: Rows,
    since_row: Rc<Cell<usize>>,
}

pub struct Batch {
    /// NaN for a row without coordinates.
    pub places: Vec<(f64, f64)>,
    /// For each row, the length of all that follows, and then each cell's length and bytes.
    rows: BufReader<SpooledTempFile>,
    bytes: Vec<u8>,
}

impl Points {
    /// Reads the header. With `lonlat`, a table's coordinates are degrees whatever its columns are called.
    pub fn new(name: String, bytes: Box<dyn Read>, lonlat: bool) -> Result<Self> {
        // UTF-16 becomes UTF-8. All else has its digits and separators where ASCII has, and passes as it is.
        let mut text = encoding_rs_io::DecodeReaderBytesBuilder::new()
            .utf8_passthru(true)
            .strip_bom(true)
            .build(bytes);
        let (mut head, since_row) = (Vec::new(), Rc::default());
        let open = || {
            (&mut text).take(HEAD_LEN).read_to_end(&mut head)?;
            ensure!(!head.contains(&0), "it is not text; save it as CSV or GPX");
            let limited = |skipped: usize| Limited {
                inner: Box::new(io::Cursor::new(head[skipped..].to_vec()).chain(text)),
                since_row: Rc::clone(&since_row),
            };
            Ok(match head.trim_ascii_start().starts_with(b"<") {
                true => Rows::Gpx(Gpx::new(limited(0))),
                false => Rows::Table(Table::new(&head, lonlat, limited)?),
            })
        };
        let rows = open().with_context(|| name.clone())?;
        Ok(Self {
            name,
            rows,
            since_row,
        })
    }

    pub fn is_lonlat(&self) -> bool {
        match &self.rows {
            Rows::Table(table) => table.columns.is_lonlat,
            Rows::Gpx(_) => true,
        }
    }

    /// Whether any coordinate so far had a decimal comma.
    pub fn has_decimal_commas(&self) -> bool {
        matches!(&self.rows, Rows::Table(table) if table.has_decimal_commas)
    }

    /// The separator of cells, and the names of the columns if they have any.
    pub fn layout(&self) -> (u8, Option<ByteRecord>) {
        match &self.rows {
            Rows::Table(table) => (table.separator, table.header.clone()),
            Rows::Gpx(_) => (b',', Some(ByteRecord::from(&Gpx::COLUMNS[..]))),
        }
    }

    /// The next points, each of which it shows to `watch`.
    pub fn next_batch(&mut self, mut watch: impl FnMut(Point)) -> Result<Option<Batch>> {
        let (mut places, mut spool, mut row) = (
            Vec::with_capacity(BATCH_LEN),
            BufWriter::new(SpooledTempFile::new(SPOOL_LEN)),
            ByteRecord::new(),
        );
        while places.len() < BATCH_LEN {
            self.since_row.set(0);
            let point = match &mut self.rows {
                Rows::Table(table) => table.next(&mut row),
                Rows::Gpx(gpx) => gpx.next(&mut row),
            };
            let Some(point) = point.with_context(|| self.name.clone())? else {
                break;
            };
            watch(point);
            places.push(point.place.unwrap_or((f64::NAN, f64::NAN)));
            spool.write_all(&((row.as_slice().len() + 4 * row.len()) as u32).to_ne_bytes())?;
            for cell in &row {
                spool
                    .write_all(&(cell.len() as u32).to_ne_bytes())
                    .and_then(|()| spool.write_all(cell))?;
            }
        }
        let mut spool = spool.into_inner().map_err(io::IntoInnerError::into_error)?;
        spool.rewind()?;
        Ok((!places.is_empty()).then(|| Batch {
            places,
            rows: BufReader::new(spool),
            bytes: Vec::new(),
        }))
    }
}

impl Batch {
    /// The cells of the next row.
    pub fn next_row(&mut self) -> io::Result<impl Iterator<Item = &[u8]>> {
        let mut len = [0; 4];
        self.rows.read_exact(&mut len)?;
        self.bytes.resize(u32::from_ne_bytes(len) as usize, 0);
        self.rows.read_exact(&mut self.bytes)?;
        let mut rest = &self.bytes[..];
        Ok(std::iter::from_fn(move || {
            let (len, after) = rest.split_first_chunk()?;
            let cell;
            (cell, rest) = after.split_at_checked(u32::from_ne_bytes(*len) as usize)?;
            Some(cell)
        }))
    }
}

impl fmt::Display for Points {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
