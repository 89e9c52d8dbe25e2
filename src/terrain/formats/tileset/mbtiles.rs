//! Reading MBTiles. SQLite needs a local file, so any other is copied to a temporary one.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{collections::BTreeMap, env, path, sync::Arc};

use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, limits::Limit};
use tempfile::{NamedTempFile, TempPath};

use super::{Archive, Header, PIECE_BYTES_MAX, too_large};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{File, free_space};
use crate::sys::lock::Mutex;
use crate::terrain::formats::{Context, corrupt, grouped, unsupported};
use crate::terrain::model::Bounds;
use crate::terrain::model::web_grid::WebTile;

/// A view can compute for ever. So a query gets this many of SQLite's steps, and one more for each byte of the file,
/// which is enough to scan a table that has no index.
const STEPS_MIN: u64 = 20_000_000;
const STEPS_PER_CHECK: u16 = 10_000;

const METADATA_ROWS_MAX: u32 = 256;
const METADATA_CHARACTERS_MAX: u32 = 16_384;

struct MbTiles {
    database: Mutex<Connection>,
    /// Those of the current query. Only the holder of the database uses it, so relaxed.
    steps: Arc<AtomicU64>,
    /// A few writers count rows from the north, and say so.
    is_from_north: bool,
    _copy: Option<TempPath>,
}

pub(super) fn open(context: &Context) -> Result<(Box<dyn Archive>, Header)> {
    let file = context.uncached_file()?;
    let mut copy = file
        .path()
        .is_none()
        .then(|| copy_of(context, &*file))
        .transpose()?;
    let path = path::absolute(copy.as_deref().or(file.path()).unwrap_or("".as_ref()))?;
    let mut database =
        Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(failure)?;
    let (steps, steps_max) = (Arc::<AtomicU64>::default(), STEPS_MIN + file.len()?);
    let counter = Arc::clone(&steps);
    let is_endless = move || counter.fetch_add(STEPS_PER_CHECK.into(), Relaxed) > steps_max;
    database
        .progress_handler(STEPS_PER_CHECK.into(), Some(is_endless))
        .map_err(failure)?;
    database
        .set_limit(Limit::SQLITE_LIMIT_LENGTH, PIECE_BYTES_MAX as i32)
        .map_err(failure)?;
    let header = read_header(&database)
        .map_err(failure)?
        .ok_or_else(|| corrupt("it has no tiles"))?;
    if header
        .metadata
        .get("format")
        .is_some_and(|it| it == "pbf" || it.starts_with("quantized-mesh"))
    {
        return Err(unsupported("its tiles are vectors or meshes"));
    }
    // An open file needs no name there, and then none is left behind whatever happens.
    copy.take_if(|_| cfg!(unix));
    let is_from_north = header.metadata.get("scheme").is_some_and(|it| it == "xyz");
    Ok((
        Box::new(MbTiles {
            database: Mutex::new(database),
            steps,
            is_from_north,
            _copy: copy,
        }),
        header,
    ))
}

fn copy_of(context: &Context, file: &dyn File) -> Result<TempPath> {
    let len = file.len()?;
    if let Some(room) = free_space(env::temp_dir()).ok().filter(|&room| room < len) {
        let message = format!(
            "its {} bytes must be copied to the temporary folder, which has {}",
            grouped(len),
            grouped(room)
        );
        return Err(Error::new(ErrorKind::TooLarge, message)
            .with_remedy("use PMTiles, which is read in ranges"));
    }
    file.will_read(0..len);
    let (mut copy, mut stream, progress) = (
        NamedTempFile::new()?,
        context.stream()?,
        &context.spooler().progress,
    );
    while io::copy(&mut (&mut stream).take(1 << 20), &mut copy)? > 0 {
        progress.check()?;
    }
    Ok(copy.into_temp_path())
}

