//! Writing an MBTiles archive, in which `tiles` is the usual view over `map` and `images`.

use std::collections::{HashMap, hash_map::Entry};
use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use rusqlite::{Connection, OpenFlags};
use serde_json::Value;
use twox_hash::XxHash3_128;

use super::{Contents, Sink, Unpublished};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::fs::{Draft, Target};
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::web::{TileKind, Tileset};

/// The draft has its own lock, and is synced as it is published. So SQLite needs neither locks nor a journal.
const WITHOUT_LOCKS: &str = if cfg!(windows) {
    "win32-none"
} else {
    "unix-none"
};

const SCHEMA: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA application_id = 0x4d504258;
    BEGIN;
    CREATE TABLE metadata (name TEXT PRIMARY KEY, value TEXT);
    CREATE TABLE images (tile_id INTEGER PRIMARY KEY, tile_data BLOB);
    CREATE TABLE map (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_id INTEGER,
        PRIMARY KEY (zoom_level, tile_column, tile_row)) WITHOUT ROWID;
    CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data FROM map JOIN images USING (tile_id);";

pub(super) struct Writer<'a> {
    tileset: &'a Tileset,
    images: HashMap<u128, i64>,
    /// It is closed before the draft is removed, as Windows needs.
    database: Connection,
    draft: Draft,
}

impl<'a> Writer<'a> {
    pub fn create(tileset: &'a Tileset, target: &Target) -> Result<Self> {
        let draft = target.draft()?;
        let database = Connection::open_with_flags_and_vfs(
            draft.temporary_path(),
            OpenFlags::SQLITE_OPEN_READ_WRITE,
            WITHOUT_LOCKS,
        );
        let database = database
            .and_then(|it| it.execute_batch(SCHEMA).map(|()| it))
            .map_err(|cause| failure(&draft, cause))?;
        Ok(Self {
            tileset,
            images: HashMap::new(),
            database,
            draft,
        })
    }

    fn insert(&mut self, tile: WebTile, bytes: &[u8]) -> rusqlite::Result<()> {
        let next = self.images.len() as i64;
        let image = match self.images.entry(XxHash3_128::oneshot(bytes)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                self.database
                    .execute("INSERT INTO images VALUES (?, ?)", (next, bytes))?;
                *new.insert(next)
            }
        };
        self.database
            .execute(
                "INSERT INTO map VALUES (?, ?, ?, ?)",
                (tile.zoom, tile.x, tile.row_from_south(), image),
            )
            .map(drop)
    }

    fn commit(&self, contents: &Contents) -> rusqlite::Result<()> {
        let mut metadata = self.tileset.metadata(contents);
        if self.tileset.kind() == TileKind::QuantizedMesh {
            metadata.insert(
                "layer.json".into(),
                self.tileset.manifest_of(contents, "").into(),
            );
            metadata.remove("available");
        }
        let plain = |value: &Value| {
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned)
        };
        for (name, value) in metadata {
            let text = value.as_array().map_or_else(
                || plain(&value),
                |all| Vec::from_iter(all.iter().map(plain)).join(","),
            );
            self.database
                .execute("INSERT INTO metadata VALUES (?, ?)", (name, text))?;
        }
        self.database.execute_batch("COMMIT")
    }
}

impl Sink for Writer<'_> {
    fn add(&mut self, tile: WebTile, bytes: &[u8]) -> Result<()> {
        // The servers that read meshes from MBTiles send them as gzip.
        let inserted = if self.tileset.kind() == TileKind::QuantizedMesh {
            let mut packer = GzEncoder::new(Vec::new(), Compression::new(2));
            packer.write_all(bytes)?;
            self.insert(tile, &packer.finish()?)
        } else {
            self.insert(tile, bytes)
        };
        inserted.map_err(|cause| failure(&self.draft, cause))
    }

    fn finish(self: Box<Self>, contents: &Contents) -> Result<(Unpublished, u64)> {
        self.commit(contents)
            .map_err(|cause| failure(&self.draft, cause))?;
        let Self {
            database, draft, ..
        } = *self;
        database
            .close()
            .map_err(|(_, cause)| failure(&draft, cause))?;
        let len = draft.file().len()?;
        Ok((Unpublished::File(draft), len))
    }
}

fn failure(draft: &Draft, cause: rusqlite::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write: {cause}")).context(draft.file().name())
}