/// The zooms are those that have tiles, whatever the metadata says.
fn read_header(database: &Connection) -> rusqlite::Result<Option<Header>> {
    let zoom = |order| {
        let query = format!("SELECT zoom_level FROM tiles ORDER BY zoom_level {order} LIMIT 1");
        database.query_row(&query, (), |row| row.get(0)).optional()
    };
    let Some((first, last)) = zoom("ASC")?.zip(zoom("DESC")?) else {
        return Ok(None);
    };
    let mut metadata = BTreeMap::<String, String>::new();
    if database.prepare("SELECT 1 FROM metadata").is_ok() {
        let text = "substr(CAST(name AS TEXT), 1, 99), substr(CAST(value AS TEXT), 1, ?)";
        let mut query = database.prepare(&format!(
            "SELECT {text} FROM metadata WHERE name NOT NULL AND value NOT NULL LIMIT ?"
        ))?;
        let text_of = |row: &rusqlite::Row<'_>, at| {
            Ok::<_, rusqlite::Error>(
                String::from_utf8_lossy(row.get_ref(at)?.as_bytes()?).into_owned(),
            )
        };
        let rows = query.query_map((METADATA_CHARACTERS_MAX, METADATA_ROWS_MAX), |row| {
            Ok((text_of(row, 0)?, text_of(row, 1)?))
        })?;
        metadata = rows.collect::<rusqlite::Result<_>>()?;
    }
    let edges = metadata.get("bounds").and_then(|text| {
        text.trim()
            .trim_matches(['[', ']'])
            .split(',')
            .map(|it| it.trim().parse().ok())
            .collect::<Option<Vec<f64>>>()
    });
    let bounds = edges
        .and_then(|it| it.try_into().ok())
        .map(|[west, south, east, north]: [f64; 4]| Bounds::new(west, south, east, north));
    Ok(Some(Header {
        zooms: first..=last,
        bounds,
        metadata,
    }))
}

impl MbTiles {
    /// The row as it is stored, and the other way round.
    fn flipped(&self, tile: WebTile) -> WebTile {
        if self.is_from_north {
            tile
        } else {
            WebTile {
                y: tile.row_from_south(),
                ..tile
            }
        }
    }

    fn ask<T>(
        &self,
        query: &str,
        values: impl rusqlite::Params,
        take: impl FnOnce(&rusqlite::Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        let database = self.database.lock();
        self.steps.store(0, Relaxed);
        database
            .prepare_cached(query)
            .and_then(|mut it| it.query_row(values, take))
            .optional()
            .map_err(failure)
    }
}

impl Archive for MbTiles {
    fn read(&self, tiles: &[WebTile]) -> Result<Vec<Option<Vec<u8>>>> {
        let query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ? LIMIT 1";
        tiles
            .iter()
            .map(|&tile| self.flipped(tile))
            .map(|tile| self.ask(query, (tile.zoom, tile.x, tile.y), |row| row.get(0)))
            .collect()
    }

    fn any_within(&self, tile: WebTile, zoom: u8) -> Result<Option<WebTile>> {
        let query = "SELECT tile_column, tile_row FROM tiles
            WHERE zoom_level = ? AND tile_column BETWEEN ? AND ? AND tile_row BETWEEN ? AND ? LIMIT 1";
        let (stored, levels) = (self.flipped(tile), zoom - tile.zoom);
        let [(west, east), (first, last)] =
            [stored.x, stored.y].map(|at| (at << levels, ((at + 1) << levels) - 1));
        let found = self.ask(query, (zoom, west, east, first, last), |row| {
            Ok(WebTile {
                zoom,
                x: row.get(0)?,
                y: row.get(1)?,
            })
        })?;
        Ok(found.map(|tile| self.flipped(tile)))
    }
}

#[cold]
fn failure(cause: rusqlite::Error) -> Error {
    match cause.sqlite_error_code() {
        Some(ErrorCode::OperationInterrupted) => corrupt("a query of its tables does not end"),
        Some(ErrorCode::TooBig) => too_large("a value"),
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            corrupt("the database is damaged; the download may be cut short")
        }
        Some(ErrorCode::Unknown) | None => {
            corrupt(format!("its tables are not those of MBTiles: {cause}"))
        }
        Some(_) => Error::new(ErrorKind::Io, format!("cannot read the database: {cause}")),
    }
}
